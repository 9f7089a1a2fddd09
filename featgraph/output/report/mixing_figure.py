"""The figure of a whole mixing matrix, with each cell's ratio written in it."""

from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from featgraph import wording
from featgraph.output.report.figures import NOT_SIGNIFICANT, Drawing, label_matrix
from featgraph.questions.results.mixing import MixingMatrix

CELL_WIDTH, CELL_HEIGHT = 0.52, 0.3  # in inches
# Ratios beyond this one, or its inverse, have the deepest colour.
DEEPEST = 10
_SCALE = matplotlib.colormaps["RdBu_r"]
_UNTESTED: dict[str, Any] = {
    "facecolor": "white",
    "edgecolor": "0.82",
    "hatch": "///",
    "linewidth": 0,
}


def mixing_figure(matrix: MixingMatrix) -> Figure:
    """Significant cells have a colour, the other tested ones are grey, and the rest hatched."""
    count = len(matrix.labels)
    figure = Drawing(figsize=(CELL_WIDTH * count, CELL_HEIGHT * count))
    axes = figure.add_axes((0, 0, 1, 1))
    axes.add_patch(Rectangle((0, 0), count, count, zorder=0, **_UNTESTED))
    is_tested = ~np.isnan(matrix.times)
    depths = np.log(np.where(is_tested, matrix.times, 1)).clip(*np.log([1 / DEEPEST, DEEPEST]))
    # Even the weakest significant cell has a tint.
    depths = 0.2 * np.sign(depths) + 0.75 * depths / np.log(DEEPEST)
    colours = _SCALE((1 + depths) / 2)
    colours[~matrix.is_significant] = matplotlib.colors.to_rgba(NOT_SIGNIFICANT)
    colours[~is_tested, 3] = 0
    axes.pcolormesh(colours, edgecolors="white", linewidth=0.6)
    for row, column in np.argwhere(is_tested):
        text = wording.ratio(matrix.times[row, column]) if matrix.links[row, column] else "no link"
        ink = "white" if abs(depths[row, column]) > 0.6 else "black"
        if not matrix.is_significant[row, column]:
            text, ink = f"({text})", "0.35"
        axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", size=7.5, color=ink)
    label_matrix(axes, matrix.labels, matrix.undirected)
    keys = [
        Patch(color=_SCALE(0.8), label="more than expected"),
        Patch(color=_SCALE(0.2), label="fewer than expected"),
        Patch(color=NOT_SIGNIFICANT, label="(not significant)"),
    ]
    if not is_tested.all():
        keys.append(Patch(label="not tested", **_UNTESTED))
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.02, 1), "borderaxespad": 0}
    axes.legend(
        handles=keys, title="Links, times expected", alignment="left", frameon=False, **place
    )
    return figure
