"""An input with what the user said about it, and the memory that reading it may take."""

import math
from dataclasses import dataclass

from featgraph.errors import TooLargeError
from featgraph.ingest.messages import Input
from featgraph.ingest.options import ReadOptions
from featgraph.store.budget import format_size
from featgraph.store.session import Session

MAX_COLUMNS = 20_000
# Bytes, as measured: for DuckDB's reading of a column, and for a node or a cell that Python holds.
PER_COLUMN, PER_NODE, PER_CELL = 290_000, 600, 25
# So much of what a reader takes is still in use after it.
KEPT = 0.1


@dataclass(frozen=True)
class Source(Input):
    """A file, or an object that a Python program holds."""

    session: Session
    name: str
    options: ReadOptions

    def reserve(self, what: str, size: float, is_all: bool = True) -> None:
        """Set so many bytes aside for reading it, or refuse it. It may need more than that."""
        session = self.session
        if size > session.free_bytes:
            limit = math.ceil(session.budget.limit_for(session.held + size) / 1e8) * 1e8
            need = f"{'more than ' if not is_all else ''}--memory-limit {format_size(limit)}"
            need = need if limit < session.budget.machine else "more memory than this machine has"
            raise TooLargeError(
                f"{self.name} {what}, and needs {need}. A CSV or Parquet file with a pair on each "
                "row is streamed, and loads within any limit."
            )
        session.hold(int(KEPT * size))

    def check_columns(self, width: int) -> None:
        """Refuse a table that is too wide."""
        if width > MAX_COLUMNS:
            raise self.refusal(
                f"has {width:,} columns, and the limit is {MAX_COLUMNS:,}. Write a pair on each "
                "row or, for a matrix, save it as Matrix Market or .npz."
            )
