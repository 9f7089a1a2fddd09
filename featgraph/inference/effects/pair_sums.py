"""Sums over all pairs of different nodes of one block, without listing a pair.

A pair's *pattern* has a bit for each attribute that its nodes share. A function of the pattern is,
by inclusion and exclusion, a sum over the subsets of the attributes, and a sum over the nodes that
share a subset with one node is a sum over its *group*. Each subset's groups are made up of those
of a larger subset, as in a data cube, and a node that is alone is in no group.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from featgraph.kernels import sharing as kernels
from featgraph.kernels.jit import Doubles, Ints, Longs
from featgraph.store.session import Session

# For joining a part to its whole, and for a group's subset, weight and sums.
BYTES_PER_STEP, BYTES_PER_GROUP = 8, 44


class Summed(NamedTuple):
    """A value for each node, and its sum in each group."""

    values: Doubles
    groups: Doubles


def bits(attributes: int) -> Doubles:
    """A row for each pattern, with a 1 for each attribute that it shares.

    >>> bits(2).tolist()
    [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]]
    """
    return np.asarray(np.arange(2**attributes)[:, None] >> np.arange(attributes) & 1, np.float64)


def _differences(values: NDArray[Any], towards: int) -> Doubles:
    """Möbius inversion: undo a sum over the subsets (1) or the supersets (0) of each pattern."""
    values = values.astype(np.float64)
    for bit in range(len(values).bit_length() - 1):
        halves = values.reshape(-1, 2, 1 << bit)
        halves[:, towards] -= halves[:, 1 - towards]
    return values


@dataclass(frozen=True)
class PairSums:
    """The nodes are numbered first, and then the groups, each after all of its parts."""

    session: Session
    nodes: int
    patterns: int
    parts: Ints
    wholes: Ints
    subsets: Ints  # of each group, or `patterns` if one of its values is missing

    @classmethod
    def of(
        cls, session: Session, codes: Ints, blocks: Ints, reserve: Callable[[int, float], None]
    ) -> "PairSums":
        """Find the groups. `reserve` is given further bytes, and the share of the work done."""
        nodes, attributes = codes.shape
        count = nodes
        parts: list[Ints] = []
        wholes: list[Ints] = []
        subsets: list[Ints] = []

        def merge(kept: list[int], droppable: int, items: Ints, examples: Ints) -> None:
            nonlocal count
            session.stop.check()
            _, firsts, merged, sizes = np.unique(
                _keys(codes, blocks, examples, kept), True, True, True
            )
            is_group = (sizes > 1) | (items[firsts] >= nodes)
            numbers = np.where(is_group, count - 1 + is_group.cumsum(dtype=np.int32), items[firsts])
            is_part, examples = is_group[merged], examples[firsts]
            parts.append(items[is_part])
            wholes.append(numbers[merged[is_part]])
            has_values = (codes[examples[is_group]][:, kept] >= 0).all(axis=1)
            subset = sum(1 << column for column in kept)
            subsets.append(np.where(has_values, np.int32(subset), np.int32(2**attributes)))
            count += len(has_values)
            size = BYTES_PER_STEP * len(parts[-1]) + BYTES_PER_GROUP * len(has_values)
            reserve(size, len(parts) / 2**attributes)
            del _, firsts, merged, sizes, is_group, is_part
            for place in range(droppable):
                merge(kept[:place] + kept[place + 1 :], place, numbers, examples)

        # A subset is made from the one that also has the attribute with the fewest values.
        merge(_by_size(codes), attributes, *[np.arange(nodes, dtype=np.int32)] * 2)
        lists = map(np.concatenate, (parts, wholes, subsets))
        return cls(session, nodes, 2**attributes, *lists)

    def summed(self, values: Doubles) -> Summed:
        """Sum some values of the nodes in each group."""
        self.session.stop.check()
        sums = np.zeros(self.nodes + len(self.subsets))
        sums[: self.nodes] = values
        kernels.add_up(self.parts, self.wholes, sums)
        return Summed(values, sums[self.nodes :].copy())

    def totals(self, left: Summed, right: Summed) -> Doubles:
        """For each pattern, Σ left[i] · right[j] over its ordered pairs."""
        pairs = left.groups * right.groups
        pairs -= self.summed(left.values * right.values).groups
        return _differences(np.bincount(self.subsets, pairs, self.patterns + 1)[:-1], 0)

    def product(self, factors: Doubles) -> Callable[[Summed], Doubles]:
        """The function that gives, for each node i, Σ factors[pattern] · values[j] over j ≠ i."""
        weights = np.append(_differences(factors, 1), 0)[self.subsets]

        def of_groups(values: Doubles | float) -> Doubles:
            self.session.stop.check()
            sums = np.zeros(self.nodes + len(weights))
            np.multiply(weights, values, out=sums[self.nodes :])
            kernels.pass_down(self.parts, self.wholes, sums)
            return sums[: self.nodes]

        with_itself = of_groups(1.0).copy()

        def without_itself(summed: Summed) -> Doubles:
            own = with_itself * summed.values
            return np.subtract(of_groups(summed.groups), own, out=own)

        return without_itself


def by_values(codes: Ints, blocks: Ints) -> Longs:
    """An order by block and then by values, those of the attribute with the most first."""
    return np.argsort(_keys(codes, blocks, slice(None), _by_size(codes)), kind="stable")


def _by_size(codes: Ints) -> list[int]:
    """The attributes, by their rising number of values."""
    spans = [np.ptp(own[own >= 0]) if own.max() >= 0 else 0 for own in codes.T]
    return list(np.argsort(spans, kind="stable").tolist())


def _keys(codes: Ints, blocks: Ints, nodes: Ints | slice, attributes: list[int]) -> Longs:
    """A number for the values of some nodes. The block counts most, then the last attribute."""
    keys = blocks[nodes].astype(np.int64)
    for column in reversed(attributes):
        values = codes[nodes, column]
        count = int(values.max()) + 2
        if (int(keys.max()) + 1) * count >= 2**63:
            keys = np.unique(keys, return_inverse=True)[1]
        keys *= count
        keys += values + 1
    return keys
