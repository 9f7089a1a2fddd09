"""Comparing the groups: the effects of the sets, then the cells of each, and storing all that."""

import contextlib
import math
import shlex

import numpy as np
import pyarrow as pa

from featgraph import wording
from featgraph.choices import DATE
from featgraph.errors import NothingToMeasureError, UnlinkedError, quoted
from featgraph.graph.population import Population
from featgraph.inference.cells.selection import RANK_DISCOUNT
from featgraph.inference.comparison import stored
from featgraph.inference.comparison.cells import ComparedCells, compare_cells
from featgraph.inference.comparison.contrasts import Contrasts, Estimates
from featgraph.inference.comparison.groups import Groups
from featgraph.inference.comparison.spec import ComparisonSpec
from featgraph.inference.effects.estimate import estimate
from featgraph.inference.effects.result import Effects
from featgraph.inference.regression.significance import q_values, weighted_q_values
from featgraph.store.progress import said_once

# The cells that the pooled groups give have this share of the false discovery rate.
POOLED_SHARE = 0.8
# Pairs that are linked in several groups get a note from this share of the smallest one.
NOTABLE_REPEATS = 0.1


def compare(groups: Groups, spec: ComparisonSpec, name: str) -> None:
    """Store the comparison under this name."""
    session = groups.session
    with groups.only(None):
        strata = Population.gather(session, spec.effects, is_told=False).strata
    groups = groups.with_old_links_apart(spec)
    with said_once():
        left_out = list(session.cautions)
        effects = [_effects(groups, spec, place) for place in range(len(groups))]
        found = {union: compare_cells(groups, spec, union) for union in spec.features}
    cells = {union: own for union, own in found.items() if own}
    of_sets = _of_effects(effects, found, len(groups))
    about = stored.About(
        groups.labels,
        groups.links,
        sum(own.tested for own in cells.values()),
        any(one.is_weighted for one in effects if one),
        strata.description if strata else None,
        _notes(spec, cells, of_sets.contrasts) + _on_repeats(groups),
        left_out + _cautions(cells),
    )
    parts = [of_sets, _of_cells(cells, groups)] if cells else [of_sets]
    stored.write(session, name, spec, about, parts)


def _effects(groups: Groups, spec: ComparisonSpec, place: int) -> Effects | None:
    with groups.only(place), contextlib.suppress(NothingToMeasureError, UnlinkedError):
        return estimate(groups.session, groups.spec_of(place, spec.effects))
    return None


def _of_effects(
    effects: list[Effects | None], cells: dict[str, ComparedCells | None], groups: int
) -> stored.Part:
    """The sets have a false discovery rate of their own."""
    estimates = Estimates(*np.full((len(Estimates._fields), len(cells), groups), np.nan))
    mixes = np.zeros((len(cells), groups, groups))
    for term, own in enumerate(cells.values()):
        estimates.chances[term] = own.densities if own else 0
        mixes[term] = own.mixes if own else 0
    for place, of_group in enumerate(effects):
        if of_group is None:
            continue
        for term, row in enumerate(of_group.rows):
            estimates.links[term, place] = row.links
            estimates.shares[term, place] = row.expected / of_group.links
            if row.coefficient is not None and row.std_error is not None:
                estimates.weights[term, place] = row.coefficient
                estimates.variances[term, place] = row.std_error**2
    contrasts = Contrasts.of_effects(estimates, mixes)
    q = q_values(contrasts.p, len(contrasts.p))
    return stored.Part(pa.table({"feature_set": list(cells)}), estimates, contrasts, q)


def _of_cells(cells: dict[str, ComparedCells], groups: Groups) -> stored.Part:
    """The cells of all sets share one false discovery rate."""
    names = pa.concat_tables(
        own.names.append_column("feature_set", pa.array([union] * len(own.names), pa.string()))
        for union, own in cells.items()
    )
    estimates = Estimates(*np.concatenate([own.estimates for own in cells.values()], axis=1))
    correlations = np.concatenate([own.correlations for own in cells.values()])
    contrasts = Contrasts.of_cells(estimates, correlations, np.array(groups.links))
    is_pooled = np.concatenate([own.is_pooled for own in cells.values()])[contrasts.terms]
    tests = sum(own.tested for own in cells.values()) * math.comb(len(groups), 2)
    q = weighted_q_values(contrasts.p, is_pooled, tests, POOLED_SHARE, RANK_DISCOUNT)
    return stored.Part(names, estimates, contrasts, q)


def _notes(spec: ComparisonSpec, cells: dict[str, ComparedCells], of_sets: Contrasts) -> list[str]:
    notes = [note for own in cells.values() for note in own.notes]
    if untested := [union for union in spec.features if union not in cells]:
        notes.append(
            f"No pair of features in {quoted(untested)} is compared: that takes linked features "
            f"that at least {spec.min_nodes:,} nodes have."
        )
    if widened := [spec.features[term] for term in of_sets.terms[of_sets.is_widened]]:
        notes.append(
            f"The factor of {quoted(dict.fromkeys(widened))} may differ between groups only "
            "because its features have other shares of the links, or because the links are denser "
            "in one. The interval of its ratio allows for this."
        )
    return notes


def _on_repeats(groups: Groups) -> list[str]:
    repeats = f"{groups.repeats:,} of the groups' {sum(groups.links):,} links"
    if groups.has_old_links:
        return [
            f"{repeats} live on from an earlier group. Each link counts in the period in which its "
            "pair was first linked, so old and new ones have degrees of their own. A group's "
            "factors are those of both together."
        ]
    if groups.repeats >= NOTABLE_REPEATS * min(groups.links):
        return [
            f"{repeats} repeat a pair of another group. The groups are taken as independent, which "
            "makes the intervals wider than they need be."
        ]
    return []


def _cautions(cells: dict[str, ComparedCells]) -> list[str]:
    cautions = [
        f"In {quoted([union])}: {one}" for union, own in cells.items() for one in own.limits
    ]
    suspects = dict.fromkeys(name for own in cells.values() for name in own.confounders)
    if suspects:
        what = ["the dates" if name == DATE else quoted([name]) for name in suspects]
        options = [f"--control {shlex.quote(name)}" for name in suspects]
        cautions.append(
            f"Many of the compared pairs, and so their differences, may only reflect "
            f"{wording.listed(what, 'or')}. To allow for that, add {wording.listed(options, 'or')}."
        )
    return cautions
