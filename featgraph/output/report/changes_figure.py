"""The figure of a comparison: a row for each cell or set, with its interval in each group."""

import itertools
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from featgraph.output.report.figures import Drawing, ratio_axis, shortened
from featgraph.output.report.forest import LETTER, LINE, MARGIN, ROW_GAP, WIDTH, wrapped
from featgraph.questions.results.comparison import Change

# In inches.
STEP, TOP, AXIS, KEY_LINE = 0.075, 0.22, 0.5, 0.18
FEWEST_LETTERS, KEYS_IN_A_LINE, KEY_LETTERS = 12, 5, 18
_MARKERS = "osD^v"


def changes_figure(
    changes: Sequence[Change], labels: list[list[str]], headings: list[str], groups: list[str]
) -> Figure:
    """Each row has a label under each heading. Groups differ in colour, marker and height."""
    lines = [[wrapped(label) for label in row] for row in labels]
    longest = (
        max(len(line) for own in column for line in own) for column in zip(*lines, strict=True)
    )
    widths = [MARGIN + LETTER * max(letters, FEWEST_LETTERS) for letters in longest]
    lefts = [0.0, *itertools.accumulate(widths)]
    heights = [ROW_GAP + max(LINE * max(map(len, row)), STEP * len(groups)) for row in lines]
    bottom = AXIS + KEY_LINE * -(-len(groups) // KEYS_IN_A_LINE)
    body, width = sum(heights), max(WIDTH, lefts[-1] + WIDTH / 3)
    figure, whole = Drawing(figsize=(width, TOP + body + bottom)), TOP + body + bottom
    left = lefts[-1] / width
    axes = figure.add_axes((left, bottom / whole, 0.99 - left, body / whole), xscale="log")

    def write(y: float, texts: Sequence[str], colour: str = "black") -> None:
        for x, text in zip(lefts, texts, strict=False):
            figure.text(x / width, 1 - (TOP + y) / whole, text, va="center", size=7.5, color=colour)

    colours = matplotlib.colormaps["viridis"](np.linspace(0.78, 0.05, len(groups)))
    marks = [
        {"color": colour, "marker": marker, "markersize": 3.4, "linewidth": 0.9}
        for colour, marker in zip(colours, itertools.cycle(_MARKERS), strict=False)
    ]
    write(-TOP / 3, headings, "0.35")
    for change, row, top, height in zip(
        changes, lines, np.cumsum([0, *heights]), heights, strict=False
    ):
        figure.add_artist(Line2D([0, 0.99], [1 - (TOP + top) / whole] * 2, color="0.88", lw=0.5))
        write(top + height / 2, ["\n".join(own) for own in row])
        for place, (times, low, high, links) in enumerate(change.estimates):
            if times and low and high:
                y = top + height / 2 + STEP * (place - (len(groups) - 1) / 2)
                hollow: dict[str, Any] = {} if links else {"markerfacecolor": "white"}
                axes.plot([low, times, high], [y] * 3, markevery=[1], **marks[place] | hollow)
    ratio_axis(axes)
    axes.set(ylim=(body, 0), yticks=[], facecolor="none")
    axes.set_xlabel("Factor in each group, with 95% interval", size=8)
    axes.tick_params(labelsize=7.5)
    axes.spines["left"].set_visible(False)
    figure.legend(
        [Line2D([], [], **mark) for mark in marks],
        [shortened(group, KEY_LETTERS) for group in groups],
        loc="lower right",
        ncols=min(len(groups), KEYS_IN_A_LINE),
        frameon=False,
        fontsize=7.5,
    )
    return figure
