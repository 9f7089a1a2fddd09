"""Storing what links carry: a record for each pair, kind and date."""

import datetime
from typing import Any, NamedTuple

from featgraph import wording
from featgraph.errors import counted, quoted
from featgraph.ingest.staging.arrays import sorted_pairs
from featgraph.store.progress import held_back, log
from featgraph.store.session import Session


class Given(NamedTuple):
    """What the links of one load carry."""

    has_weights: bool
    has_calendar_dates: bool


def store(session: Session, given: Given | None, edges: dict[str, Any], **how: bool) -> None:
    """Bring the records in step with the pairs, in the transaction that has stored those.

    `edges` is the report's row on them, and `how` has `undirected` and `replace`.
    """
    is_calendar = bool(given and given.has_calendar_dates)
    had_records = session.value("ingest/records.start", has_calendar_dates=is_calendar, **how)
    if not (given or had_records):
        return
    with session.progress.phase("Storing what the links carry"):
        if given:
            _add(session, given, edges, had_records, how["undirected"])
        if not given or edges["total"] > edges["added"]:
            session.run("ingest/records.add_plain")
        step = "finish" if had_records else "finish_first"
        session.run(f"ingest/records.{step}", has_weights=bool(given and given.has_weights))


def _add(
    session: Session, given: Given, edges: dict[str, Any], had_records: bool, undirected: bool
) -> None:
    session.run("ingest/records.start_merging")
    if not edges["duplicates"]:
        session.run("ingest/records.add_all", undirected=undirected)
        return
    values = {"undirected": undirected, "replace": True}
    repeats = sorted_pairs(session, "edges", edges["rows"], repeats=True, **values)
    session.append("ingest/records.add_repeats", repeats)
    if had_records:
        session.run("ingest/records.add_stored_pairs", **values)
    is_summed = had_records and given.has_weights
    pairs = session.value("ingest/records.weighed_before", **values) if is_summed else None
    if pairs:
        with held_back(session.deferred_logs):
            log.warning(
                f"The new weights add to those that {counted(pairs, 'link')} had already. "
                "If they should take their place, load all the edges again with --replace."
            )
    session.run("ingest/records.merge", **values)


def review(session: Session, given: Given | None) -> None:
    """Say what the file's links carry, and warn if some lack what others have."""
    [summary] = session.rows("ingest/records.summary")
    records, weights, total, kinds, dates, first, last, has_calendar_dates = summary
    if not records:
        return
    parts = [f"weights that add up to {wording.amount(total)}"] if weights else []
    if kinds:
        names, counts = zip(*session.rows("ingest/records.kinds"), strict=True)
        more = ", ..." if counts[0] > len(names) else ""
        parts.append(f"{counted(counts[0], 'kind')} ({quoted(names)}{more})")
    if dates:
        parts.append(f"dates from {wording.date(first)} to {wording.date(last)}")
    carried = wording.listed(parts or ["no value"])
    log.info(f"They have {counted(records, 'record')}, with {carried}.")
    having = {"no weight, and weigh 1": weights, "no kind": kinds, "no date": dates}
    if lacking := [f"{records - n:,} have {lack}" for lack, n in having.items() if 0 < n < records]:
        log.warning(f"Of the {records:,} records, {'; '.join(lacking)}.")
    if has_calendar_dates and dates and last > datetime.MAXYEAR:
        log.warning(
            f"Some links have calendar dates, which count as years, and others numbers such as "
            f"{wording.date(last)}. Write them all alike, and load again with --replace."
        )
    if not given:
        log.warning(
            "These links were loaded without --weight, --kind or --date. Those that the file "
            "had keep what they carry, and new ones carry nothing."
        )
