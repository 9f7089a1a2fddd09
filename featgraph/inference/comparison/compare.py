"""Comparing the groups: the effects of the sets, then the cells of each, and storing all that."""

import contextlib
import math

import numpy as np
import pyarrow as pa

from featgraph.errors import NothingToMeasureError, UnlinkedError, quoted
from featgraph.graph.population import Population
from featgraph.inference.cells import suspects
from featgraph.inference.cells.selection import RANK_DISCOUNT
from featgraph.inference.comparison import stored
from featgraph.inference.comparison.allowances import flattening
from featgraph.inference.comparison.cells import ComparedCells, compare_cells
from featgraph.inference.comparison.contrasts import Contrasts, Estimates
from featgraph.inference.comparison.groups import Groups
from featgraph.inference.comparison.spec import ComparisonSpec
from featgraph.inference.effects.estimate import estimate
from featgraph.inference.effects.result import TO_ITSELF, Effects, each_once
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
        _notes(spec, cells, of_sets) + _on_repeats(groups),
        left_out + _on_terms(groups, effects) + _cautions(cells),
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
    """The sets and the terms have a false discovery rate of their own."""
    terms = [row.term for fit in effects if fit for row in fit.rows if row.feature_set is None]
    names = list(dict.fromkeys([*cells, *terms]))
    estimates = Estimates(*np.full((len(Estimates._fields), len(names), groups), np.nan))
    estimates.chances[:], mixes = 0, np.zeros((len(names), groups, groups))
    for term, own in enumerate(cells.values()):
        estimates.chances[term] = own.densities if own else 0
        mixes[term] = own.mixes if own else 0
    for place, of_group in enumerate(effects):
        if of_group is None:
            continue
        for row in of_group.rows:
            term = names.index(row.term)
            estimates.links[term, place] = np.nan if row.links is None else row.links
            estimates.shares[term, place] = row.expected / of_group.links
            if row.coefficient is not None and row.std_error is not None:
                estimates.weights[term, place] = row.coefficient
                estimates.variances[term, place] = row.std_error**2
    saturations = np.array([fit.saturation if fit else 0 for fit in effects])
    mixes[len(cells) :] = flattening(estimates.weights[len(cells) :], saturations)
    contrasts = Contrasts.of_effects(estimates, mixes)
    q = q_values(contrasts.p, len(contrasts.p))
    columns = {
        "feature_set": pa.array([name if name in cells else None for name in names], pa.string()),
        "term": pa.array([None if name in cells else name for name in names], pa.string()),
    }
    return stored.Part(pa.table(columns), estimates, contrasts, q, contrasts.joint_p(estimates))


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
    return stored.Part(names, estimates, contrasts, q, np.full(len(q), np.nan))


def _notes(
    spec: ComparisonSpec, cells: dict[str, ComparedCells], effects: stored.Part
) -> list[str]:
    notes = [note for own in cells.values() for note in own.notes]
    if untested := [union for union in spec.features if union not in cells]:
        notes.append(
            f"No pair of features in {quoted(untested)} is compared: that takes linked features "
            f"that at least {spec.min_nodes:,} nodes have."
        )
    widened = effects.names.take(np.unique(effects.contrasts.terms[effects.contrasts.is_widened]))
    causes = {
        "feature_set": "its features have other shares of the links, or because the links are",
        "term": "the links are",
    }
    for column, cause in causes.items():
        if names := widened[column].drop_null().to_pylist():
            notes.append(
                f"The factor of {quoted(names)} may differ between groups only because {cause} "
                "denser in one. The interval of its ratio allows for this."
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
    found = dict.fromkeys(name for own in cells.values() for name in own.confounders)
    if found:
        cautions.append(
            f"Many of the compared pairs, and so their differences, may only reflect "
            f"{suspects.what(found)}. To allow for that, add {suspects.options(found)}."
        )
    return cautions


def _on_terms(groups: Groups, effects: list[Effects | None]) -> list[str]:
    """What qualifies the groups' regressions, if they have terms."""
    return each_once(
        {
            label: [one for one in fit.qualifications if not one.endswith(TO_ITSELF)]
            for label, fit in zip(groups.labels, effects, strict=True)
            if fit and fit.spec.term
        }
    )
