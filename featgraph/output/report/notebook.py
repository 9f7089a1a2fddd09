"""Showing a report in the output of a notebook's cell."""

import html
import sys

HEIGHT_PIXELS = 900


def show(page: str) -> None:
    """Display a page if this runs in a notebook. A frame keeps its styles to itself."""
    ipython = sys.modules.get("IPython")
    if ipython is None or not hasattr(ipython.get_ipython(), "kernel"):
        return
    frame = (
        f'<iframe title="featgraph report" sandbox width="100%" height="{HEIGHT_PIXELS}" '
        f'style="border: 0" srcdoc="{html.escape(page)}"></iframe>'
    )
    ipython.display.display({"text/html": frame, "text/plain": "<featgraph report>"}, raw=True)
