"""GraphML: XML with a `node` and an `edge` element for each, and `key`s that name attributes.

The file is read whole.
"""

import re
from xml.etree import ElementTree

from featgraph.errors import FeatgraphError
from featgraph.ingest import python_values
from featgraph.ingest.named_file import File
from featgraph.ingest.table import Graph


def claims(file: File) -> bool:
    # Without its zero bytes, UTF-16 reads as ASCII here.
    start = file.start.replace(b"\0", b"")
    return bool(re.match(rb"\W*<.*<graphml|\W*<graphml", start, re.DOTALL))


def read(file: File) -> Graph:
    name = file.name
    titles: dict[str | None, str] = {}
    defaults: dict[str, str | None] = {}
    nodes: dict[str | None, dict[str, str | None]] = {}
    edges: list[tuple[str | None, str | None]] = []
    directions: set[str | None] = set()
    default = "true"
    try:
        for _, element in ElementTree.iterparse(file.unpacked):
            tag = element.tag.rpartition("}")[2]
            if tag == "key" and element.get("for", "all") in ("node", "all"):
                if title := element.get("attr.name"):
                    titles[element.get("id")] = title
                    defaults[title] = element.findtext("{*}default")
            elif tag == "node":
                data = (d for d in element.findall("{*}data") if d.get("key") in titles)
                nodes[element.get("id")] = defaults | {titles[d.get("key")]: d.text for d in data}
                element.clear()
            elif tag == "edge":
                edges.append((element.get("source"), element.get("target")))
                directions.add(element.get("directed"))
                element.clear()
            elif tag == "graph" and element.get("edgedefault") == "undirected":
                default = "false"
    except ElementTree.ParseError as error:
        raise FeatgraphError(f"{name} is not valid GraphML: {error}. Export it again.") from error
    directions = {direction or default for direction in directions} or {default}
    if len(directions) > 1:
        raise FeatgraphError(f"{name} mixes directed and undirected edges. Export it as one kind.")
    return python_values.graph_of(file.session, name, edges, nodes, directions == {"false"})
