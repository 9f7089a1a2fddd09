"""The figure of what each feature set explains, in its three parts."""

from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure
from matplotlib.patches import Patch

from featgraph.report.figures import shortened
from featgraph.results.split import PARTS, Split

# They differ in lightness, so they also print in grey.
_COLOURS = ("#cfd4da", "#6aa5d1", "#a31626")
_MEANINGS = ("", ": shared features", " between different features")
# A part that is narrower than this, in AUPR, has no room for its share.
LABELLED_GAIN = 0.022
GAP = 0.005


def bars(splits: Mapping[str, Sequence[Split]]) -> Figure:
    """A bar from chance to the AUPR, for each feature set and kind of non-links."""
    rows = sum(len(own) + 0.9 for own in splits.values())
    figure = Figure(figsize=(7.2, 0.95 + 0.27 * rows), layout="constrained")
    axes, y, ticks = figure.subplots(), 0.0, {}
    for name, own in splits.items():
        axes.text(0.5 + GAP, y + 0.1, shortened(name), weight="bold", va="center")
        for split in own:
            y += 1
            ticks[y], left = split.null.adjective + " non-links" * (split is own[0]), split.chance
            for gain, colour in zip(split.gains, _COLOURS, strict=True):
                axes.barh(y, gain, 0.8, left, color=colour)
                if split.explains and gain >= LABELLED_GAIN:
                    ink = "white" if colour == _COLOURS[-1] else "black"
                    share = f"{gain / sum(split.gains):.0%}"
                    axes.text(
                        left + gain / 2, y, share, ha="center", va="center", color=ink, size=8
                    )
                left += gain
            axes.text(left + GAP, y, f"{split.aupr:.2f}", va="center", size=8)
        y += 0.9
    axes.set_yticks(list(ticks), list(ticks.values()))
    axes.set(
        xlim=(0.5, 1), ylim=(y - 0.2, -0.5), xlabel="AUPR on the links of unseen nodes, from chance"
    )
    axes.tick_params(axis="y", length=0)
    parts = zip(PARTS, _MEANINGS, _COLOURS, strict=True)
    keys = [Patch(color=colour, label=part + meaning) for part, meaning, colour in parts]
    figure.legend(handles=keys, loc="outside upper center", ncols=3, frameon=False)
    return figure
