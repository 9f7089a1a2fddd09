"""Storing what links carry: a record for each pair, kind and date."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

from featgraph import wording
from featgraph.errors import counted, quoted
from featgraph.ingest.staging.arrays import sorted_pairs
from featgraph.store import catalog
from featgraph.store.progress import held_back, log
from featgraph.store.session import Session


class Given(NamedTuple):
    """What the links of one load carry."""

    has_weights: bool
    has_calendar_dates: bool


def merge(session: Session, rows: int, undirected: bool, replace: bool) -> None:
    """Make `_work.merged_record`. Most pairs stand once, and need not be grouped."""
    with session.progress.phase("Adding up equal links"):
        session.run("ingest/records.start_merging")
        with session.holding(session.free_bytes // 2):
            repeats = sorted_pairs(
                session, "edges", rows, repeats=True, undirected=undirected, replace=True
            )
            session.append("ingest/records.add_repeats", repeats)
        if not replace and catalog.link_count(session):
            session.run("ingest/records.add_stored_pairs", undirected=undirected)
        session.run("ingest/records.merge", undirected=undirected, replace=replace)


@contextlib.contextmanager
def storing(
    session: Session, given: Given | None, undirected: bool, replace: bool
) -> Iterator[None]:
    """Bring the records in step with the pairs that the block stores, in its transaction."""
    is_calendar = bool(given and given.has_calendar_dates)
    [(had_records, had_links)] = session.rows(
        "ingest/records.start", replace=replace, has_calendar_dates=is_calendar
    )
    if had_records and given and given.has_weights:
        _warn_of_sums(
            session, session.value("ingest/records.weighed_before", undirected=undirected)
        )
    yield
    if not (given or had_records):
        return
    with session.progress.phase("Storing what the links carry"):
        if given:
            session.run("ingest/records.add", undirected=undirected)
        if had_links:
            session.run("ingest/records.add_plain")
        session.run("ingest/records.finish")


def _warn_of_sums(session: Session, pairs: int) -> None:
    if pairs:
        with held_back(session.deferred_logs):
            log.warning(
                f"The new weights add to those that {counted(pairs, 'link')} had already. "
                "If they should take their place, load all the edges again with --replace."
            )


def review(session: Session, given: Given | None) -> None:
    """Say what the file's links carry, and warn if some lack what others have."""
    [(records, weights, total, kinds, dates, first, last)] = session.rows("ingest/records.summary")
    if not records:
        return
    parts = (
        [f"weights that add up to {wording.amount(total + records - weights)}"] if weights else []
    )
    if kinds:
        names, counts = zip(*session.rows("ingest/records.kinds"), strict=True)
        more = ", ..." * (counts[0] > len(names))
        parts.append(f"{counted(counts[0], 'kind')} ({quoted(names)}{more})")
    if dates:
        parts.append(f"dates from {wording.date(first)} to {wording.date(last)}")
    log.info(
        f"They have {counted(records, 'record')}, with {wording.listed(parts or ['no value'])}."
    )
    lacking = [
        f"{records - count:,} have {lack}"
        for count, lack in (
            (weights, "no weight, and weigh 1"),
            (kinds, "no kind"),
            (dates, "no date"),
        )
        if 0 < count < records
    ]
    if lacking:
        log.warning(f"Of the {records:,} records, {'; '.join(lacking)}.")
    if not given:
        log.warning(
            "These links were loaded without --weight, --kind or --date. Those that the file "
            "had keep what they carry, and new ones carry nothing."
        )
