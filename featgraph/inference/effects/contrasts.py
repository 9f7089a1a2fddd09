"""What some links share, less what they would share with their targets swapped.

If d is that difference for the links i → j and u → v against the pairs i → v and u → j, the odds
for the links are exp(θ · d). The terms of the nodes and of any strata cancel.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from scipy import sparse

from featgraph.graph.nulls import swaps
from featgraph.graph.strata import block_keys
from featgraph.inference.effects.sets import Sets
from featgraph.inference.regression.covariance import ScoreSquares
from featgraph.kernels.jit import Doubles, Flags, Ints
from featgraph.kernels.rewiring import ANY
from featgraph.kernels.sharing import Rows, count_shared
from featgraph.kernels.swaps import Ring, weigh_links
from featgraph.store.session import Session

WORKERS = 2  # Each has a batch of swaps, and a further thread rewires.


class Batch(NamedTuple):
    """Some swaps: their two links, and their row among the batch's own."""

    links: Ints
    partners: Ints
    rows: Ints


@dataclass(frozen=True)
class Contrasts:
    """Many swaps are alike, and those of one batch share a row."""

    ring: Ring
    z: Rows  # two for each link
    weights: Doubles  # of a swap, by its first link
    shared: Ints  # by each link, in each set
    batches: list[Batch]
    differences: Doubles
    sharing: Ints  # for the same rows and each set, how many of the two new pairs share it

    @classmethod
    def of(cls, session: Session, sets: Sets, ends: Ints, strata: Ints, reach: int) -> "Contrasts":
        """Swap each of some links, which are in random order, with the next few of its block."""
        ends, firsts, sizes = swaps.by_block(ends, strata, sets.population.undirected)
        z, weights = sets.rows(ends[:2].T.ravel()), np.empty(len(sizes))
        units = np.full(len(sizes), swaps.unit_of(sets.population, len(sizes)))
        ring = swaps.ring_of(ends, firsts, sizes, z[:2], reach, units)
        weigh_links(ring, weights)

        def shared_by(sources: Ints, targets: Ints) -> Ints:
            counts = np.zeros((len(sources), len(sets)), np.int32)
            count_shared(z, 2 * sources, 2 * targets + 1, counts)
            return counts

        shared = shared_by(*[np.arange(len(sizes), dtype=np.int32)] * 2)

        def contrasted(partners: tuple[Ints, Ints]) -> tuple[Batch, Ints]:
            e, f = partners
            one, other = shared_by(e, f), shared_by(f, e)
            differences = shared.take(e, axis=0) + shared.take(f, axis=0) - one - other
            rows, values = _distinct_rows(3 * differences + (one > 0) + (other > 0))
            return Batch(e, f, rows), values

        batches, distinct = [], [np.zeros((0, len(sets)), np.int32)]
        for batch, values in session.mapped(contrasted, swaps.partners(ring), WORKERS):
            batches.append(batch)
            distinct.append(values)
        differences, sharing = np.divmod(np.vstack(distinct), 3)
        return cls(ring, z, weights, shared, batches, differences.astype(np.float64), sharing)

    def totals(self, power: int = 1) -> Doubles:
        """For each row, the sum of this power of the weights of its swaps."""
        weights = self.weights**power
        sums = (np.bincount(batch.rows, weights[batch.links]) for batch in self.batches)
        return np.concatenate([np.zeros(0), *sums])

    def follow(self, rules: Ints) -> Flags:
        """The rows whose new pairs do as the rule for each set asks."""
        return np.asarray(((rules == ANY) | (self.sharing == 2 * rules)).all(axis=1))

    def score_squares(self, scores: Doubles) -> ScoreSquares:
        """Sum the scores of the rows by node and by linked pair, and square those."""
        count, first = len(self.weights), 0
        by_link = np.zeros((count, scores.shape[1]))
        for batch in self.batches:
            own = scores[first : first + int(batch.rows.max()) + 1]
            first += len(own)
            for links in (batch.links, batch.partners):
                entries = self.weights[links], (links, batch.rows)
                by_link += sparse.coo_array(entries, (count, len(own))) @ own
        ends = np.sort([self.ring.sources, self.ring.targets], axis=0)
        by_node, by_pair = (
            sparse.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)) % count))) @ by_link
            for keys in (ends.ravel(), block_keys(*ends))
            for rows in [np.unique(keys, return_inverse=True)[1]]
        )
        by_swap = scores.T @ (self.totals(2)[:, None] * scores)
        return ScoreSquares(by_node.T @ by_node, by_pair.T @ by_pair, by_swap)


def _distinct_rows(values: Ints) -> tuple[Ints, Ints]:
    """The number of each row among the distinct ones, and those. Hashes of 64 bits tell them."""
    factors = np.random.default_rng(0).integers(2**63, size=values.shape[1])
    coded = pa.array(values @ factors).dictionary_encode()
    rows, examples = coded.indices.to_numpy(), np.empty(len(coded.dictionary), np.int64)
    examples[rows] = np.arange(len(rows))
    return rows, values[examples]
