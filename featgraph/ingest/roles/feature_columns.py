"""Choosing the node and its features, and naming their sets."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

from featgraph.errors import quoted
from featgraph.ingest.options import ReadOptions
from featgraph.ingest.options.recipes import Recipe
from featgraph.ingest.roles import candidates, gaps, heuristics, nominations
from featgraph.ingest.roles.attributes import chosen
from featgraph.ingest.roles.candidates import is_matrix, meaning, named_exactly
from featgraph.ingest.roles.items import Items, of_features
from featgraph.ingest.roles.node_columns import of_graph
from featgraph.ingest.roles.pair_columns import PairColumns
from featgraph.ingest.roles.row_choice import counted_rows
from featgraph.ingest.roles.two_sides import of_nodes
from featgraph.ingest.tables import Column, Graph, Table
from featgraph.ingest.tables.column_names import FEATURE

# So many columns of 0 and 1 in a row are a matrix, and a few others after them are its labels.
SURELY_A_MATRIX, MOST_LABELS = 8, 2


@dataclass(frozen=True)
class FeatureColumns:
    """Where one feature set stands."""

    set_name: str
    pairs: PairColumns
    recipe: Recipe | None = None


def for_features(contents: Table | Graph, options: ReadOptions) -> list[FeatureColumns]:
    """The feature sets in an input. Without a set's name, the columns or the file name them."""
    set_name = options.set_name
    if isinstance(contents, Graph) and not (set_name or options.columns):
        if found := for_attributes(contents, options):
            return found
        raise contents.nodes.refusal(
            "has no node attribute that holds categories. Give it to "
            "--edges, or name an attribute with --bins or --words."
        )
    table = _for_features(contents.nodes if isinstance(contents, Graph) else contents, options)
    recipes = _recipes(table, options)
    if options.columns:
        node, *columns = candidates.named(table, options.columns)
        columns += [column for column in recipes if column not in (node, *columns)]
    else:
        stored = None if recipes else options.stored.get(set_name or "")
        earlier = stored and candidates.if_there(table, stored.column)
        node, *columns = _find(table, options, [earlier] if earlier else [*recipes])
    if not columns:
        raise candidates.ambiguous(table, "a column of nodes, then one of features")
    if node.place:
        table.notes.append(f"nodes from column {quoted([node.title])}")
    heuristics.warn_of_rounded_ids(table, node)
    rows = counted_rows(table, [node, *columns], options)
    if len(columns) > 1 or (node.is_unique and len(table.columns) > 3):
        rows = replace(rows, watched=())  # In a node table, a flag is just another attribute.
    candidates.note_ignored(table, [node, *columns, rows.column])
    whole = PairColumns(table, node, Items(columns), rows)
    whole = replace(whole, prefixes=(of_nodes(table, node, options), ""))
    stem = PurePath(table.name).name.partition(".")[0]
    together = _together(table, columns, options) if not recipes else None
    if together:
        return [FeatureColumns(set_name or stem, replace(whole, items=together))]
    if len(columns) == 1:
        title = columns[0].name or ""
        names = [set_name or (stem if title.casefold() in ("", "feature", "features") else title)]
    else:
        prefix = f"{set_name}." if set_name else "" if table.header else f"{stem}."
        names = [prefix + column.title for column in columns]
    found = [_in_column(whole, c, name, options) for c, name in zip(columns, names, strict=True)]
    mirrors = [replace(one, pairs=replace(one.pairs, is_mirror=True)) for one in found]
    return found + mirrors * table.is_mirrored


def for_attributes(graph: Graph, options: ReadOptions) -> list[FeatureColumns]:
    """A feature set for each of a graph's node attributes that is named, or holds categories."""
    table, (node, *columns) = graph.nodes, graph.nodes.columns
    recipes, sets = _recipes(table, options), graph.sets
    if options.columns:
        sets = {name: pairs for name, pairs in sets.items() if name in options.columns}
        wanted = candidates.named(table, [name for name in options.columns if name not in sets])
    else:
        wanted = [c for c in columns if c.title in options.stored]
        others = (c for c in columns if c not in (*recipes, *wanted, of_graph(graph).name))
        wanted += chosen(table, list(others))
    whole = PairColumns(table, node, Items(columns))
    own = [_in_column(whole, c, c.title, options) for c in columns if c in (*wanted, *recipes)]
    return [FeatureColumns(name, PairColumns.plain(pairs)) for name, pairs in sets.items()] + own


