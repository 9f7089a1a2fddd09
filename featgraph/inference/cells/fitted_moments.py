"""The mean and the variance of each cell's count under a fitted null model.

For a node i and a feature k, T is what its pairs with that feature's nodes expect, and R is its
links to them less T. docs/inference.md has the equations.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from featgraph.graph.nulls.margins import SOURCE, Margins
from featgraph.inference.regression.listed_models import ListedPoisson
from featgraph.inference.regression.listing import Ends, others_of
from featgraph.inference.regression.units import Links
from featgraph.kernels.jit import Doubles, Floats, Ints, Longs
from featgraph.store.ranges import row_ranges

BYTES_PER_CELL, BYTES_PER_ROW = 112, 48
ROWS_AT_ONCE = 1_000_000
# Rates are kept in single precision, so a variance under this share of its mean is none.
LEAST_VARIANCE_SHARE = 1e-4
TINY, FEW_ARCS = 1e-30, 1e-6


class Table(NamedTuple):
    """A number for each cell, which is read as a `Product` is."""

    cells: Floats

    def rows(self, first: int, last: int) -> Doubles:
        """A copy of some rows."""
        return self.cells[first:last].astype(np.float64, order="C")


class _Sums(NamedTuple):
    """Over the nodes at one end that have the row's feature, towards the column's feature.

    A last row is over all nodes. The squares leave out each arc's product with itself.
    """

    expected: Floats  # Σ T
    free: Floats  # Σ T (1 - T / degree), which is what the degrees leave of the variance
    residuals: Floats  # Σ R²
    squares: Floats  # Σ T²
    alone: Floats  # what Σ R² has left out

    @property
    def free_shares(self) -> Floats:
        """For each cell, those of its mean."""
        return np.asarray((self.free / self.expected.clip(TINY))[:-1].clip(0, 1))

    def inflations(self, surplus: Floats, others: Floats, is_weighted: bool) -> list[Floats]:
        """What the cells' own residuals add to the variance, and what all nodes' tastes would.

        The nodes without the row's feature have the opposite `surplus`, and count for the share
        that the `others` leave.
        """
        tastes = self.residuals[-1].clip(0) / self.squares[-1].clip(TINY)
        own, pooled = np.zeros_like(surplus), np.zeros_like(surplus)
        holders = _Sums._make(table[:-1] for table in self)
        rest = _Sums._make(table[-1] - table[:-1] for table in self)
        for sums, share in ((holders, others), (rest, 1 - others)):
            unit = share / sums.free.clip(FEW_ARCS)
            added = sums.residuals - sums.squares * (surplus / sums.expected.clip(FEW_ARCS)) ** 2
            own += (added + is_weighted * sums.alone / 2) * unit
            pooled += sums.squares.clip(0) * tastes * unit
        return [own, pooled]


class Moments(NamedTuple):
    """Rows are the sources' features. The last three are in the unit of the variance."""

    expected: Floats
    variance: Floats  # if arcs were independent
    own: Floats  # what the cell's residuals add, as `Side.excess` of both ends
    pooled: Floats  # what the tastes of all nodes for its two features would add
    misfit: Floats  # the square of what a bend in the terms would take from the cell's excess

    @classmethod
    def of(
        cls, model: ListedPoisson, bends: Floats | None, links: Links, unit: float, margins: Margins
    ) -> "Moments":
        """From the rates that a fit has left on its shelf. Its `links` are in this `unit`."""
        listed, ends = model.listed, model.listed.ends
        firsts = np.concatenate([one.owns.repeat(np.diff(one.offsets)) for one in listed.segments])
        seconds = np.concatenate([others_of(one) for one in listed.segments])
        by_row = map(listed.rates.get, range(len(listed.segments)))
        rates = _both_ways(ends, firsts, seconds, np.concatenate(list(by_row)) * unit)
        arcs = _both_ways(ends, *ends.of_links(links), links.weights * unit)
        degrees, z = ends.gathered(model.degrees) * unit, margins.z[ends.slots].astype(np.float32)
        roles = np.split(np.arange(len(ends)), [ends.sources] if ends.is_directed else [])
        sums = [_sums(ends, own, rates, arcs, degrees, z) for own in roles]
        del rates
        near, far, expected = sums[0], sums[-1], sums[0].expected[:-1]
        shares = near.free_shares * far.free_shares.T
        shares[shares < LEAST_VARIANCE_SHARE] = 0
        # The weights of links have their spread, and those of a sample add their noise.
        spread = float(margins.squares[SOURCE].sum() / margins.total)
        noise = 2 / listed.draws if listed.draws else 0

        def summed(pairs: sparse.csr_array) -> Floats:
            cells = z[: ends.sources].T @ (pairs[: ends.sources] @ z)
            return np.asarray(cells.astype(np.float32).toarray())

        observed = summed(arcs)
        surplus = observed - expected
        of_near = near.inflations(surplus, far.free_shares.T, margins.is_weighted)
        of_far = far.inflations(surplus.T, near.free_shares.T, margins.is_weighted)
        own, pooled = ((one + other.T) / spread for one, other in zip(of_near, of_far, strict=True))
        own /= np.maximum(observed / expected.clip(FEW_ARCS), 1)
        variance, misfit = expected * shares * (spread + noise), np.zeros_like(expected)
        if bends is not None:
            shifts = summed(_both_ways(ends, firsts, seconds, bends * unit))
            is_towards = (shifts * surplus > 0) & (variance > 0)
            np.divide(shifts**2, variance, misfit, where=is_towards)
        return cls(expected, variance.astype(np.float32), own, pooled, misfit)

    def by_end(self, end: int) -> "Moments":
        """The same with the features of this end as the rows."""
        return self if end == SOURCE else Moments._make(table.T for table in self)


