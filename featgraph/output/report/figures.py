"""The report's figures. Labels are drawn as typed: nothing in them is read as mathematics."""

import contextlib
import io
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

import matplotlib
import numpy as np
from matplotlib import font_manager, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font

from featgraph.output.clusters import cluster_order
from featgraph.questions.results.evaluation import Array, Run
from featgraph.questions.results.weights import WeightBlock
from featgraph.store.progress import log
from featgraph.wording import printable

T = TypeVar("T")

LABEL_LENGTH, PANELS_IN_A_ROW = 48, 3
MARGIN_INCHES = 0.1
NOT_SIGNIFICANT = "#e4e4e4"
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "font.size": 9,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,  # Many journals refuse the default, Type 3.
    "svg.hashsalt": "featgraph",
    "axes.spines.top": False,
    "axes.spines.right": False,
}


class Drawing(Figure):
    """A figure that is saved whole, with its text as text, and shows itself in a notebook."""

    def savefig(self, fname: Any, **options: Any) -> None:
        options.setdefault("bbox_inches", "tight")
        with matplotlib.rc_context(_STYLE):
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=110)
        return picture.getvalue()


@contextlib.contextmanager
def style(labels: Sequence[str]) -> Iterator[None]:
    """Draw with fonts that, as far as this machine allows, have the letters of the labels."""
    families = ["DejaVu Sans"]
    lacking = {ord(c) for label in labels for c in label if c.isprintable()}
    lacking -= FT2Font(font_manager.findfont(families[0])).get_charmap().keys()
    for font in sorted(
        font_manager.fontManager.ttflist, key=lambda f: ("Sans" not in f.name, f.name)
    ):
        if (
            lacking
            and font.weight == 400
            and font.style == "normal"
            and "Last Resort" not in font.name
        ):
            with contextlib.suppress(OSError, RuntimeError):
                if letters := lacking & FT2Font(font.fname).get_charmap().keys():
                    families.append(font.name)
                    lacking -= letters
    settings: dict[Any, Any] = _STYLE | {"font.family": [*families, "sans-serif"]}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def as_svg(figure: Figure) -> str:
    """A figure as an element for an HTML page. The browser draws its text."""
    text = io.StringIO()
    no_metadata = dict.fromkeys(("Date", "Creator", "Format", "Type"))
    # To find the tight box by itself, matplotlib would draw the figure twice.
    box = "tight" if figure.get_layout_engine() else figure.get_tightbbox().padded(MARGIN_INCHES)
    figure.savefig(text, format="svg", metadata=no_metadata, bbox_inches=box)
    svg = text.getvalue()
    return re.sub(r' xmlns(:xlink)?="[^"]*"', "", svg[svg.index("<svg") :], count=2)


def save(figure: Figure, path: Path) -> None:
    """Write a figure in the format of the file's ending."""
    undated = {"CreationDate": None} if path.suffix == ".pdf" else None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(path, dpi=200, metadata=undated)
    if path.suffix != ".svg" and any("missing from" in str(w.message) for w in caught):
        log.warning(f"{path.name}: no installed font has some of its letters. Use SVG for those.")


def shortened(label: str, most: int = LABEL_LENGTH) -> str:
    """A label cut in the middle to fit an axis."""
    label, head = printable(label), most // 3
    return label if len(label) <= most else f"{label[:head]}…{label[head + 1 - most :]}"


def ratio_axis(axes: Axes) -> None:
    """Mark 1 on a logarithmic x axis, and write its ticks as plain numbers."""
    axes.axvline(1, color="black", linewidth=0.6, linestyle=(0, (3, 2)))
    low, high = axes.get_xlim()
    steps = (1,) if high / low >= 300 else (1, 2, 5) if high / low > 5 else (1, 1.5, 2, 3, 5, 7)
    axes.xaxis.set_major_locator(ticker.LogLocator(subs=steps, numticks=7))
    axes.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,g}"))
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())


def panels(draw: Callable[[Axes, Run, T], None], parts: Sequence[tuple[Run, T]]) -> Figure:
    """A small panel for each of some rows of an evaluation."""
    rows = -(-len(parts) // PANELS_IN_A_ROW)
    columns = -(-len(parts) // rows)
    figure = Drawing(figsize=(3 * columns, 2.7 * rows), layout="tight" if parts[1:] else None)
    for place, (row, part) in enumerate(parts, 1):
        draw(figure.add_subplot(rows, columns, place), row, part)
    return figure


def pr_curves(axes: Axes, row: Run, curves: Sequence[tuple[Array, Array]]) -> None:
    """Precision against recall, a line for each fold."""
    axes.axhline(0.5, color="0.6", linewidth=0.8, linestyle=":")
    colours = matplotlib.colormaps["viridis"](np.linspace(0, 0.85, len(curves)))
    for (recall, precision), colour in zip(curves, colours, strict=True):
        axes.plot(recall, precision, color=colour, linewidth=0.9, alpha=0.85)
    axes.set(xlim=(0, 1), ylim=(0, 1.02), xlabel="Recall", ylabel="Precision")
    title = f"{row.feature_set}, {row.method}: {row.aupr:.3f}"
    axes.set_title(shortened(title), loc="left", fontsize=9.5)


def label_matrix(axes: Axes, labels: Sequence[str], undirected: bool) -> None:
    """Name the rows and the columns of a square of cells, the first row at the top."""
    places, names = np.arange(len(labels)) + 0.5, list(map(shortened, labels))
    slant: dict[str, Any] = {"rotation": 55, "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks(places, names, fontsize=8, **slant if max(map(len, names)) > 5 else {})
    axes.set_yticks(places, names, fontsize=8)
    axes.set(xlim=(0, len(labels)), ylim=(len(labels), 0))
    if not undirected:
        axes.set(xlabel="Target feature", ylabel="Source feature")
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)


def heat_map(block: WeightBlock, is_clustered: bool = True) -> Figure:
    """W on a blue-white-red scale that is white at the neutral weight."""
    w, stored, labels, model = block.w, block.stored, block.labels, block.model
    neutral, shown = model.neutral_weight, np.ma.masked_array(w, ~stored & model.method.tests_cells)
    # A strong diagonal, the floor of absent cells, or an outlier would wash out all other cells.
    stored = stored & ~np.eye(len(w), dtype=np.bool_)
    reach = float(np.quantile(np.abs(w[stored] - neutral), 0.995)) if stored.any() else 1.0
    reach = reach or 1.0
    order = cluster_order(np.clip(w - neutral, -reach, reach)) if is_clustered else range(len(w))
    side = max(2.5, 0.19 * len(w))
    figure = Drawing(figsize=(side, side))
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_facecolor(NOT_SIGNIFICANT)
    mesh = axes.pcolormesh(
        shown[np.ix_(order, order)], cmap="RdBu_r", vmin=neutral - reach, vmax=neutral + reach
    )
    label_matrix(axes, [labels[feature] for feature in order], model.undirected)
    bar = figure.colorbar(mesh, cax=figure.add_axes((1.04, 0.25, 0.15 / side, 0.5)), extend="both")
    bar.set_label("fewer links  ←  weight  →  more links")
    if bar.solids:
        bar.solids.set(rasterized=False, edgecolor="face")
    return figure
