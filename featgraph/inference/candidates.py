"""The cells that may be significant, which wait on disk until all have been tested.

Of a billion cells, tens of millions have a small p by chance. Only their number tells how small it
must be, and an interval is too costly to work out for them all.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from featgraph.inference.discoveries import Tested
from featgraph.inference.ratios import Evidence, Ratios
from featgraph.kernels.jit import Longs
from featgraph.store.session import Session

# p-values are counted in bins, each of which reaches down by a factor of 2 ** (1 / STEPS).
STEPS, BINS = 4, 200
MOST_ESTIMATING = 4  # threads, each with its cells
_SCHEMA = pa.schema(
    (name, pa.int32() if name in ("h", "k") else pa.float64()) for name in Evidence._fields
)


def cutoff(counts: Longs, tested: int, most_q: float) -> float:
    """A p above which Benjamini and Hochberg's q exceeds `most_q`, given the counts in the bins.

    >>> cutoff(np.array([50] + [0] * 39 + [3]), 10_000, 0.05) < 0.0001
    True
    """
    tops = most_q * 2 ** (-np.arange(len(counts) + 1) / STEPS)
    # No cell of a bin has a higher rank than its top, or a lower p than that of the next bin.
    may_pass = tops[1:] * tested <= 1.001 * most_q * counts[::-1].cumsum()[::-1]
    return float(1.001 * tops[np.append(may_pass[:-1], True).argmax()])


@dataclass(frozen=True)
class Candidates:
    """An Arrow file of `Evidence`."""

    path: Path
    most_q: float
    counts: Longs  # in each bin, from `most_q` down

    @classmethod
    def write(cls, session: Session, parts: Iterable[Ratios], most_q: float) -> "Candidates":
        """Keep the cells with a p up to `most_q`."""
        path, counts = session.scratch / "candidates.arrow", np.zeros(BINS, np.int64)
        with pa.OSFile(str(path), "wb") as file, pa.ipc.new_stream(file, _SCHEMA) as writer:
            for part in parts:
                kept = part.where(part.p <= most_q)
                bins = STEPS * np.log2(most_q / np.maximum(kept.p, 1e-300))
                counts += np.bincount(bins.clip(0, BINS - 1).astype(np.intp), minlength=BINS)
                writer.write_batch(pa.record_batch(list(kept), _SCHEMA))
        return cls(path, most_q, counts)

    def estimated(self, session: Session, tested: int) -> Iterator[Tested]:
        """All that can have a q up to `most_q`, and a few more. They can be read once."""
        most_p = cutoff(self.counts, tested, self.most_q)

        def work(batch: pa.RecordBatch) -> Tested:
            columns = [column.to_numpy() for column in batch.columns]
            kept = np.flatnonzero(Evidence(*columns).p <= most_p)
            return Evidence._make(column[kept] for column in columns).estimated()

        with pa.OSFile(str(self.path)) as file:
            yield from session.mapped(work, pa.ipc.open_stream(file), MOST_ESTIMATING)
        self.path.unlink()