def _both_ways(
    ends: Ends, firsts: Ints, seconds: Ints, values: Floats | Doubles
) -> sparse.csr_array:
    half = sparse.csr_array((values, (firsts, seconds)), (len(ends),) * 2)
    return half + half.T


def _by_nodes(ends: Ends, role: Longs, sizes: Longs) -> Iterator[tuple[Longs, Longs]]:
    """Chunks of the ends of a role that part no node's, each with the places where nodes start."""
    role = role[np.argsort(ends.slots[role], kind="stable")]
    starts = np.flatnonzero(np.diff(ends.slots[role], prepend=-1, append=-1))
    for first, last in row_ranges(np.add.reduceat(sizes[role], starts[:-1]), ROWS_AT_ONCE):
        yield role[starts[first] : starts[last]], starts[first : last + 1] - starts[first]


def _sums(
    ends: Ends,
    role: Longs,
    rates: sparse.csr_array,
    arcs: sparse.csr_array,
    degrees: Doubles,
    z: sparse.csr_array,
) -> _Sums:
    tables = np.zeros((len(_Sums._fields), z.shape[1] + 1, z.shape[1]), np.float32)
    for some, starts in _by_nodes(ends, role, np.diff(rates.indptr)):
        # Under a control a node has several ends. Each has its degree, and they are one cluster.
        summing = sparse.csr_array((np.ones(len(some)), np.arange(len(some)), starts))
        of_ends, own = rates[some] @ z, arcs[some]
        shares = sparse.diags_array(1 / degrees[some].clip(TINY)) @ of_ends
        squared, towards = own.power(2), summing @ of_ends
        of_shares = summing @ (sparse.diags_array(squared.sum(axis=1)) @ shares.power(2))
        of_arcs = squared @ z
        alone = summing @ (of_arcs - 2 * of_arcs * shares) + of_shares
        parts = _Sums(
            towards,
            towards - summing @ (of_ends * shares),
            (summing @ (own @ z) - towards).power(2) - alone,
            towards.power(2) - of_shares,
            alone,
        )
        holders = z[some[starts[:-1]]].T.tocsr()
        for table, part in zip(tables, parts, strict=True):
            product = (holders @ part).tocoo()
            table[product.row, product.col] += product.data
            table[-1] += part.sum(axis=0)
    return _Sums(*tables)
