"""The user's own SQL."""

import contextlib
import re
from collections.abc import Generator, Mapping, Sequence
from typing import Any

import duckdb
import pyarrow as pa

from featgraph.errors import FeatgraphError
from featgraph.store import failures, file_format
from featgraph.store.session import BATCH_ROWS, Session

# A read-only connection guards only the database. These statements write other files.
_WRITING_STATEMENTS = re.compile(
    r"""(^prepare\b.*|(?<!\bas\ ))\bcopy\b.*\bto\b
    | \b(export|import)\ database\b | \bpersistent\ secret\b
    | ^(explain\ (analy[sz]e\ )?)?((force\ )?install|update\ extensions)\b
    | (^|^explain\b.*)attach\b.*\((?!\ read_only\ \))""",
    re.VERBOSE,
)
# So do these functions and settings, which can also stand in a text that is run.
_WRITING_NAMES = re.compile(
    r"\b(enable_(logging|profil\w+)\W*\(|profil\w+_output|log_query_path|logging_s(ink|torage))",
    re.IGNORECASE,
)


def run(
    session: Session, query: str, parameters: Sequence[Any] | Mapping[str, Any] | None, write: bool
) -> Generator[pa.Table, None, None]:
    """Stream the rows of the last statement. Writes are committed whole or not at all."""
    try:
        if not write:
            _check_writes_no_file(session, query)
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


def _check_writes_no_file(session: Session, query: str) -> None:
    """Refuse the whole query, before any of its statements has run."""
    for statement in session.connection.extract_statements(query):
        text = statement.query
        if _WRITING_STATEMENTS.search(_syntax(text)) or _WRITING_NAMES.search(text):
            raise FeatgraphError(
                "The query can write to a file. Pass --write to allow that, or save its rows with "
                "--output. To read another database, ATTACH it with the one option (READ_ONLY)."
            )


def _syntax(statement: str) -> str:
    """The words and signs of a statement, with a space between them and ? for what is quoted.

    >>> _syntax("COPY/* all */(FROM \\"to\\")TO 'copy.csv'")
    'copy ( from ? ) to ?'
    """
    text, words = statement.encode(), []
    for start, kind in duckdb.tokenize(statement):
        word = re.match(rb"\w+|.", text[start:], re.DOTALL)
        assert word is not None
        is_quoted = kind == duckdb.token_type.string_const or word[0] == b'"'
        if kind != duckdb.token_type.comment:
            words.append("?" if is_quoted else word[0].decode(errors="replace").lower())
    return " ".join(words)
