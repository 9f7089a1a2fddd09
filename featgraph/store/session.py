"""A connection at work: running steps, streaming batches, transactions and memory shares."""

import contextlib
import itertools
import logging
import math
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_EXCEPTION, Executor, wait
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

import duckdb
import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from featgraph.errors import TooLargeError
from featgraph.stopping import Stop, storing
from featgraph.store import allocator
from featgraph.store.budget import SQL_SHARE, Budget, format_size
from featgraph.store.progress import Progress, log
from featgraph.store.steps import statements
from featgraph.store.threads import ahead, mapped, thread_pool

ROW_GROUP = 122_880
BATCH_ROWS = 4 * ROW_GROUP

ARROW = (pa.Table, pa.RecordBatchReader)

T = TypeVar("T")
R = TypeVar("R")

_noting = threading.Lock()


def _bound(
    connection: duckdb.DuckDBPyConnection, step: str, values: dict[str, Any]
) -> list[tuple[str, dict[str, Any]]]:
    found = statements(connection, step)
    plain = {name: v.item() if isinstance(v, np.generic) else v for name, v in values.items()}
    return [(text, {name: plain[name] for name in names}) for text, names in found]


def search_in(connection: duckdb.DuckDBPyConnection, catalogs: list[str]) -> None:
    """Set the catalogs in which a connection looks for tables."""
    names = (name.replace('"', '""') for name in catalogs)
    connection.execute("SET search_path = ?", [",".join(f'"{n}".main,"{n}"._fg' for n in names)])


