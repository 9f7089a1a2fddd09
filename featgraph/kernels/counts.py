"""Listing the cells of links row by row, by array look-ups in place of joins."""

import numpy as np

from featgraph.kernels.features import Features
from featgraph.kernels.jit import Ints, Longs, kernel, prefetch

LINKS_AHEAD = 16


@kernel
def count_reach(z: Features, sources: Ints, counts: Longs) -> None:
    """Count the links whose source has each feature."""
    final = len(sources) - 1
    for link in range(len(sources)):
        prefetch(z.offsets, sources[min(link + 8 * LINKS_AHEAD, final)])
        prefetch(z.indices, z.offsets[sources[min(link + 4 * LINKS_AHEAD, final)]])
        for a in range(z.offsets[sources[link]], z.offsets[sources[link] + 1]):
            counts[np.uint32(z.indices[np.uint64(a)])] += 1


@kernel
def fill_reach(
    z: Features, sources: Ints, targets: Ints, first: int, ends: Longs, reached: Ints
) -> None:
    """Append each target to the rows of its source's features, for the rows from `first` on."""
    final = len(sources) - 1
    for link in range(len(sources)):
        prefetch(z.offsets, sources[min(link + 8 * LINKS_AHEAD, final)])
        prefetch(z.indices, z.offsets[sources[min(link + 4 * LINKS_AHEAD, final)]])
        for a in range(z.offsets[sources[link]], z.offsets[sources[link] + 1]):
            row = np.uint64(z.indices[np.uint64(a)] - first)
            if row < np.uint64(len(ends)):
                reached[np.uint64(ends[row])] = targets[link]
                ends[row] += 1


@kernel
def list_cells(
    z: Features, first: int, ends: Longs, reached: Ints, entry: int, cells: Longs
) -> tuple[int, int]:
    """Write h·2³² + k for each feature k of the targets from `entry` on, while they fit.

    The rows are those from `first` on, and end at `ends`. Return the next entry and the count.
    """
    count, final = 0, len(reached) - 1
    for row in range(len(ends)):
        while entry < ends[row]:
            prefetch(z.offsets, reached[np.uint64(min(entry + 2 * LINKS_AHEAD, final))])
            near = np.uint32(reached[np.uint64(min(entry + LINKS_AHEAD, final))])
            prefetch(z.indices, z.offsets[near])
            target = np.uint32(reached[np.uint64(entry)])
            start, end = z.offsets[target], z.offsets[target + np.uint32(1)]
            if count + end - start > len(cells):
                return entry, count
            for a in range(start, end):
                cells[np.uint64(count)] = (first + row) << 32 | z.indices[np.uint64(a)]
                count += 1
            entry += 1
    return entry, count
