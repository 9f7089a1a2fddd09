"""A graph among the named arrays of a file, such as SciPy and MATLAB save. Nodes count from 0."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from featgraph.errors import quoted
from featgraph.ingest.files import PER_NODE, File
from featgraph.ingest.tables import Graph, Table, array_tables, python_values

UNNAMED = "matrix"
_LINKS = re.compile(r"adj.*|a|w|net(work)?|graph|edges?(_?index|_?list)?|links", re.IGNORECASE)
_FEATURES = re.compile(r"attr|feat|group|label|^x$", re.IGNORECASE)
_NODE_NAMES = ("node_names", "names")
_NAMES_OF = {"attr": "attr_names", "labels": "class_names"}
# The split of a benchmark, which says nothing about the nodes.
_SPLIT = re.compile(r"train|test|val(id)?(_|$)|mask", re.IGNORECASE)
# A matrix of counts or weights lists features while most of it is 0. A fuller one holds measures.
MOST_FILLED = 0.5
# A full matrix of whole numbers this narrow is a table of codes, such as a year and a house.
MAX_CODE_COLUMNS = 20
# The memory for each byte of an array, and for each entry that is not 0.
PER_BYTE, PER_ENTRY = 3, 45


def contents(file: File, arrays: Mapping[str, Any]) -> Table | Graph:
    """The array that is asked for or, for edges, the graph with its nodes' arrays as features."""
    arrays = {name: array for name, array in arrays.items() if array.ndim in (1, 2)}
    entries = sum(map(array_tables.nonzero, arrays.values()))
    file.reserve(f"has {entries:,} entries", entries * PER_ENTRY)
    if not arrays:
        raise file.refusal("holds no matrix. Check that it is the right file.")
    options, named = file.options, file.named_part("array", list(arrays))
    links = _links(file, arrays, named if options.role == "edges" else None)
    if options.role != "edges" and (named or links is None or len(arrays) == 1):
        return _features(file, arrays, named or _only(file, list(arrays)))
    if links is None:
        links = _only(file, list(arrays))
    edges = array_tables.links(file, arrays[links])
    edges.notes.append(f"links from {quoted([links])}, whose nodes count from 0")
    if edges.is_bipartite or options.prefixes:
        return edges
    graph = _graph(file, arrays, links, edges)
    if options.role == "features" and options.set_name:
        names = [*graph.sets, *(graph.nodes.header or ())[1:]]
        wanted = [name for name in names if name == options.set_name] or names
        name = _only(file, wanted or [links])
        if name in arrays:
            return _features(file, arrays, name)
    return graph


def _only(file: File, names: list[str]) -> str:
    if len(names) > 1:
        raise file.refusal(f"holds {quoted(names[:8])}. Say which, as in {file.naming(names[0])}.")
    return names[0]


def _links(file: File, arrays: Mapping[str, Any], named: str | None) -> str | None:
    square = [n for n, a in arrays.items() if array_tables.is_square(a) and not _FEATURES.search(n)]
    usual = [name for name, array in arrays.items() if _LINKS.fullmatch(name) and array.ndim == 2]
    found = [named] if named else usual or square
    return _only(file, found) if found and file.options.role == "edges" else next(iter(found), None)


def _features(file: File, arrays: Mapping[str, Any], name: str) -> Table:
    # The heading names the set, and with `feature` the file does.
    array, title = arrays[name], "feature" if name == UNNAMED else name
    if array_tables.is_vector(array):
        return python_values.table_of(file, [_labels(arrays, name)], [title]).numbered()
    names = arrays.get(_NAMES_OF.get(name, ""))
    table = array_tables.features(file, array, names)
    table.notes.append(f"features from {quoted([name])}, whose nodes count from 0")
    if table.is_pairs:
        return replace(table, header=["node", title])
    if array.shape[1] > 2:
        return replace(table, header=[f"{name}.{n + 1}" for n in range(array.shape[1])]).numbered()
    return table


def _labels(arrays: Mapping[str, Any], name: str) -> list[Any]:
    values, names = array_tables.plain(arrays[name].ravel()), arrays.get(_NAMES_OF.get(name, ""))
    if names is None or not all(value in range(len(names)) for value in values):
        return values
    return [str(names[value]) for value in values]


def _graph(file: File, arrays: Mapping[str, Any], links: str, edges: Table) -> Graph:
    adjacency = arrays[links]
    count = adjacency.shape[0] if array_tables.is_square(adjacency) else int(adjacency.max()) + 1
    file.reserve(f"declares {count:,} nodes", count * PER_NODE)
    columns: dict[str, Any] = {"node": range(count)}
    sets, left_out = {}, []
    for name, array in arrays.items():
        if name == links or name in _NAMES_OF.values() or _SPLIT.search(name):
            continue
        if array_tables.is_vector(array) and array.size == count:
            columns["name" if name in _NODE_NAMES else name] = _labels(arrays, name)
        elif array.ndim < 2 or array.shape[0] != count:
            if min(array.shape) > 1 or max(array.shape) > count / 2:
                left_out.append(name)
        elif array_tables.is_square(array) and not _FEATURES.search(name):
            left_out.append(name)  # It holds links of another kind.
        elif array_tables.is_binary(array) or array_tables.filled(array) <= MOST_FILLED:
            sets[name] = _features(file, arrays, name)
        elif array.shape[1] <= MAX_CODE_COLUMNS and array_tables.is_whole(array):
            dense = array.toarray() if array_tables.is_sparse(array) else array
            for number, column in enumerate(np.transpose(dense), start=1):
                columns[f"{name}.{number}"] = array_tables.plain(column)
        else:
            left_out.append(name)
    if left_out and file.options.part is None:
        file.warn(
            f"left out {quoted(left_out)}, as neither features nor labels of the "
            f"{count:,} nodes. {file.naming(links)} says so."
        )
    nodes = python_values.table_of(file, list(columns.values()), list(columns))
    return Graph(edges, nodes, sets)
