"""The cells that may be significant, which wait on disk until all have been tested.

Of a billion cells, tens of millions have a small p by chance. Only their number tells how small it
must be, and an interval is too costly to work out for them all.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from featgraph.inference.cells.discoveries import Tested
from featgraph.inference.cells.ratios import Evidence, Ratios
from featgraph.inference.regression.significance import critical_p, q_values
from featgraph.kernels.jit import Doubles
from featgraph.store.session import Session

MOST_ESTIMATING = 4  # threads, each with its cells
BYTES_PER_P_VALUE = 40  # while they are sorted
_SCHEMA = pa.schema(
    (name, pa.int32() if name in ("h", "k") else pa.float64()) for name in Evidence._fields
)


@dataclass(frozen=True)
class Candidates:
    """An Arrow file of `Evidence`."""

    path: Path
    most_q: float
    count: int

    @classmethod
    def write(cls, session: Session, parts: Iterable[Ratios], most_q: float) -> "Candidates":
        """Keep the cells with a p up to `most_q`."""
        path, count = session.scratch / "candidates.arrow", 0
        with pa.OSFile(str(path), "wb") as file, pa.ipc.new_stream(file, _SCHEMA) as writer:
            for part in parts:
                kept = part.where(part.p <= most_q)
                writer.write_batch(pa.record_batch(list(kept), _SCHEMA))
                count += len(kept.p)
        return cls(path, most_q, count)

    def _read(self) -> Iterator[Evidence]:
        with pa.OSFile(str(self.path)) as file:
            for batch in pa.ipc.open_stream(file):
                yield Evidence._make(column.to_numpy() for column in batch.columns)

    def estimated(self, session: Session, tested: int) -> Iterator[tuple[Tested, Doubles]]:
        """Those with a q up to `most_q` among so many tests, and their q. They can be read once."""
        # No cell passes with a larger p, even if it has the last rank.
        most_p = critical_p(self.count, tested, self.most_q)
        p_by_batch = [cells.p[cells.p <= most_p] for cells in self._read()]
        ends = np.cumsum([len(p) for p in p_by_batch])
        session.check_memory(BYTES_PER_P_VALUE * sum(map(len, p_by_batch)), "The p-values")
        q = q_values(np.concatenate([np.zeros(0), *p_by_batch]), tested)
        del p_by_batch

        def work(batch: tuple[Evidence, Doubles]) -> tuple[Tested, Doubles]:
            cells, own_q = batch
            passes = own_q <= self.most_q
            kept = np.flatnonzero(cells.p <= most_p)[passes]
            return Evidence._make(column[kept] for column in cells).estimated(), own_q[passes]

        batches = zip(self._read(), np.split(q, ends)[:-1], strict=True)
        yield from session.mapped(work, batches, MOST_ESTIMATING)
        self.path.unlink()
