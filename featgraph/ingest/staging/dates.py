"""Dates and numbers as people write them, rewritten in the raw rows as SQL reads them."""

from typing import Literal

from featgraph.errors import quoted
from featgraph.ingest.staging.raw_rows import Origin
from featgraph.store.session import Session

Cells = Literal["orders", "features", "weights", "dates", "values", "value_dates"]


def standardize(session: Session, origin: Origin, what: Cells) -> None:
    """Rewrite `4 Mar 2020`, `1,5`, and `25/12/2019` where the column settles day and month."""
    session.run(f"ingest/dates.see_{what}")
    [evidence] = session.rows("ingest/dates.evidence")
    any_spelled, day_first, month_first, open_dots, open_other, has_commas = evidence
    if day_first and month_first:
        raise origin.refusal(
            f"has the day first in {quoted([day_first])}, and the month in "
            f"{quoted([month_first])}. Write all dates as 2024-02-01."
        )
    if open_other and not (day_first or month_first):
        raise origin.fault(
            f"no date shows whether {quoted([open_other])} has the day or the month first. "
            "Write dates as 2024-02-01."
        )
    if open_dots and not (day_first or month_first):
        origin.warn(
            f"{quoted([open_dots])} is read with the day first, as is usual with dots. "
            "If the month comes first, write dates as 2024-02-01 and load it again with --replace."
        )
    if any_spelled:
        values = {"day_first": not month_first, "has_commas": has_commas}
        session.run(f"ingest/dates.rewrite_{what}", **values)