@dataclass
class Session:
    """One command's use of the file. Its working tables live in the catalog `_work`.

    A transaction can write to one catalog only, so commands prepare in `_work`, then commit.
    """

    connection: duckdb.DuckDBPyConnection
    path: Path
    scratch: Path
    budget: Budget
    progress: Progress
    stop: Stop
    held: int = 0
    warnings: dict[str, str] = field(default_factory=dict)  # of `warn_once`, by topic
    cautions: list[str] = field(default_factory=list)  # of `qualify`, to store with the result
    # What is logged once the file is in its place, and what lasts until the session ends.
    deferred_logs: list[logging.LogRecord] = field(default_factory=list)
    exit_stack: contextlib.ExitStack = field(default_factory=contextlib.ExitStack)
    # The catalogs in which tables are looked for, in turn. Without any, that is the file's.
    catalogs: list[str] = field(default_factory=list)
    only_reads: bool = False
    _writing: threading.Lock = field(default_factory=threading.Lock)
    _workers: list[Executor] = field(default_factory=list)

    def warn_once(self, topic: str, warning: str) -> None:
        """Give a warning, unless the command has given one on this topic."""
        with _noting:
            if topic not in self.warnings:
                self.warnings[topic] = warning
                log.warning(warning)

    def qualify(self, caution: str, level: int = logging.WARNING) -> None:
        """Say something that a reader of the result must know, and keep it to be stored there."""
        with _noting:
            if caution not in self.cautions:
                self.cautions.append(caution)
                log.log(level, caution)

    @contextlib.contextmanager
    def _last_statement(self, step: str, values: dict[str, Any]) -> Iterator[tuple[str, Any]]:
        """Run a step up to its last statement, and give that with its parameters."""
        self.stop.check()
        tables = {name: value for name, value in values.items() if isinstance(value, ARROW)}
        for name, table in tables.items():
            self.connection.register(name, table)
        bound = _bound(self.connection, step, values)
        for statement, parameters in bound[:-1]:
            self.connection.execute(statement, parameters)
        yield bound[-1]
        for name in tables:
            self.connection.unregister(name)

    def run(self, step: str, /, **values: Any) -> None:
        """Run a step of sql/. It sees an Arrow table among the values under its keyword."""
        self.rows(step, **values)

    def rows(self, step: str, /, **values: Any) -> list[tuple[Any, ...]]:
        """The rows that a step ends with."""
        with self._last_statement(step, values) as (statement, parameters):
            return self.connection.execute(statement, parameters).fetchall()

    def table(self, step: str, /, **values: Any) -> pa.Table:
        """The result of the query that a step ends with."""
        with self._last_statement(step, values) as (statement, parameters):
            return self.connection.sql(statement, params=parameters).to_arrow_table()

    def relation(self, step: str, /, **values: Any) -> duckdb.DuckDBPyRelation:
        """The one query of a step, not yet run."""
        [(statement, parameters)] = _bound(self.connection, step, values)
        return self.connection.sql(statement, params=parameters)

    def value(self, step: str, /, **values: Any) -> Any:
        """The first value that a step returns, or None."""
        rows = self.rows(step, **values)
        return rows[0][0] if rows else None

    def column(self, step: str, /, **values: Any) -> list[Any]:
        """The first column that a step returns."""
        return [row[0] for row in self.rows(step, **values)]

    def arrays(self, step: str, /, **values: Any) -> list[NDArray[Any]]:
        """The columns of a step's result, which can be written to."""
        columns = self.table(step, **values).columns
        return [np.require(np.array(column), requirements="W") for column in columns]

    @contextlib.contextmanager
    def cursor(self) -> Iterator[duckdb.DuckDBPyConnection]:
        """Another connection to the same engine, for another thread."""
        with self.connection.cursor() as cursor:

            def interrupt() -> None:
                with contextlib.suppress(duckdb.ConnectionException):  # It has just been closed.
                    cursor.interrupt()

            if self.catalogs:
                search_in(cursor, self.catalogs)
            with self.stop.calling(interrupt):
                yield cursor

    def search_first(self, catalog: str) -> None:
        """Let the tables of another catalog hide those of the same names, but not from views."""
        self.catalogs[:] = [catalog, *(self.catalogs or self.column("store/session.catalog"))]
        search_in(self.connection, self.catalogs)

    @contextlib.contextmanager
    def apart(self) -> Iterator["Session"]:
        """This session on such a connection."""
        with self.cursor() as cursor:
            yield replace(self, connection=cursor)

    def ahead(self, items: Iterable[T]) -> Generator[T, None, None]:
        """`ahead`, if the session has a second thread, and ending with the session."""
        if self.budget.threads == 1:
            yield from items
            return
        worker = thread_pool(1)
        self._workers.append(worker)
        try:
            yield from ahead(items, worker)
        finally:
            self._workers.remove(worker)

    def mapped(
        self, work: Callable[[T], R], items: Iterable[T], workers: int | None = None
    ) -> Generator[R, None, None]:
        """`map` on the session's threads, or on fewer. Work that runs SQL must do so `apart`."""

        def checked(item: T) -> R:
            self.stop.check()
            return work(item)

        workers = min(workers or self.budget.threads, self.budget.threads)
        if workers == 1:
            yield from map(checked, items)
            return
        pool = thread_pool(workers)
        self._workers.append(pool)
        try:
            yield from mapped(checked, items, pool, 2 * workers)
        finally:
            self._workers.remove(pool)

    def for_each(self, work: Callable[[T], object], items: Iterable[T]) -> None:
        """The same, for work that has no result."""
        deque(self.mapped(work, items), maxlen=0)

    def close(self) -> None:
        """End the streams that an error has left open, since a busy connection cannot close."""
        self.stop.request()
        for worker in list(self._workers):
            worker.shutdown()
        self.exit_stack.close()

    def batches(self, step: str, /, **values: Any) -> Iterator[pa.RecordBatch]:
        """Stream a query in order, on a connection of its own."""
        self.stop.check()
        with self.cursor() as cursor:
            [(statement, parameters)] = _bound(cursor, step, values)
            cursor.execute("SET streaming_buffer_size = '16MB'")
            query = cursor.sql(statement, params=parameters)
            for batch in query.to_arrow_reader(BATCH_ROWS):
                self.stop.check()
                yield batch

    def append(self, step: str, parts: Iterable[pa.Table], /, **values: Any) -> int:
        """Insert a stream, which the step sees as `incoming`. Return the number of rows.

        One statement takes it all, since a transaction keeps alive every table that it was shown.
        """
        failures: list[Exception | KeyboardInterrupt] = []

        def batches(first: pa.Table) -> Iterator[pa.RecordBatch]:
            try:
                for part in itertools.chain([first], coming):
                    yield from part.to_batches(ROW_GROUP)
            except (Exception, KeyboardInterrupt) as error:  # DuckDB would pass on only its text.
                failures.append(error)

        with contextlib.closing(self.ahead(parts)) as coming:
            if (first := next(coming, None)) is None:
                return 0
            incoming = pa.RecordBatchReader.from_batches(first.schema, batches(first))
            rows: int = self.value(step, incoming=incoming, **values)
        if failures:
            raise failures[0]
        return rows

    def array_batches(
        self, step: str, /, **values: Any
    ) -> Generator[list[NDArray[Any]], None, None]:
        """Stream a query as arrays for a kernel, one batch ahead of the reader."""
        # np.array copies: read-only views of Arrow memory would double the kernels to compile.
        batches = self.batches(step, **values)
        return self.ahead([np.array(column) for column in batch.columns] for batch in batches)

    def flags(self, step: str, count: int, /, **values: Any) -> NDArray[np.bool_]:
        """Which of so many ids stand in some column of a step's rows."""
        found = np.zeros(count, np.bool_)
        for batch in self.ahead(self.batches(step, **values)):
            for column in batch.columns:
                found[column.to_numpy()] = True
        return found

    @contextlib.contextmanager
    def transaction(self) -> Iterator[None]:
        """Commit what the block writes, or none of it."""
        with self._writing:
            self.connection.begin()
            try:
                yield
                self.stop.check()
            except BaseException:
                with contextlib.suppress(duckdb.Error):
                    self.connection.rollback()
                raise
            with storing():
                self.connection.commit()

    def start(self, only_reads: bool = False) -> None:
        """Give the engine its threads, its memory and its place on disk.

        A question keeps its working tables in memory until they spill, so it works on a full disk.
        """
        spill, self.only_reads = str(self.scratch / "spill"), only_reads
        self.run("store/session.start", threads=self.budget.threads, spill=spill)
        # In Jupyter, DuckDB refuses this without ipywidgets. Queries then show no percentage.
        with contextlib.suppress(duckdb.InvalidInputException):
            self.run("store/session.measure_progress")
        if only_reads:
            self.run("store/session.attach_work_in_memory")
        else:
            self._attach_work()
        self.hold(0)

    def _attach_work(self) -> None:
        file = self.scratch / "work.duckdb"
        file.unlink(missing_ok=True)
        self.run("store/session.attach_work", work=str(file))

    def clear_work(self) -> None:
        """Drop all working tables, so that the steps that make them can run again."""
        self.run("store/session.detach_work")
        self._attach_work()

    @contextlib.contextmanager
    def afresh(self) -> Iterator["Session"]:
        """This session for one part of a command, after which its memory and scratch are free."""
        with contextlib.ExitStack() as stack:
            yield replace(self, cautions=[], exit_stack=stack)
        self.clear_work()
        for file in self.scratch.glob("*.arrow"):
            file.unlink()
        self.hold(0)
        allocator.trim()

    def hold(self, size: int) -> None:
        """Take bytes from DuckDB's share for arrays; a negative size gives them back."""
        self.held += size
        share = max(int((self.budget.usable - self.held) * SQL_SHARE), 96_000_000)
        self.connection.execute("SET memory_limit = ?", [f"{share}B"])

    @property
    def free_bytes(self) -> int:
        """Bytes that further arrays can have, leaving DuckDB enough to stream."""
        return self.budget.usable - self.held - self.budget.streaming

    def check_memory(
        self, needed: int, what: str = "The node features", advice: str = "", later: int = 0
    ) -> None:
        """Refuse arrays of `needed` bytes that do not fit.

        The error names a limit that also has room for `later` bytes, and ends with any `advice`.
        """
        if needed <= self.free_bytes:
            return
        limit = self.budget.limit_for(self.held + needed + later)
        step = 1e7 if limit < 1e9 else 1e8
        raise TooLargeError(
            f"{what} do not fit in {format_size(self.budget.limit)} of memory. "
            f"Pass --memory-limit {format_size(math.ceil(limit / step) * step)}{advice}."
        )

    @contextlib.contextmanager
    def holding(self, size: int) -> Iterator[None]:
        """Keep bytes from DuckDB while the block runs."""
        self.hold(size)
        try:
            yield
        finally:
            self.hold(-size)

    def in_parallel(
        self, work: Callable[["Session", T], None], items: Iterable[T], workers: int
    ) -> None:
        """Do `work` for each item on some threads. The first failure stops the others."""
        team = replace(self, stop=Stop(within=self.stop))

        def with_cursor(item: T) -> None:
            with team.apart() as own:
                work(own, item)

        pool = thread_pool(workers)
        try:
            tasks = [pool.submit(with_cursor, item) for item in items]
            for task in wait(tasks, return_when=FIRST_EXCEPTION).done:
                task.result()
        finally:
            team.stop.request()
            pool.shutdown(cancel_futures=True)


# What opens the file for reading, as often as it is called.
Reader = Callable[[], contextlib.AbstractContextManager[Session]]
