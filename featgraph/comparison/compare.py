"""Comparing the groups: the effects of the sets, then the cells of each, and storing all that."""

import contextlib
import math
import shlex

import numpy as np
import pyarrow as pa

from featgraph import wording
from featgraph.choices import DATE
from featgraph.comparison import stored
from featgraph.comparison.cells import ComparedCells, compare_cells
from featgraph.comparison.contrasts import Contrasts, Estimates, q_values
from featgraph.comparison.groups import Groups
from featgraph.effects.estimate import estimate
from featgraph.effects.result import Effects
from featgraph.errors import NothingToMeasureError, quoted
from featgraph.inference.selection import p_values
from featgraph.kernels.jit import Doubles
from featgraph.pairs.strata import check_control
from featgraph.spec import ComparisonSpec
from featgraph.store.progress import said_once
from featgraph.store.session import Session

# The cells that the pooled groups give have this share of the false discovery rate.
POOLED_SHARE = 0.8
# Pairs that are linked in several groups get a caution from this share of the smallest one.
NOTABLE_REPEATS = 0.1


def compare(session: Session, spec: ComparisonSpec, name: str) -> None:
    """Store the comparison under this name."""
    groups = Groups.of(session, spec)
    check_control(session, spec.control)
    with said_once():
        effects = [_effects(groups, spec, place) for place in range(len(groups))]
        found = {union: compare_cells(groups, spec.cells(union)) for union in spec.features}
    cells = {union: own for union, own in found.items() if own}
    estimates = _of_effects(effects, len(spec.features))
    plain = Contrasts.of(estimates)
    of_sets = plain._replace(p=np.maximum(plain.p, _p_at_common_cells(plain, spec, cells)))
    q = q_values(of_sets.p, of_sets.p >= 0, len(of_sets.p), 1.0)
    parts = [stored.Part(pa.table({"feature_set": spec.features}), estimates, of_sets, q)]
    parts += [_of_cells(cells, len(groups))] if cells else []
    is_mix = (q_values(plain.p, plain.p >= 0, len(plain.p), 1.0) <= spec.method.fdr) & (
        q > spec.method.fdr
    )
    known = [one for one in effects if one]
    about = stored.About(
        groups.labels,
        groups.links,
        sum(own.tested for own in cells.values()),
        any(one.is_weighted for one in known),
        next((one.strata for one in known), None),
        _notes(spec, cells, [spec.features[term] for term in plain.terms[is_mix]]),
        _cautions(groups, cells),
    )
    stored.write(session, name, spec, about, parts)


def _effects(groups: Groups, spec: ComparisonSpec, place: int) -> Effects | None:
    with groups.only(place), contextlib.suppress(NothingToMeasureError):
        return estimate(groups.session, spec.effects)
    return None


def _of_effects(effects: list[Effects | None], sets: int) -> Estimates:
    table = np.full((4, sets, len(effects)), np.nan)
    for place, own in enumerate(effects):
        for term, row in enumerate(own.rows if own else ()):
            table[:3, term, place] = np.array([row.coefficient, row.std_error, row.links], float)
    return Estimates(table[0], table[1] ** 2, table[2], table[3])


def _p_at_common_cells(
    contrasts: Contrasts, spec: ComparisonSpec, cells: dict[str, ComparedCells]
) -> Doubles:
    """A set's effect averages its cells, so it also changes if some features merely grow.

    This tests what is left of each difference once the groups are set against the same cells.
    """
    p = np.zeros(len(contrasts.p))
    for row, (term, first, second, weight, variance, _) in enumerate(zip(*contrasts, strict=True)):
        own = cells.get(spec.features[term])
        if own and own.likeness is not None:
            left = (own.likeness[second] - own.likeness[first]) * np.sign(weight)
            p[row] = 0 if math.isnan(left) else p_values(max(left, 0) ** 2 / variance)
    return p


def _of_cells(cells: dict[str, ComparedCells], groups: int) -> stored.Part:
    """The cells of all sets share one false discovery rate."""
    names = pa.concat_tables(
        own.names.append_column("feature_set", pa.array([union] * len(own.names), pa.string()))
        for union, own in cells.items()
    )
    estimates = Estimates(*np.concatenate([own.estimates for own in cells.values()], axis=1))
    contrasts = Contrasts.of(estimates)
    is_pooled = np.concatenate([own.is_pooled for own in cells.values()])[contrasts.terms]
    tests = sum(own.tested for own in cells.values()) * math.comb(groups, 2)
    return stored.Part(
        names, estimates, contrasts, q_values(contrasts.p, is_pooled, tests, POOLED_SHARE)
    )


def _notes(spec: ComparisonSpec, cells: dict[str, ComparedCells], mixed: list[str]) -> list[str]:
    notes = [note for own in cells.values() for note in own.notes]
    if untested := [union for union in spec.features if union not in cells]:
        notes.append(
            f"No pair of features in {quoted(untested)} is compared: that takes linked features "
            f"that at least {spec.method.min_nodes:,} nodes have."
        )
    if mixed:
        notes.append(
            f"The factor of {quoted(dict.fromkeys(mixed))} differs between groups, but that may be "
            "only because its features have other shares of the links. Its q-value allows for this."
        )
    return notes


def _cautions(groups: Groups, cells: dict[str, ComparedCells]) -> list[str]:
    cautions = [
        f"In {quoted([union])}: {one}" for union, own in cells.items() for one in own.limits
    ]
    if groups.repeats >= NOTABLE_REPEATS * min(groups.links):
        cautions.append(
            f"{groups.repeats:,} of the groups' {sum(groups.links):,} links repeat a pair of "
            "another group. If they are old links that live on beside new ones, that mix alone "
            "can make differences: compare only the new ones."
        )
    suspects = dict.fromkeys(name for own in cells.values() for name in own.confounders)
    if suspects:
        what = ["the dates" if name == DATE else quoted([name]) for name in suspects]
        options = [f"--control {shlex.quote(name)}" for name in suspects]
        cautions.append(
            f"Many of the compared pairs, and so their differences, may only reflect "
            f"{wording.listed(what, 'or')}. To allow for that, add {wording.listed(options, 'or')}."
        )
    return cautions
