"""The table that opens an analysis, for the report and for the terminal."""

from rich.cells import cell_len

from featgraph import wording
from featgraph.inference.effects.result import Effect
from featgraph.output.report.figures import shortened
from featgraph.questions.results.overview import Overview, SetSummary

NOTHING = "–"


def interval(effect: Effect) -> str:
    """That of a factor, in words."""
    if effect.low is None or effect.high is None:
        return NOTHING
    return f"{wording.ratio(effect.low)} to {wording.ratio(effect.high)}"


def times(effect: Effect) -> str:
    """A factor."""
    return NOTHING if effect.times is None else wording.ratio(effect.times)


def aupr(row: SetSummary) -> str:
    """How well a set predicts."""
    return f"{row.prediction.aupr:.2f}" if row.prediction else NOTHING


def cells(overview: Overview) -> tuple[list[str], list[list[str]]]:
    """The headings, and a row for each set. A column that would be empty is left out."""
    columns = {"Feature set": [row.name for row in overview.rows]}
    if overview.effects:
        effects = [row.effect for row in overview.rows if row.effect]
        columns["Times"] = list(map(times, effects))
        columns["95% interval"] = list(map(interval, effects))
        columns["Sharing"] = [wording.share(effect.share) for effect in effects]
        columns["Assort."] = [
            NOTHING if effect.assortativity is None else f"{effect.assortativity:z.3f}"
            for effect in effects
        ]
    columns["AUPR"] = list(map(aupr, overview.rows))
    headings = [
        name for name, own in columns.items() if name == "Feature set" or {*own} != {NOTHING}
    ]
    return headings, list(map(list, zip(*map(columns.__getitem__, headings), strict=True)))


def as_text(overview: Overview) -> str:
    """The table in lines."""
    headings, rows = cells(overview)
    lines = [headings, *([shortened(name), *rest] for name, *rest in rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        name
        + " " * (widths[0] - cell_len(name))
        + "".join(cell.rjust(width + 2) for cell, width in zip(rest, widths[1:], strict=True))
        for name, *rest in lines
    )
