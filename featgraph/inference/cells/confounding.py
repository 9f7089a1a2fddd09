"""Whether an attribute as a control, or a number as a term, would undo many of the findings."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from featgraph.errors import FeatgraphError
from featgraph.graph.controls import Control, attributes
from featgraph.graph.nulls.margins import Margins
from featgraph.graph.strata import Strata, block_keys, layers
from featgraph.graph.subsets.pair_expression import PairExpression
from featgraph.graph.terms import suggestions
from featgraph.graph.terms.formula import Formula
from featgraph.graph.terms.known import Known
from featgraph.inference.cells import suspects
from featgraph.inference.cells.gaps import Shuffled
from featgraph.kernels.jit import Doubles, Ints, Longs
from featgraph.store.ranges import row_ranges
from featgraph.store.session import Session

# The check is made on about so many links, and on so many findings spread over all of them.
MOST_LINKS, MOST_CELLS = 300_000, 500
# Where nodes have many features, fewer links are taken, so that they fall in at most so many cells.
MOST_HITS, ENTRIES_AT_ONCE = 10_000_000, 2_000_000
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
    names = [name for name in attributes(session) if name not in used]
    known = Known(session, population.strata.cuts if population.strata else None)
    terms = suggestions.unused(known, population.term)
    if not (names or terms):
        return {}
    hits = np.clip(margins.encoding.mean_width**2, 1, MOST_CELLS / 2)
    most = min(MOST_LINKS, int(MOST_HITS / hits))
    each = population.weights.unit if population.weights else max(margins.links / most, 1)
    values = {"least": FEWEST_LINKS * each, "most": MOST_CELLS}
    *ends, weights, found = session.arrays(
        "inference/cells/discoveries.spread", undirected=margins.undirected, **values
    )
    if len(weights) < FEWEST_UNDONE:
        return {}
    links, cells = margins.sample(session, most), np.searchsorted(margins.idx, ends)
    if margins.undirected:
        links = np.hstack([links, links[[1, 0, 2]]])
    sentences, signs = {}, np.sign(weights)
    further = _given_attributes(session, margins, links, cells, names)
    for name, before, after in itertools.chain(
        further, _given_terms(known, margins, links, cells, terms)
    ):
        session.stop.check()
        before, after = before * signs, after * signs
        if population.term:  # The findings are given those, and these ratios are not.
            before = np.minimum(before, np.abs(weights))
        undone = int(((before > 0) & (after < LEFT_OF_UNDONE * before)).sum())
        if undone >= max(FEWEST_UNDONE, LEAST_UNDONE_SHARE * len(signs)):
            sentences[name] = _sentence(name, undone, len(signs), len(signs) == int(found[0]))
    return sentences


def _given_attributes(
    session: Session, margins: Margins, links: Ints, cells: Longs, names: list[str]
) -> Iterator[tuple[str, Doubles, Doubles]]:
    """Each that can be tried, with the cells' log odds ratios without it and with it."""
    if not names:
        return
    hits = _Hits.of(margins, links, cells)
    before, compared = hits.odds_ratios(_blocks(links, margins.strata))
    for name in names:
        further = Strata.read(session, margins.population.nodes, [name], None)
        assert further is not None
        crossed = np.unique(block_keys(margins.strata, further.of), return_inverse=True)[1]
        after, left = hits.odds_ratios(_blocks(links, crossed.astype(np.int32)))
        if left >= LEAST_COMPARED * compared:
            yield name, _logs(before), _logs(after * compared / left)


def _given_terms(
    known: Known, margins: Margins, links: Ints, cells: Longs, terms: list[str]
) -> Iterator[tuple[str, Doubles, Doubles]]:
    """The same for terms."""
    if not terms:
        return
    shuffled = Shuffled.of(margins, links, _blocks(links, margins.strata), cells)
    before = shuffled.log_ratios(known.session)
    for text in terms:
        try:
            formula = Formula.of(known, PairExpression(text, "--term"))
        except FeatgraphError:  # As where a value changes within a period, it could be no term.
            continue
        yield suspects.of_term(text), before, shuffled.log_ratios(known.session, formula)


def _sentence(name: str, undone: int, checked: int, are_all: bool) -> str:
    findings = f"the {checked:,} findings" if are_all else f"{checked:,} findings checked"
    return (
        f"{undone:,} of {findings} lose over half of their effect given {suspects.what([name])}, "
        f"and may only reflect that. To allow for it, add {suspects.options([name])}."
    )


def _blocks(links: Ints, strata: Ints) -> Longs:
    return np.unique(block_keys(*layers(strata, links)), return_inverse=True)[1]


class _Hits(NamedTuple):
    """Which links have the features of some cells. A row is a feature or a cell."""

    sources: sparse.csr_array
    targets: sparse.csr_array
    cells: Longs  # their rows in those two
    both: sparse.csr_array

    @classmethod
    def of(cls, margins: Margins, links: Ints, cells: Longs) -> "_Hits":
        used = [np.unique(end, return_inverse=True) for end in cells]
        x, y = (margins.z[:, own][links[end]].T.tocsr() for end, (own, _) in enumerate(used))
        h, k = (places for _, places in used)
        parts = row_ranges(np.diff(x.indptr)[h] + np.diff(y.indptr)[k], ENTRIES_AT_ONCE)
        both = sparse.vstack([x[h[a:b]] * y[k[a:b]] for a, b in parts], format="csr")
        return cls(x, y, np.array([h, k]), both)

    def odds_ratios(self, blocks: Longs) -> tuple[Doubles, int]:
        """Mantel and Haenszel's two sums for each cell, and the links with another to go by."""
        sizes, (h, k), parts = np.bincount(blocks), self.cells, []
        ones = np.ones(len(blocks))
        summing = sparse.csr_array((ones, blocks, np.arange(len(blocks) + 1)))
        x, y, in_cells = (one @ summing for one in (self.sources, self.targets, self.both))
        for a, b in row_ranges(np.diff(x.indptr)[h] + np.diff(y.indptr)[k], ENTRIES_AT_ONCE):
            sources, targets, both = x[h[a:b]], y[k[a:b]], in_cells[a:b]
            against = ((sources - both) * (targets - both)) @ (1 / sizes)
            parts.append([against + both.sum(axis=1) - (sources * targets) @ (1 / sizes), against])
        return np.hstack(parts), len(blocks) - len(sizes)


def _logs(sums: Doubles) -> Doubles:
    """The log odds ratios. A sum of 0 counts as half of a link, or as the other if less."""
    floor = np.clip(sums.max(axis=0), 1e-9, 0.5)
    logs = np.log(np.where(sums > 1e-9, sums, floor))
    return np.asarray(logs[0] - logs[1])
