"""A sequence of pairs in an Arrow file, which lies there in buckets and is sorted as it is read.

Sorting a bucket costs less than writing it out again, and one file serves every fold.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from featgraph.errors import FeatgraphError
from featgraph.kernels import ordering as kernels
from featgraph.kernels.jit import Ints, Longs
from featgraph.kernels.ordering import Buffers, Choice, Order

BUCKET_PAIRS = 500_000
# The pairs that are written at a time. Rows of a power of two would share their cache sets.
FEWEST_WAITING, MOST_WAITING = 1_040, 16_400
PLACE_BITS = 31


def order_for(nodes: int, pairs: int, ranks: Ints | None = None, shuffle: int = 0) -> Order:
    """An order with buckets of the right size for about this many pairs."""
    places = 1 << PLACE_BITS if shuffle else nodes
    shift = max((places * BUCKET_PAIRS // max(pairs, 1)).bit_length() - 1, 0)
    ranks = np.zeros(0, np.int32) if ranks is None else ranks
    shift = min(shift, (places - 1).bit_length())
    return Order(nodes, ranks, np.uint64(shuffle), shift, (nodes - 1).bit_length())


@dataclass(frozen=True)
class PairFile:
    """Pairs with their draws, in which a link has -1."""

    path: Path
    order: Order
    buckets: list[list[int]]  # the numbers of each one's record batches

    @classmethod
    def write(
        cls, path: Path, order: Order, batches: Iterable[pa.RecordBatch], draws: int, max_bytes: int
    ) -> "PairFile":
        """Deal out batches of (source, target, draw), with draws below a bound."""
        if (draws + 1).bit_length() + order.target_bits > 63:
            raise FeatgraphError(f"{draws:,} non-links among {order.nodes:,} nodes are too many.")
        places = 1 << PLACE_BITS if order.shuffle else order.nodes
        buckets: list[list[int]] = [[] for _ in range((places - 1 >> order.shift) + 1)]
        shape = (
            len(buckets),
            min(max(max_bytes // 32 // len(buckets), FEWEST_WAITING), MOST_WAITING),
        )
        kinds = np.int32, np.int32, np.int32 if draws < 2**31 else np.int64
        columns: list[NDArray[Any]] = [np.empty(shape, kind) for kind in kinds]
        waiting = Buffers(columns[0], columns[1], columns[2], np.zeros(len(buckets), np.int64))
        schema = pa.schema(
            zip(("source", "target", "draw"), map(pa.from_numpy_dtype, kinds), strict=True)
        )
        with pa.OSFile(str(path), "wb") as file, pa.ipc.new_file(file, schema) as writer:

            def flush(least: int) -> None:
                for bucket in np.flatnonzero(waiting.filled >= least):
                    buckets[bucket].append(writer.stats.num_record_batches)
                    rows = [column[bucket, : waiting.filled[bucket]] for column in columns]
                    writer.write_batch(pa.record_batch(rows, schema))
                    waiting.filled[bucket] = 0

            for batch in batches:
                sources, targets, drawn = (column.to_numpy() for column in batch.columns)
                t = 0
                while (t := kernels.deal(order, sources, targets, drawn, t, waiting)) < len(batch):
                    flush(shape[1])
            flush(1)
        return cls(path, order, buckets)

    def read(self, choice: Choice) -> Iterator[list[NDArray[Any]]]:
        """The chosen pairs in order, as (sources, targets, is_link)."""
        return map(self._unpacked, self._sorted(choice))

    def read_marked(self, count: int, cuts: dict[int, int]) -> Iterator[list[NDArray[Any]]]:
        """The pairs of some of `count` folds, each up to its cut, as (sources, targets, marks)."""
        folds, draws = np.array(list(cuts.items()), np.int64).T.copy()
        for keys in self._sorted(Choice(int(draws.max()), -1, count, 0)):
            marks = np.empty(len(keys), np.int32)
            kernels.mark_folds(self.order, keys, count, folds, draws, marks)
            columns, is_met = [*self._unpacked(keys)[:2], marks], marks > 1
            yield columns if is_met.all() else [column[is_met] for column in columns]

    def _unpacked(self, keys: Longs) -> list[NDArray[Any]]:
        sources, targets = np.empty((2, len(keys)), np.int32)
        is_link = np.empty(len(keys), "?")
        kernels.unpack(self.order, keys, sources, targets, is_link)
        return [sources, targets, is_link]

    def _sorted(self, choice: Choice) -> Iterator[Longs]:
        """The keys of each bucket's chosen pairs. The next bucket writes over them."""
        order, keys = self.order, np.empty((2, 0, 2), np.int64)
        with pa.OSFile(str(self.path)) as file:
            reader = pa.ipc.open_file(file, options=pa.ipc.IpcReadOptions(use_threads=False))
            for numbers in filter(None, self.buckets):
                most = len(numbers) * MOST_WAITING
                if keys.shape[1] < most:
                    keys = np.empty((2, 2 * most, 2), np.int64)
                count = 0
                for number in numbers:
                    sources, targets, draws = (c.to_numpy() for c in reader.get_batch(number))
                    count += kernels.choose(order, choice, sources, targets, draws, keys[0, count:])
                bits = min(order.shift, (count // 4).bit_length())
                ends, ordered = np.empty(1 << bits, np.int64), keys[1, :count]
                kernels.sort(keys[0, :count], order.shift - bits, ends, ordered)
                yield ordered
