"""Whether some loaded attribute, taken as a control, would undo a good part of the findings."""

import shlex

import numpy as np
from scipy import sparse

from featgraph.choices import DATE
from featgraph.errors import quoted
from featgraph.graph.controls import Control, attributes
from featgraph.graph.nulls.margins import Margins
from featgraph.graph.strata import Strata, block_keys, layers
from featgraph.kernels.jit import Doubles, Ints, Longs
from featgraph.store.session import Session

# The check is made on about so many links, and on so many findings spread over all of them.
MOST_LINKS, MOST_CELLS, CELLS_AT_ONCE = 300_000, 500, 10
# A finding needs so many links in that sample, or expected ones, to be looked at.
FEWEST_LINKS = 3
# It is undone if less than this share of its log odds ratio is left.
LEFT_OF_UNDONE = 0.5
FEWEST_UNDONE, LEAST_UNDONE_SHARE = 3, 0.1
# Strata that leave less than this share of the links with another in their block can show nothing.
LEAST_COMPARED = 0.25


def warnings(session: Session, margins: Margins) -> dict[str, str]:
    """A sentence for each attribute that would undo many cells of `_work.finding`."""
    population = margins.population
    control = population.strata.control if population.strata else ()
    used = {*margins.numbering["set_name"].unique().to_pylist()}
    used |= {Control.of(session, name).kind or name for name in control}
    if not (names := [name for name in attributes(session) if name not in used]):
        return {}
    each = population.weights.unit if population.weights else max(margins.links / MOST_LINKS, 1)
    values = {"least": FEWEST_LINKS * each, "most": MOST_CELLS}
    *ends, signs, found = session.arrays(
        "inference/cells/discoveries.spread", undirected=margins.undirected, **values
    )
    if len(signs) < FEWEST_UNDONE:
        return {}
    links, cells = margins.sample(session, MOST_LINKS), np.searchsorted(margins.idx, ends)
    if margins.undirected:
        links = np.hstack([links, links[[1, 0, 2]]])
    features = [margins.z[end].tocsc() for end in links[:2]]
    before, compared = _odds_ratios(features, cells, _blocks(links, margins.strata))
    before = _logs(before) * signs
    sentences = {}
    for name in names:
        session.stop.check()
        further = Strata.read(session, population.nodes, [name], None)
        assert further is not None
        crossed = np.unique(block_keys(margins.strata, further.of), return_inverse=True)[1]
        after, left = _odds_ratios(features, cells, _blocks(links, crossed.astype(np.int32)))
        if left < LEAST_COMPARED * compared:
            continue
        after = _logs(after * compared / left) * signs
        undone = int(((before > 0) & (after < LEFT_OF_UNDONE * before)).sum())
        if undone >= max(FEWEST_UNDONE, LEAST_UNDONE_SHARE * len(signs)):
            sentences[name] = _sentence(name, undone, len(signs), len(signs) == int(found[0]))
    return sentences


def _sentence(name: str, undone: int, checked: int, are_all: bool) -> str:
    what = "the nodes' dates" if name == DATE else quoted([name])
    findings = f"the {checked:,} findings" if are_all else f"{checked:,} findings checked"
    return (
        f"{undone:,} of {findings} lose "
        f"over half of their effect among nodes that agree on {what}, and may only reflect that. "
        f"To allow for it, add --control {shlex.quote(name)}."
    )


def _blocks(links: Ints, strata: Ints) -> Longs:
    return np.unique(block_keys(*layers(strata, links)), return_inverse=True)[1]


def _odds_ratios(
    features: list[sparse.csc_array], cells: Longs, blocks: Longs
) -> tuple[Doubles, int]:
    """Mantel and Haenszel's two sums for each cell, and the links that have another to go by."""
    sizes, parts = np.bincount(blocks), []
    summing = sparse.csc_array((np.ones(len(blocks)), blocks, np.arange(len(blocks) + 1)))
    for first in range(0, cells.shape[1], CELLS_AT_ONCE):
        x, y = (
            z[:, own[first : first + CELLS_AT_ONCE]] for z, own in zip(features, cells, strict=True)
        )
        both, sources, targets = (summing @ one for one in (x * y, x, y))
        against = (1 / sizes) @ ((sources - both) * (targets - both))
        parts.append([against + both.sum(axis=0) - (1 / sizes) @ (sources * targets), against])
    return np.hstack(parts), len(blocks) - len(sizes)


def _logs(sums: Doubles) -> Doubles:
    """The log odds ratios. A sum of 0 counts as half of a link, or as the other if less."""
    floor = np.clip(sums.max(axis=0), 1e-9, 0.5)
    logs = np.log(np.where(sums > 1e-9, sums, floor))
    return np.asarray(logs[0] - logs[1])
