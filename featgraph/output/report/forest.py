"""The figure of significant interactions: a row for each, with its intervals on a log scale.

It is a page wide and uses no colour, so that a paper can print it.
"""

import math
import re
import textwrap
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from featgraph.output.report.figures import Drawing, ratio_axis
from featgraph.questions.results.interactions import CONFIRMED, Interactions
from featgraph.wording import printable

# In inches.
WIDTH, LINE, ROW_GAP, TITLE, TOP, BOTTOM = 7.2, 0.125, 0.075, 0.27, 0.22, 0.75
LETTER, MARGIN = 0.061, 0.18
FEWEST_LETTERS, LINE_LETTERS, MOST_LINES, MOST_ROWS = 20, 32, 4, 24
_MARKS: dict[str, dict[str, Any]] = {
    "alone": {"color": "0.45", "marker": "o", "markerfacecolor": "white", "markersize": 4},
    "jointly": {"color": "black", "marker": "s", "markersize": 3.2},
}
_MEANINGS = {"alone": "by itself", "jointly": "given the other interactions"}


def wrapped(name: str) -> list[str]:
    """A name in lines, broken where its parts end. Only a very long one loses its middle.

    >>> wrapped("subject.Science.Chemistry.Chemical_elements")
    ['subject.Science.Chemistry.', 'Chemical_elements']
    """
    lines = [""]
    for part in re.findall(r"[^ ./:;,|_-]*[ ./:;,|_-]*", printable(name)):
        for piece in textwrap.wrap(part, LINE_LETTERS, drop_whitespace=False):
            if len(lines[-1] + piece.rstrip()) > LINE_LETTERS:
                lines.append("")
            lines[-1] += piece
    if len(lines) > MOST_LINES:
        lines = [*lines[: MOST_LINES - 2], f"{lines[MOST_LINES - 2]}…", lines[-1]]
    return [line.rstrip() for line in lines]


def forest(interactions: Interactions, is_whole: bool = False) -> Figure:
    """All cells, or the first of the confirmed and of the indirect ones if there are such."""
    kinds = [kind for kind in interactions.groups if is_whole or kind in (*CONFIRMED, "indirect")]
    groups = [interactions.groups[kind] for kind in kinds or interactions.groups]
    while not is_whole and sum(len(group.cells) for group in groups) > MOST_ROWS:
        groups = [
            group._replace(cells=group.cells[: max(len(group.cells) - 1, 1)]) for group in groups
        ]
    cells = [cell for group in groups for cell in group.cells]
    names = {name: wrapped(name) for cell in cells for name in cell[:2]}
    columns = ([cell.source for cell in cells], [cell.target for cell in cells])
    longest = (max(len(line) for name in column for line in names[name]) for column in columns)
    widths = [MARGIN + LETTER * max(letters, FEWEST_LETTERS) for letters in longest]
    heights = {cell: ROW_GAP + LINE * max(len(names[name]) for name in cell[:2]) for cell in cells}
    body = TITLE * len(groups) + sum(heights[cell] for cell in cells)
    figure, whole = Drawing(figsize=(WIDTH, TOP + body + BOTTOM)), TOP + body + BOTTOM
    left = sum(widths) / WIDTH
    axes = figure.add_axes((left, BOTTOM / whole, 0.99 - left, body / whole), xscale="log")

    def write(x: float, y: float, text: str, weight: str = "normal", colour: str = "black") -> None:
        place = (x / WIDTH, 1 - (TOP + y) / whole)
        figure.text(*place, text, va="center", size=7.5, weight=weight, color=colour)

    ends = ("A feature", "with") if interactions.model.undirected else ("From", "to")
    for x, text in zip((0, widths[0]), ends, strict=True):
        write(x, -TOP / 3, text, colour="0.35")
    y = 0.0
    for group in groups:
        part = f" ({len(group.cells)} of {group.total:,})" if group.total > len(group.cells) else ""
        write(0, y + 0.62 * TITLE, group.title + part, "bold")
        y += TITLE
        for cell in group.cells:
            rule = [1 - (TOP + y) / whole] * 2
            figure.add_artist(Line2D([0, 0.99], rule, color="0.88", linewidth=0.5))
            middle, y = y + heights[cell] / 2, y + heights[cell]
            write(0, middle, "\n".join(names[cell.source]))
            write(widths[0], middle, "\n".join(names[cell.target]))
            apart = 0.04 if cell.alone and cell.jointly else 0
            for test, row in (("alone", middle - apart), ("jointly", middle + apart)):
                if estimate := getattr(cell, test):
                    is_open = math.isinf(estimate.high)
                    high = estimate.times**2 / estimate.low if is_open else estimate.high
                    line = [estimate.low, estimate.times, high]
                    if is_open:
                        axes.plot(high, row, ">", markersize=3, color=_MARKS[test]["color"])
                    axes.plot(line, [row] * 3, linewidth=0.9, markevery=[1], **_MARKS[test])
    ratio_axis(axes)
    axes.set(ylim=(body, 0), yticks=[], facecolor="none")
    axes.set_xlabel("Times expected, with 95% interval", size=8)
    axes.tick_params(labelsize=7.5)
    axes.spines["left"].set_visible(False)
    tests = [test for test in _MARKS if getattr(interactions, test)]
    keys = [Line2D([], [], linewidth=0.9, label=_MEANINGS[test], **_MARKS[test]) for test in tests]
    figure.legend(handles=keys, loc="lower right", ncols=2, frameon=False, fontsize=7.5)
    return figure
