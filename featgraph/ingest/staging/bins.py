"""Cutting the numbers or dates of `_work.raw_feature` into named bins."""

import datetime
import itertools
from dataclasses import replace

from featgraph.errors import counted, quoted
from featgraph.ingest.options.recipes import EPOCH, Bins
from featgraph.ingest.staging import dates
from featgraph.ingest.staging.raw_rows import Origin
from featgraph.ingest.tables import cell_text
from featgraph.store.session import Session

# A cut may move by this share of the narrower bin beside it, to become a rounder number.
ROUNDING = 0.02
SHOWN = 6


def cut(session: Session, origin: Origin, set_name: str, bins: Bins) -> Bins:
    """Put its bin in the place of each value. Return the bins, with cuts and names settled."""
    dates.standardize(session, origin, "features")
    [(fault, dated, numbered, other_than_year)] = session.rows(
        "ingest/bins.measure", marks=cell_text.MAY_BE_MISSING
    )
    of_dates = bins.of_dates if bins.cuts else bool(bins.period or dated)
    if fault := fault or (other_than_year if of_dates else dated):
        raise origin.fault(
            f"{quoted([fault])} is not a {'date' if of_dates else 'number'}, so it has no "
            f"bin in {quoted([set_name])}. Mend it or, if it is no value, name it with --missing."
        )
    if bins.period == "month" and numbered:
        raise origin.fault(f"{quoted([numbered])} has no month. Cut the dates by year.")
    session.run("ingest/bins.values", of_dates=of_dates)
    if bins.period:
        session.run("ingest/bins.by_calendar", period=bins.period)
        return bins
    if not bins.cuts:
        cuts = _equal_parts(session, bins.count, of_dates)
        if not cuts:
            raise origin.refusal(
                f"has fewer than two different values for {quoted([set_name])}, so there is "
                f"nothing to cut. Give the cuts, as in --bins {quoted([f'{bins.column}=18,65'])}."
            )
        bins = replace(bins, cuts=cuts, of_dates=of_dates)
    bins = replace(bins, names=bins.names or _names(bins))
    session.run("ingest/bins.by_cuts", cuts=list(bins.cuts), names=list(bins.names))
    shown = quoted(bins.names[:SHOWN]) + (" and so on" if len(bins.names) > SHOWN else "")
    origin.note(f"{quoted([set_name])} has {counted(len(bins.names), 'bin')}: {shown}.")
    return bins


def _equal_parts(session: Session, count: int, of_dates: bool) -> list[float]:
    """Round cuts with about as many values between any two. Equal values share a bin."""
    [(low, high, above_low, quantiles)] = session.rows("ingest/bins.quantiles", count=count)
    if above_low is None:
        return []
    cuts = sorted({max(quantile, above_low) for quantile in quantiles})
    if of_dates:
        return cuts
    edges = [low, *cuts, high]
    return [
        _rounded(cut, ROUNDING * min(cut - before, after - cut))
        for before, cut, after in zip(edges, cuts, edges[2:], strict=False)
    ]


def _rounded(number: float, slack: float) -> float:
    """The number with the fewest digits that is no greater, and within the slack."""
    shorter = (float(f"{number - slack / 2:.{digits}g}") for digits in range(1, 17))
    return next((one for one in shorter if number - slack <= one <= number), number)


def _names(bins: Bins) -> list[str]:
    if bins.of_dates:
        cuts = [str(EPOCH + datetime.timedelta(cut)) for cut in bins.cuts]
        below, above = "before", "and after"
    else:
        cuts = [str(cut + 0.0).removesuffix(".0") for cut in bins.cuts]
        below, above = "under", "and over"
    between = (f"{low} to {below} {high}" for low, high in itertools.pairwise(cuts))
    return [f"{below} {cuts[0]}", *between, f"{cuts[-1]} {above}"]
