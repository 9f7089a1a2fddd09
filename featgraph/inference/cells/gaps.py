"""What some cells would expect if a further term mattered, whatever its form.

Each link's source meets the targets of some other links of its block. Those pairs are raked
(Deming and Stephan 1940) until they have the nodes' degrees, and the links' spread of the term.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from featgraph.graph.nulls.margins import Margins
from featgraph.graph.terms.formula import Formula
from featgraph.graph.terms.rows import NodePairs
from featgraph.kernels.jit import Doubles, Ints, Longs
from featgraph.store.session import Session

AFFORDABLE_PAIRS, FEWEST_DRAWS, MOST_DRAWS = 1_000_000, 4, 40
BINS, ROUNDS = 10, 3


@dataclass(frozen=True)
class Shuffled:
    """Some arcs, and after them the pairs that they make with each other's targets."""

    margins: Margins
    ends: Ints  # rows of sources, targets and periods
    arcs: int
    cells: Longs  # rows of the two features

    @classmethod
    def of(cls, margins: Margins, arcs: Ints, blocks: Longs, cells: Longs) -> "Shuffled":
        """Those of some arcs in random order."""
        order, sizes = np.argsort(blocks, kind="stable"), np.bincount(blocks)
        arcs, firsts, sizes = (
            arcs[:, order],
            (sizes.cumsum() - sizes).repeat(sizes),
            sizes.repeat(sizes),
        )
        steps = np.arange(min(max(AFFORDABLE_PAIRS // len(order), FEWEST_DRAWS), MOST_DRAWS) + 1)
        partners = firsts + (np.arange(len(order)) - firsts + steps[:, None]) % sizes
        ends = np.tile(arcs, len(steps))
        ends[1] = arcs[1, partners.ravel()]
        return cls(margins, ends[:, ends[0] != ends[1]], len(order), cells)

    def log_ratios(self, session: Session, term: Formula | None = None) -> Doubles:
        """Those of each cell's arcs to what it expects, given any term."""
        (sources, targets, periods), nodes = self.ends, self.margins.population.nodes
        kinds = [sources, targets]
        if term is not None:
            pairs = NodePairs(nodes[sources], nodes[targets], periods.astype(np.uint8))
            values = term.numbers(session, pairs).astype(np.float64)
            of_arcs = np.sort(values[: self.arcs])  # Any NaN comes last, and has a bin of its own.
            cuts = np.unique(np.append(of_arcs[:: -(-self.arcs // BINS)], np.nan))
            kinds.insert(0, cuts.searchsorted(values) + cuts.searchsorted(values, "right"))
        weights = np.ones(len(sources) - self.arcs)
        for own in kinds * ROUNDS:
            wanted = np.bincount(own[: self.arcs], minlength=own.max() + 1)
            reached = np.bincount(own[self.arcs :], weights, len(wanted))
            weights *= (wanted / np.maximum(reached, 1e-300))[own[self.arcs :]]
        observed = self._sums(slice(self.arcs), np.ones(self.arcs))
        expected = self._sums(slice(self.arcs, None), weights)
        return np.log(np.maximum(observed, 0.5) / np.maximum(expected, 0.5))

    def _sums(self, which: slice, weights: Doubles) -> Doubles:
        features, places = np.unique(self.cells, return_inverse=True)
        z, places = self.margins.z[:, features], places.reshape(self.cells.shape)
        pairs = sparse.csr_array((weights, tuple(self.ends[:2, which])), (z.shape[0],) * 2)
        return np.asarray((z.T @ (pairs @ z)).toarray()[*places])
