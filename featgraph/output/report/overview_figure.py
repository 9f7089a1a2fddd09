"""The figure that opens an analysis: each feature set's factor, and how well it predicts."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from featgraph.output.report.figures import Drawing, ratio_axis, shortened
from featgraph.output.report.overview_table import aupr
from featgraph.questions.results.evaluation import EvaluationResult
from featgraph.questions.results.overview import Overview

# They differ in lightness, so they also print in grey.
INK, FAINT = "#174a7e", "#9aa3ad"
NAME_LENGTH = 24
# An interval that reaches further is cut at the edge.
WIDEST_RATIO = 1e4


def overview_figure(overview: Overview) -> Figure:
    """A row for each set. What cannot be told from chance is drawn in grey."""
    rows, widths = overview.rows, []
    if overview.effects:
        widths.append(3)
    if overview.evaluation:
        widths.append(2)
    names = [shortened(row.name, NAME_LENGTH) for row in rows]
    size = 4.6 + 0.07 * max(map(len, names)), 0.75 + 0.27 * len(rows)
    figure = Drawing(figsize=size, layout="constrained")
    grid = {"width_ratios": widths, "wspace": 0.1}
    [panels] = figure.subplots(1, len(widths), sharey=True, squeeze=False, gridspec_kw=grid)
    if overview.effects:
        _factors(panels[0], overview)
    if overview.evaluation:
        _predictions(panels[-1], overview, overview.evaluation)
    panels[0].set_yticks(range(len(rows)), names)
    for axes in panels:
        axes.set_ylim(len(rows) - 0.4, -0.6)
        axes.tick_params(axis="y", length=0)
        axes.spines["left"].set_visible(False)
    return figure


def _factors(axes: Axes, overview: Overview) -> None:
    ends = [1 / 1.5, 1.5]
    for place, row in enumerate(overview.rows):
        assert row.effect is not None
        low, times, high = row.effect.low, row.effect.times, row.effect.high
        if low is None or times is None or high is None:
            words = "all links share it" if row.effect.links else "no link shares it"
            words = words if row.evidence == "absolute" else "no factor"
            where = axes.get_yaxis_transform()
            blank = {"facecolor": "white", "linewidth": 0, "pad": 1}
            axes.text(0.5, place, words, transform=where, ha="center", va="center", bbox=blank)
            continue
        colour = INK if row.evidence == "clear" else FAINT
        axes.plot([low, times, high], [place] * 3, "o-", markevery=[1], markersize=4, color=colour)
        ends += [times, max(low, times / WIDEST_RATIO), min(high, times * WIDEST_RATIO)]
    axes.set(xscale="log", xlim=(min(ends) / 1.1, max(ends) * 1.1))
    ratio_axis(axes)
    axes.set_xlabel("Times the rate of links if shared,\nwith 95% interval")


def _predictions(axes: Axes, overview: Overview, evaluation: EvaluationResult) -> None:
    chance = evaluation.chance
    for place, row in enumerate(overview.rows):
        assert row.prediction is not None
        value = row.prediction.aupr
        axes.barh(place, value - chance, 0.55, chance, color=INK if row.predicts else FAINT)
        axes.text(max(value, chance) + 0.012, place, aupr(row), va="center", size=8)
    axes.axvline(chance, color="black", linewidth=0.6, linestyle=(0, (3, 2)))
    lowest = min(row.aupr for row in evaluation.ranking)
    axes.set_xticks([0.5, 0.75, 1], ["0.5", "0.75", "1"])
    axes.set(
        xlim=(min(lowest, 0.5) - 0.01, 1),
        xlabel=f"AUPR against\n{evaluation.spec.null.adjective} non-links",
    )
