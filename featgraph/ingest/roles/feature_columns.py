"""Choosing the node and its features, and naming their sets."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath

from featgraph.errors import quoted
from featgraph.ingest.column_names import FEATURE
from featgraph.ingest.roles import candidates
from featgraph.ingest.roles.candidates import is_matrix, meaning, named_exactly
from featgraph.ingest.roles.node_columns import of_graph
from featgraph.ingest.table import Column, Graph, Table
from featgraph.store.progress import log


@dataclass(frozen=True)
class FeatureColumns:
    """Where one feature set stands: in one column, or as a 0/1 matrix in several."""

    table: Table
    set_name: str
    node: Column
    features: list[Column]
    name: Column | None = None  # where features are ids, what to call them


def for_features(
    contents: Table | Graph, names: Sequence[str] | None, set_name: str | None
) -> list[FeatureColumns]:
    """The feature sets in an input. Without a `set_name`, the columns or the file name them."""
    table = contents.nodes if isinstance(contents, Graph) else contents
    node, *columns = candidates.named(table, names) if names else _find(table, set_name)
    if not columns:
        raise candidates.ambiguous(table, "a column of nodes, then one of features")
    if node.place:
        table.notes.append(f"nodes from column {quoted([node.title])}")
    candidates.note_ignored(table, [node, *columns])
    stem = PurePath(table.name).name.partition(".")[0]
    if is_matrix(columns):
        table.notes.append(f"a 0/1 matrix of {len(columns):,} features")
        return [FeatureColumns(table, set_name or stem, node, columns)]
    if len(columns) == 1:
        title = columns[0].name or ""
        own_name = stem if title.casefold() in ("", "feature", "features") else title
        return [FeatureColumns(table, set_name or own_name, node, columns)]
    prefix = f"{set_name}." if set_name else "" if table.header else f"{stem}."
    return [FeatureColumns(table, prefix + column.title, node, [column]) for column in columns]


def for_attributes(graph: Graph, names: Sequence[str] | None) -> list[FeatureColumns]:
    """A feature set for each of a graph's node attributes that is named, or holds categories."""
    table, (node, *attributes) = graph.nodes, graph.nodes.columns
    display_name = of_graph(graph).name
    if names:
        wanted = candidates.named(table, names)
    else:
        wanted = [c for c in attributes if c.values and not c.has_fractions and c != display_name]
    if others := [c.title for c in attributes if c not in (*wanted, display_name)]:
        log.info(f"{table.name}: node attributes not taken as features: {quoted(others)}.")
    return [FeatureColumns(table, c.title, node, [c]) for c in attributes if c in wanted]


def _find(table: Table, set_name: str | None) -> list[Column]:
    if table.is_pairs:
        return table.columns[:2]
    node = candidates.find_node(table)
    others = [column for column in candidates.in_use(table) if column != node]
    others = [column for column in others if not candidates.is_index(column)] or others
    exact = named_exactly(table, set_name or "feature") or named_exactly(table, "feature")
    if exact and exact != [node]:
        return [node, exact[0]]
    if len(others) < 2 or (is_matrix(others) and node.is_unique):
        return [node, *others]
    if set_name is None and table.header and node.is_unique:
        return [node, *others]
    if not node.is_unique and meaning(others, FEATURE) == others[:1]:
        return [node, others[0]]
    # A pair with a weight or a score after it.
    is_weighted = all(column.has_measures for column in others[1:])
    is_feature = not node.is_unique or not others[0].has_measures
    if is_weighted and is_feature and (len(others) == 2 or others[0].means(FEATURE)):
        return [node, others[0]]
    need = "the column of nodes, then those of features (0/1 for a matrix)"
    raise candidates.ambiguous(table, need)
