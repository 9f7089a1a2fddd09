"""Pajek: sections that open with a star, in which vertices are numbered from 1.

`*Vertices` gives their number and any labels. `*Arcs` are directed and `*Edges` are not, and both
also come as `list`s of neighbours; a `*Matrix` is directed. A `*Partition` or `*Vector` has a value
for each vertex, and so has a `.clu` or `.vec` file, which has no other section than `*Vertices`.
A link belongs to the relation that its section names, as in `*Arcs :2 "advice"`, or that it opens
with, as in `2: 7 9`.

networkx reads only some of these sections, and takes the heading of a second one for a link.
"""

import html
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from featgraph.errors import FeatgraphError, quoted
from featgraph.ingest.files import PER_NODE, File
from featgraph.ingest.graphs.whole_graph import GraphBuilder
from featgraph.ingest.tables import Graph, Table, cell_text, python_values

_START = re.compile(rb"(?i)(\s*+(%|/\*).*+)*+\s*+\*(vertices\s+\d|network\b|partition\b)")
_WORD = re.compile(r'"((?:[^"\\]|\\.)*)"(?!\S)|"([^"]*)"|(\S+)')
_SHAPES = {"ellipse", "box", "diamond", "triangle", "cross", "empty", "house", "man", "woman"}
_DRAWING = {"s_size", "x_fact", "y_fact", "phi", "r", "q", "ic", "bc", "bw", "lc", "la", "lr"}
_DRAWING |= {"lphi", "fos", "font", "url"}
# What may follow the ends of a link that has no weight.
_STYLES = {"w", "c", "p", "s", "a", "ap", "l", "lp", "lr", "lphi", "lc", "la", "fos", "font"}
_LINKS = ("arcs", "edges", "arcslist", "edgeslist", "matrix")
_OF_VERTICES = ("partition", "vector", "permutation")
_COSTS = {b"": 4, b"\n": 400, b" ": 200, b"\t": 200}


@dataclass
class _Section:
    line: int
    kind: str
    words: list[str]
    rows: list[tuple[int, list[str]]] = field(default_factory=list)
    relation: str = ""


class _LineError(ValueError):
    """The number of a line, and what is wrong with it."""


def claims(file: File) -> bool:
    return bool(_START.match(file.ascii_start))


def read(file: File) -> Graph | Table:
    sections = list(_sections(file.whole_text("Pajek", _COSTS)))
    try:
        if any(section.kind in _LINKS for section in sections):
            return _graph(file, sections)
        if file.options.role == "edges":
            raise file.refusal("has no *Arcs or *Edges. Give a partition to --features.")
        values = _values(sections[-1])
    except _LineError as error:
        line, fault = error.args
        raise FeatgraphError(f"{file.name}, line {line:,}: {fault}. Mend it.") from None
    table = python_values.table_of(file, [values], ["feature"], notes=["Pajek"])
    return table.numbered(in_order_of="listing")


def _sections(text: str) -> Iterator[_Section]:
    section = None
    for number, line in enumerate(text.split("\n"), start=1):
        line = line.strip()
        if not line or line.startswith(("%", "/*")):
            continue
        words = [*map(_word, _WORD.finditer(line))] if '"' in line else line.split()
        if line[0] == "*":
            section = _Section(number, words[0][1:].lower(), words[1:])
            yield section
        elif section:
            section.rows.append((number, words))


def _word(found: re.Match[str]) -> str:
    if found[1] is None:
        return found[3] or found[2]
    # Pajek and igraph write a character by its number, as HTML does. igraph doubles a backslash.
    unescaped = re.sub(r"&#\d{1,6};", lambda entity: html.unescape(entity[0]), found[1])
    return re.sub(r'\\(["\\])', r"\1", unescaped)


def _whole(line: int, word: str, most: int, least: int = 1) -> int:
    if not (word.isascii() and word.isdigit() and len(word) < 19 and least <= int(word) <= most):
        raise _LineError(line, f"{quoted([word])} is not a number from {least} to {most:,}")
    return int(word)


def _count(section: _Section) -> int:
    if section.kind != "vertices" or not section.words:
        raise _LineError(section.line, "*Vertices and their number must come first")
    return _whole(section.line, section.words[0], 10**18, least=0)


def _values(section: _Section) -> list[str]:
    count = _count(section)
    if count != len(section.rows) or any(len(w) > 1 for _, w in section.rows):
        raise _LineError(section.line, f"one value must follow for each of {count:,} vertices")
    return [words[0] for _, words in section.rows]