def _recipes(table: Table, options: ReadOptions) -> dict[Column, Recipe]:
    named = ((candidates.if_there(table, recipe.column), recipe) for recipe in options.recipes)
    return {column: recipe for column, recipe in named if column is not None}


def _in_column(
    whole: PairColumns, column: Column, name: str, options: ReadOptions
) -> FeatureColumns:
    recipe = _recipes(whole.table, options).get(column)
    if recipe or name in options.stored:
        return FeatureColumns(name, replace(whole, items=Items([column])), recipe)
    own = of_features(whole.table, column, options, whole.node)
    return FeatureColumns(name, replace(whole, items=own))


def _for_features(table: Table, options: ReadOptions) -> Table:
    """The table, with ids if it is a bare matrix, and without `NA` if that stands among numbers."""
    table = gaps.among_numbers(table, options)
    first = table.columns[0]
    is_bare = not (table.is_pairs or options.columns) and len(table.columns) > 2
    if options.layout == "matrix" and is_bare and (first.has_flags or not first.is_unique):
        return table.numbered(in_order_of="ids")
    return table


def _together(table: Table, columns: list[Column], options: ReadOptions) -> Items | None:
    """The one set that several columns hold, as a matrix or as a list, if they do."""
    if len(columns) < 2:
        return None
    if options.layout == "lists":
        return Items(columns)
    if options.layout != "matrix" and not is_matrix(columns):
        return None
    table.notes.append(f"a 0/1 matrix of {len(columns):,} features")
    is_numbered = table.in_order_of and not table.header
    titles = [] if is_numbered else [column.title for column in columns]
    return Items(columns, titles=titles, takes_counts=options.layout == "matrix")


def _find(table: Table, options: ReadOptions, derived: Sequence[Column]) -> list[Column]:
    if table.is_pairs:
        return table.columns[:2]
    node, set_name = candidates.find_node(table, derived), options.set_name
    others = [column for column in candidates.in_use(table) if column != node]
    others = [column for column in others if not candidates.is_index(table, column)] or others
    if options.layout in ("matrix", "lists"):
        return [node, *others]
    is_node_table = set_name is None and table.header and node.is_unique
    if derived and not is_node_table:
        candidates.check_describes_once(table, node, derived)
        return [node, *derived]
    exact = named_exactly(table, set_name or "feature") or named_exactly(table, "feature")
    if exact and exact != [node] and not derived:
        return [node, exact[0]]
    if len(others) < 2 or (is_matrix(others) and node.is_unique and not derived):
        return [node, *others]
    others = [column for column in others if not candidates.is_empty(table, column)] or others
    if is_node_table or len(others) < 2:
        return [node, *others]
    if not node.is_unique and meaning(others, FEATURE) == others[:1]:
        return [node, others[0]]
    # A pair with a weight or a score after it.
    is_weighted = all(column.has_measures for column in others[1:])
    is_feature = not node.is_unique or not others[0].has_measures
    is_series = bool(nominations.siblings(others))
    is_alone = len(others) == 2 or others[0].means(FEATURE)
    if is_weighted and is_feature and is_alone and not is_series:
        return [node, others[0]]
    flags = _before_labels(table, node, others) if node.is_unique else None
    if flags:
        return [node, *flags]
    ways = [candidates.option([node, column]) for column in others if not column.is_unique][:2]
    if all(column.has_numbers for column in others) and heuristics.is_sparse(table, others):
        ways = ["--layout matrix"]
    elif is_series or heuristics.within(others[1], others[0]) > heuristics.MOST:
        ways.insert(0, "--layout lists")
    raise candidates.ambiguous(table, "the column of nodes, then those of features", ways)


def _before_labels(table: Table, node: Column, others: list[Column]) -> list[Column]:
    """The 0/1 matrix of a table that ends in a class, as those of LINQS do, or none."""
    flags = list(itertools.takewhile(lambda column: column.has_flags, others))
    if len(flags) < SURELY_A_MATRIX or len(labels := others[len(flags) :]) > MOST_LABELS:
        return []
    table.warn(
        f"its 0/1 matrix is read without column {quoted(c.title for c in labels)}. "
        f"{candidates.option([node, *flags])} says so; to load that as another set, pass "
        f"{candidates.option([node, *labels])}."
    )
    return flags
