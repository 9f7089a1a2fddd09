"""The hash-sparse matrix against a dict."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from featgraph.kernels.features import Features
from featgraph.kernels.matrix import BUCKETS, HEAD, TAIL
from featgraph.learning.matrices.blocks import located
from featgraph.learning.matrices.matrix import Cells, MatrixFullError, SparseMatrix
from featgraph.learning.matrices.sizing import Layout


def random_cells(rng, rows, features, count):
    h, k = (rng.integers(top, size=count, dtype=np.int32) for top in (rows, features))
    return Cells(h, k, rng.normal(size=count).astype(np.float32))


def as_dict(batches):
    return {(h, k): weight for cells in batches for h, k, weight in zip(*cells, strict=True)}


@settings(max_examples=25)
@given(st.integers(1, 3000), st.integers(1, 3), st.integers(0, 8000), st.integers(0, 99))
def test_cells_survive_growth_and_compaction(features, width, count, seed):
    rng = np.random.default_rng(seed)
    layout = Layout.for_random_pairs(np.geomspace(0.5, 1e-4, features), 50, width)
    matrix, written = SparseMatrix(layout, 10**8), []
    for _ in range(3):
        written.append(random_cells(rng, min(features, 6), features, count))
        matrix.put(written[-1])
        matrix.compact()
    expected = as_dict(written)
    assert as_dict(matrix.cells(batch=100)) == expected
    h, k, _ = random_cells(rng, min(features, 8), features, 500)
    assert matrix.get(h, k).tolist() == [expected.get(cell, 0) for cell in zip(h, k, strict=True)]


def test_columns_past_16_bits_do_not_collide_and_memory_follows_the_cells():
    matrix = SparseMatrix(Layout.empty(300_000), 60_000_000)
    k = np.arange(0, 300_000, 1 << 12, dtype=np.int32)
    cells = Cells(np.full_like(k, 299_999), k, k.astype(np.float32) + 1)
    matrix.put(cells)
    assert as_dict(matrix.cells()) == as_dict([cells])


def test_a_full_row_turns_dense_and_a_sparse_one_does_not():
    matrix, k = SparseMatrix(Layout.empty(1000), 10**7), np.arange(1000, dtype=np.int32)
    matrix.put(Cells(np.zeros_like(k), k, np.ones(1000, np.float32)))
    matrix.put(Cells(np.ones_like(k[:50]), k[:50], np.ones(50, np.float32)))
    assert matrix.arrays.rows[0, [HEAD, BUCKETS]].tolist() == [1000, 0]
    assert matrix.arrays.rows[1, HEAD] == 0


def test_compaction_keeps_a_dense_row_that_ends_where_a_hashed_one_starts():
    matrix, k = SparseMatrix(Layout.empty(1000), 10**7), np.arange(1000, dtype=np.int32)
    written = []
    for h in reversed(range(6)):
        size = 1000 if h % 2 else 9
        written.append(Cells(np.full(size, h, np.int32), k[:size], np.full(size, h + 1, "f4")))
        matrix.put(written[-1])
        matrix.compact()
    assert matrix.arrays.rows[0, TAIL] == matrix.arrays.rows[1, TAIL]
    assert as_dict(matrix.cells()) == as_dict(written)


def test_running_out_of_room_is_an_error():
    matrix = SparseMatrix(Layout.empty(2000), 1_000_000)
    with pytest.raises(MatrixFullError):
        matrix.put(random_cells(np.random.default_rng(0), 2000, 2000, 400_000))


@pytest.mark.parametrize(("pairs", "cells"), [(7, 1000), (1000, 25), (1000, 100_000)])
def test_blocks_hold_the_rows_of_the_pairs_however_they_are_cut(pairs, cells, monkeypatch):
    monkeypatch.setattr("featgraph.learning.matrices.blocks.BLOCK_PAIRS", pairs)
    monkeypatch.setattr("featgraph.learning.matrices.blocks.BLOCK_CELLS", cells)
    rng = np.random.default_rng(0)
    rows = [rng.integers(99, size=size, dtype=np.int32) for size in rng.integers(12, size=30)]
    z = Features(np.cumsum([0, *map(len, rows)]), np.concatenate(rows), np.ones(99, "f4"), 0.0)
    sources, targets = rng.integers(30, size=(2, 200), dtype=np.int32)
    w, found = SparseMatrix(Layout.empty(99), 10**7).arrays, []
    for block, numbers in located(w, z, 11, [(sources, targets, np.arange(200))], shared=False):
        assert 2 * numbers[0] == len(found)
        ends = block.z.offsets[: 2 * len(numbers) + 1]
        found += [block.z.indices[a:b].tolist() for a, b in itertools.pairwise(ends)]
    assert found == [rows[i].tolist() for pair in zip(sources, targets, strict=True) for i in pair]
