"""GEXF, GML and Pajek, which are known only so that they are not misread as text tables."""

import re
from typing import NoReturn

from featgraph.errors import FeatgraphError
from featgraph.ingest.named_file import File

_MARKS = {"GEXF": rb"<gexf", "GML": rb"(?m)^graph\s*\[", "Pajek": rb"(?im)^\*vertices\s+\d"}


def _format(file: File) -> str | None:
    return next((name for name, mark in _MARKS.items() if re.search(mark, file.start)), None)


def claims(file: File) -> bool:
    return _format(file) is not None


def read(file: File) -> NoReturn:
    raise FeatgraphError(
        f"{file.name} is {_format(file)}, which featgraph does not read. Save it as GraphML, "
        "or read it with networkx and load that graph in Python."
    )