def _graph(file: File, sections: list[_Section]) -> Graph:
    vertices, *others = (section for section in sections if section.kind != "network")
    count, linking = _count(vertices), [one for one in others if one.kind in _LINKS]
    file.reserve(f"declares {count:,} nodes", count * PER_NODE)
    relations = _relations(linking)
    if len({*relations.values()}) > 1 and file.options.takes_weights:
        file = replace(file, options=replace(file.options, kind=file.options.kind or "relation"))
    graph = GraphBuilder(file, {number: {"label": str(number)} for number in range(1, count + 1)})
    for line, (number, *words) in vertices.rows:
        graph.nodes[_whole(line, number, count)] |= _attributes(words)
    # In a network of two modes, a matrix has the first mode's rows and the second's columns.
    first_mode = _whole(vertices.line, vertices.words[1], count, 0) if vertices.words[1:] else 0
    for above, section in itertools.pairwise([vertices, *others]):
        if section.kind == "vertices" and above.kind in _OF_VERTICES:
            title = re.sub(r"\.(clu|vec)$", "", " ".join(above.words)) or above.kind
            if above.kind == "permutation" or _count(section) != count:
                file.note(f"left out the {above.kind} {quoted([title])}.")
                continue
            for own, value in zip(graph.nodes.values(), _values(section), strict=True):
                own[title] = value
        elif section.kind == "matrix":
            _add_matrix(graph, section, first_mode, relations.get(section.relation, ""))
        elif section.kind in _LINKS:
            _add_links(graph, section, relations)
        elif section.kind not in (*_OF_VERTICES, "cluster", "hierarchy", "description"):
            fault = f"{quoted([f'*{section.kind}'])} is not part of the file's first network"
            raise _LineError(section.line, f"{fault}, and one network is read")
    graph.is_undirected_if_empty = all(not one.kind.startswith("arcs") for one in others)
    called = "label" if graph.name_by(["label"]) else "number, since labels repeat"
    for own in graph.nodes.values():
        own |= {"name": own.pop("label")} if "label" in own else {}
    whole = graph.graph(f"Pajek, with nodes called by their {called}")
    whole.edges.is_matrix = all(one.kind == "matrix" for one in linking)
    return whole


def _relations(sections: list[_Section]) -> dict[str, str]:
    """The name of each relation by its number. Matrices that have none are numbered in turn."""
    matrices, names = [one for one in sections if one.kind == "matrix"], dict[str, str]()
    for number, one in enumerate(matrices if matrices[1:] else (), start=1):
        one.relation = str(number)
    for one in sections:
        if found := re.match(r": ?(\d+) ?(.*)", " ".join(one.words)):
            one.relation = found[1]
            names |= {found[1]: found[2]} if found[2] else {}
    used = (_marked(words, one)[0] for one in sections for _, words in one.rows)
    return {number: names.get(number, number) for number in used}


def _marked(words: list[str], section: _Section) -> tuple[str, list[str]]:
    """A link's relation, and its other words."""
    return (words[0][:-1], words[1:]) if words[0][-1:] == ":" else (section.relation, words)


def _is_drawing(word: str) -> bool:
    return cell_text.is_number(word) or word.lower() in _SHAPES or word[:1] == "["


def _attributes(words: list[str]) -> dict[str, str]:
    """A label, then any place and shape, then keys and values."""
    rest = [*itertools.dropwhile(_is_drawing, words[1:])]
    pairs = zip(rest[::2], rest[1::2], strict=False)
    own = {key: value for key, value in pairs if key.lower() not in _DRAWING}
    return own | ({"label": words[0]} if words else {})


def _add_links(graph: GraphBuilder, section: _Section, relations: dict[str, str]) -> None:
    is_list, count = section.kind.endswith("list"), len(graph.nodes)
    for line, row in section.rows:
        relation, words = _marked(row, section)
        if len(words) < 2 - is_list:
            raise _LineError(line, "a link needs two vertices")
        source, *targets = (_whole(line, word, count) for word in words[: None if is_list else 2])
        is_bare = is_list or not words[2:] or words[2].lower() in _STYLES or words[2][:1] == "["
        own = {"weight": "1" if is_bare else words[2], "relation": relations[relation]}
        for target in targets:
            graph.link(source, target, section.kind.startswith("arcs"), own)


def _add_matrix(graph: GraphBuilder, section: _Section, first_mode: int, relation: str) -> None:
    cells = [(line, word) for line, words in section.rows for word in words]
    height, width = first_mode or len(graph.nodes), len(graph.nodes) - first_mode
    if len(cells) != height * width:
        raise _LineError(section.line, f"the matrix is not {height:,} by {width:,}")
    for place, (line, word) in enumerate(cells):
        if not cell_text.is_number(word):
            raise _LineError(line, f"{quoted([word])} is not a number")
        if float(word.replace(",", ".")):
            row, column = divmod(place, width)
            own = {"weight": word, "relation": relation}
            graph.link(row + 1, first_mode + column + 1, not first_mode, own)
