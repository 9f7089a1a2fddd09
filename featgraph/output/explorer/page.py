"""Writing the page: one HTML file with the data, the charting library and our own scripts."""

import base64
import graphlib
import hashlib
import re
from importlib.resources import files
from pathlib import Path

import jinja2
import pyarrow as pa
from plotly.offline import get_plotlyjs

from featgraph.errors import FeatgraphError, counted
from featgraph.output.explorer import data, text
from featgraph.questions.results.exploration import Exploration, Limits
from featgraph.store.new_files import output_file
from featgraph.store.progress import log, said_once
from featgraph.store.session import Reader
from featgraph.version import __version__

MOST_BYTES, MOST_FEATURES = 20_000_000, 100_000
# No more cells than these would fit, so no more are read.
MOST_CELLS = 1_000_000
_IMPORT = re.compile(r'^import [^;]*? from "\./(\w+\.js)";\n', re.MULTILINE)
_SCHEMA = pa.schema({"model": pa.string(), "cells": pa.int64(), "left_out": pa.int64()})


def explore(
    read: Reader, output: Path, models: list[str], max_cells: int, names_nodes: bool
) -> pa.Table:
    """Write the page, with fewer cells if it would be too large. Return a row for each model."""
    limits = Limits(min(max_cells, MOST_CELLS), MOST_FEATURES)
    with said_once():
        while True:
            exploration = Exploration.read(read, models, limits, names_nodes)
            parts = data.Parts()
            index = data.index(exploration, parts)
            page = _render(index, parts).encode()
            if len(page) < MOST_BYTES:
                break
            packed = sum(map(len, parts.places))
            limits = _smaller(exploration, 0.9 * (MOST_BYTES - len(page) + packed) / packed)
    selections = exploration.selections
    with read():  # A session explains a failure to write, and knows whether notices are wanted.
        with output_file(output) as place:
            place.write_bytes(page)
        for sentence in (line for one in selections for line in text.left_out(one)):
            log.info(sentence)
        cells = counted(sum(len(one.cells) for one in selections), "cell")
        log.info(f"Wrote the page {output}: {len(page) / 1e6:.1f}MB, with {cells}.")
    if any(one.examples for one in selections):
        log.warning(f"{output} names nodes in its example links. Mind that before you share it.")
    rows = [(one.model.name, one.held, one.sizes.stored - one.held) for one in selections]
    return pa.Table.from_pylist(
        [dict(zip(_SCHEMA.names, row, strict=True)) for row in rows], _SCHEMA
    )


def _smaller(exploration: Exploration, share: float) -> Limits:
    """Limits within which the data should take this share of their present size."""
    cells = sum(len(one.cells) for one in exploration.selections)
    features = max((len(one.features) for one in exploration.selections), default=0)
    if share <= 0 or (not cells and features <= 1):
        raise FeatgraphError(
            f"The page would have over {MOST_BYTES // 10**6}MB even without cells. "
            "Name the models that it should show with --model."
        )
    # Names give way only once there is not even a cell for each feature.
    is_short = cells * share < features
    return Limits(int(cells * share), max(int(features * share), 1) if is_short else features)


def _own_script() -> str:
    """Our modules as one, each after those that it imports. Their top-level names are distinct."""
    folder = (files(__package__) / "scripts").iterdir()
    sources = {one.name: one.read_text("utf-8") for one in sorted(folder, key=lambda f: f.name)}
    imports = {name: _IMPORT.findall(source) for name, source in sources.items()}
    joined = "\n".join(sources[name] for name in graphlib.TopologicalSorter(imports).static_order())
    return re.sub(r"(?m)^export ", "", _IMPORT.sub("", joined))


def _render(index: data.Json, parts: data.Parts) -> str:
    """The page. Its policy lets only these two scripts run, and nothing reach the network."""
    scripts = {"library": get_plotlyjs(), "own": _own_script()}
    digests = (hashlib.sha256(script.encode()).digest() for script in scripts.values())
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    template = environment.from_string((files(__package__) / "page.html.jinja").read_text("utf-8"))
    return template.render(
        index=index,
        parts=parts.places,
        scripts=scripts,
        hashes=[base64.b64encode(digest).decode() for digest in digests],
        style=(files(__package__) / "page.css").read_text("utf-8"),
        version=__version__,
    )
