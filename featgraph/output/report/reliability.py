"""The picture of predicted against actual links of held-out nodes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from featgraph.output.report.figures import shortened
from featgraph.questions.results.evaluation import Array, Run

# A range of probabilities is drawn if its links are this many, and its prediction this exact.
FEWEST_LINKS, MOST_ERROR = 10, 0.3


def reliability(axes: Axes, row: Run, bins: list[Array]) -> None:
    """The share of links against the mean probability, in ranges of that, on log scales."""
    pairs, predicted, actual, variance = bins
    # A range in which no non-link was sampled has no variance, and no estimate of its pairs.
    is_sampled = (variance > 0) | (not variance.any())
    is_exact = is_sampled & (np.sqrt(variance) <= MOST_ERROR * predicted)
    shown = is_exact & (actual >= FEWEST_LINKS) & (predicted > 0)
    x, y = predicted[shown] / pairs[shown], actual[shown] / pairs[shown]
    limits = min(x.min(initial=0.1), y.min(initial=0.1)) / 2, 1.3
    axes.plot(limits, limits, color="0.6", linewidth=0.8, linestyle=":")
    axes.plot(x, y, color="#2166ac", linewidth=0.8)
    axes.scatter(x, y, s=6 + 200 * actual[shown] / max(actual.sum(), 1), color="#2166ac")
    axes.set(xscale="log", yscale="log", xlim=limits, ylim=limits)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(lambda value, _: f"{value:g}")
        axis.set_minor_formatter("")
        axis.set_major_locator(LogLocator(numticks=4))
    axes.set(xlabel="Predicted probability", ylabel="Share that are links")
    title = f"{row.feature_set}, {row.method}: {row.predicted_over_actual:.2f}"
    axes.set_title(shortened(title), loc="left", fontsize=9.5)
