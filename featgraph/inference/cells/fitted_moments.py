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

BYTES_PER_CELL, BYTES_PER_ROW = 56, 48
ROWS_AT_ONCE = 1_000_000
# Rates are kept in single precision, so a variance under this share of its mean is none.
LEAST_VARIANCE_SHARE = 1e-4
TINY = 1e-30


class Table(NamedTuple):
    """A number for each cell, which is read as a `Product` is."""

    cells: Floats

    def rows(self, first: int, last: int) -> Doubles:
        """A copy of some rows."""
        return self.cells[first:last].astype(np.float64, order="C")


class _Sums(NamedTuple):
    """Over the nodes at one end that have the row's feature, towards the column's feature."""

    expected: Floats  # Σ T
    fixed: Floats  # Σ T² / degree, which the degrees take from the variance
    own: Floats  # Σ R², less half of the squares of the links by themselves
    squares: Floats  # Σ T²
    tastes: Doubles  # for each column, the variance of a factor that each node has for it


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
        near, far, expected = sums[0], sums[-1], sums[0].expected
        means = np.maximum(expected, TINY)
        shares = np.maximum(1 - near.fixed / means, 0) * np.maximum(1 - far.fixed.T / means, 0)
        shares[shares < LEAST_VARIANCE_SHARE] = 0
        # The weights of links have their spread, and those of a sample add their noise.
        spread = float(margins.squares[SOURCE].sum() / margins.total)
        noise = 2 / listed.draws if listed.draws else 0

        def summed(pairs: sparse.csr_array) -> Floats:
            cells = z[: ends.sources].T @ (pairs[: ends.sources] @ z)
            return np.asarray(cells.astype(np.float32).toarray())

        observed = summed(arcs)
        del rates
        own = near.own + far.own.T
        if not margins.is_weighted:
            own -= observed
        own -= ((observed - expected) / means.clip(1e-9)) ** 2 * (near.squares + far.squares.T)
        own /= np.maximum(observed, means) * spread
        pooled = near.squares * near.tastes.astype(np.float32)
        pooled += (far.squares * far.tastes.astype(np.float32)).T
        pooled /= means * spread
        variance, misfit = expected * shares * (spread + noise), np.zeros_like(expected)
        if bends is not None:
            shifts = summed(_both_ways(ends, firsts, seconds, bends * unit))
            is_towards = (shifts * (observed - expected) > 0) & (variance > 0)
            np.divide(shifts**2, variance, misfit, where=is_towards)
        return cls(expected, variance, own, pooled, misfit)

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
    count = z.shape[1]
    tables, by_column = np.zeros((4, count, count), np.float32), np.zeros((2, count))
    for some, starts in _by_nodes(ends, role, np.diff(rates.indptr)):
        # Under a control a node has several ends. Each has its degree, and they are one cluster.
        summing = sparse.csr_array((np.ones(len(some)), np.arange(len(some)), starts))
        of_ends, own = rates[some] @ z, arcs[some]
        fixed = sparse.diags_array(1 / degrees[some].clip(TINY)) @ of_ends.power(2)
        towards, alone = summing @ of_ends, summing @ (own.power(2) @ z)
        residuals, squares = (summing @ (own @ z) - towards).power(2), towards.power(2)
        parts = towards, summing @ fixed, residuals - alone / 2, squares
        holders = z[some[starts[:-1]]].T.tocsr()
        for table, part in zip(tables, parts, strict=True):
            product = (holders @ part).tocoo()
            table[product.row, product.col] += product.data
        by_column += (residuals - alone).sum(axis=0), squares.sum(axis=0)
    expected, fixed, own, squares = tables
    return _Sums(expected, fixed, own, squares, by_column[0].clip(0) / by_column[1].clip(TINY))
