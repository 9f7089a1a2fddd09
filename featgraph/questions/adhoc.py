"""The user's own SQL."""

import contextlib
from collections.abc import Generator, Mapping, Sequence
from typing import Any

import duckdb
import pyarrow as pa

from featgraph.errors import FeatgraphError
from featgraph.store import failures, file_format
from featgraph.store.session import BATCH_ROWS, Session


def run(
    session: Session, query: str, parameters: Sequence[Any] | Mapping[str, Any] | None, write: bool
) -> Generator[pa.Table, None, None]:
    """Stream the rows of the last statement. Writes are committed whole or not at all."""
    try:
        whole = session.transaction() if write else contextlib.nullcontext()
        with whole, session.progress.phase("Running the query"):
            relation = session.connection.sql(query, params=parameters)
            if relation is None:
                yield pa.table({})
            else:
                reader = relation.to_arrow_reader(BATCH_ROWS)
                yield reader.schema.empty_table()
                yield from (pa.Table.from_batches([batch]) for batch in reader)
    except (duckdb.Error, pa.ArrowException, OSError) as error:
        if failures.is_out_of_memory(error) or (
            isinstance(error, duckdb.IOException) and failures.is_disk_full(error)
        ):
            raise
        if failures.is_refused_write(error):
            raise FeatgraphError(
                "The query changes the file. Pass --write to allow that."
            ) from error
        raise FeatgraphError(str(error).strip()) from error
    if write:
        # Not within the user's transaction, which may be writing to another catalog.
        with failures.after_commit("The file keeps its earlier format."):
            file_format.upgrade(session)
