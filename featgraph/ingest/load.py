"""The `load` command: each kind of input, from its sources to the staging tables."""

import contextlib
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from featgraph.errors import FeatgraphError, UsageError, quoted
from featgraph.ingest import messages, sources
from featgraph.ingest.files import reading
from featgraph.ingest.formats import mag as mag_dump
from featgraph.ingest.formats import openalex as openalex_dump
from featgraph.ingest.options import ReadOptions
from featgraph.ingest.roles import gaps
from featgraph.ingest.roles.feature_columns import FeatureColumns, for_attributes, for_features
from featgraph.ingest.roles.link_columns import for_links
from featgraph.ingest.roles.node_columns import NodeColumns, for_nodes, of_graph
from featgraph.ingest.roles.pair_columns import PairColumns
from featgraph.ingest.roles.value_columns import ValueColumns, for_numbers, for_pairs
from featgraph.ingest.staging import raw_rows
from featgraph.ingest.staging.dump_parts import take_dump
from featgraph.ingest.staging.feature_sets import stored_recipes, take_sets
from featgraph.ingest.staging.link_sets import take_links
from featgraph.ingest.staging.numbering import Staging
from featgraph.ingest.staging.review import review
from featgraph.ingest.staging.values import Kind, take_values
from featgraph.ingest.tables import Graph, Table, column_names
from featgraph.store.failures import after_commit
from featgraph.store.paths import to_path
from featgraph.store.progress import held_back
from featgraph.store.session import Session

_FOR_ALL_FILES = re.compile(r"--(columns|delimiter|header|encoding|skip|layout)\b")
_Named = list[tuple[str | None, Any]]


class Inputs(NamedTuple):
    """Those of one call, each as the user gave it."""

    edges: Any
    features: Any
    nodes: Any
    numbers: Any
    pairs: Any
    mag: Any
    openalex: Any


def load(staging: Staging, inputs: Inputs, options: ReadOptions) -> pa.Table:
    """Add the inputs to the file, all or none, and return the report."""
    session, mag, openalex = staging.session, inputs.mag, inputs.openalex
    edges, nodes, numbers = map(sources.each, (inputs.edges, inputs.nodes, inputs.numbers))
    named_features, pairs = _named(inputs.features, "features"), _named(inputs.pairs, "pairs")
    given = [*edges, *nodes, *numbers, *(source for _, source in named_features + pairs)]
    _check_arguments(given, bool(mag or openalex), bool(edges or named_features), options)
    is_of_pairs = bool(pairs) and not replace(options, date=None).carries
    if options.carries and not is_of_pairs and (not edges or mag or openalex):
        option = next(iter(options.carried), "weighted")
        raise UsageError(f"--{option} applies to --edges, in a call without --mag or --openalex.")
    options = replace(options, splits_edges=not named_features, stored=stored_recipes(staging))
    are_several = len(edges[:1] + nodes[:1] + named_features + numbers + pairs) > 1
    with messages.gathered(), _minding_other_files(are_several):
        values = _value_columns(session, numbers, pairs, options, has_edges=bool(edges))
        _take_inputs(staging, edges, named_features, nodes, values, options)
        if mag:
            take_dump(staging, mag_dump.parts(session, to_path(mag)))
        if openalex:
            paths = [*map(to_path, sources.each(openalex))]
            take_dump(staging, openalex_dump.parts(session, paths))
    report = staging.commit()
    unchecked = "The graph was not checked for misreadings."
    with held_back(session.deferred_logs), after_commit(unchecked):
        review(staging, options, has_feature_inputs=bool(named_features))
    return report


def _take_inputs(
    staging: Staging,
    edges: list[Any],
    features: _Named,
    nodes: list[Any],
    values: dict[Kind, list[ValueColumns]],
    options: ReadOptions,
) -> None:
    session = staging.session
    graphs: list[Graph] = []
    links: list[PairColumns] = []
    listed: list[NodeColumns] = []
    sets: list[FeatureColumns] = []
    inputs = [(source, replace(options, role="nodes")) for source in nodes]
    inputs += [(source, options) for source in edges]
    inputs += [(one, replace(options, role="features", set_name=name)) for name, one in features]
    for source, own in inputs:
        for contents in sources.open_source(session, source, own):
            with reading(_name(contents)):
                if own.role == "nodes":
                    listed.append(for_nodes(contents, own))
                elif own.role == "features":
                    sets += for_features(contents, own)
                else:
                    links.append(for_links(contents, own))
                    graphs += [contents] if isinstance(contents, Graph) else []
    for graph in (graph for graph in graphs if graph.nodes.sample):
        sets += [] if features else for_attributes(graph, options)
        staging.take_nodes(raw_rows.copy_nodes(session, [of_graph(graph)]))
    parts: list[PairColumns | NodeColumns] = [*links, *listed, *(part.pairs for part in sets)]
    _check_used(options, [*parts, *values["number"], *values["pair value"]], sets)
    if listed or sets:
        gaps.spare_ids([(part.table, part.node) for part in parts], options)
    if listed:
        staging.take_nodes(raw_rows.copy_nodes(session, listed))
    if links:
        take_links(staging, links, options)
    take_sets(staging, sets, options)
    for kind, own_parts in values.items():
        if own_parts:
            take_values(staging, own_parts, kind)


def _value_columns(
    session: Session, numbers: list[Any], pairs: _Named, options: ReadOptions, has_edges: bool
) -> dict[Kind, list[ValueColumns]]:
    """Numbers are opened as a list of nodes is, and pairs as links are."""
    found: dict[Kind, list[ValueColumns]] = {"number": [], "pair value": []}
    of_nodes = replace(options, role="nodes")
    of_pairs = replace(options, weight=None, kind=None, weighted=True, split=None, keeps_zeros=True)
    for source in numbers:
        for contents in sources.open_source(session, source, of_nodes):
            with reading(_name(contents)):
                found["number"].append(for_numbers(contents, of_nodes))
    for name, source in pairs:
        for contents in sources.open_source(session, source, of_pairs):
            with reading(_name(contents)):
                found["pair value"].append(for_pairs(contents, name, of_pairs))
    if (
        options.date
        and pairs
        and not has_edges
        and not any(one.date for one in found["pair value"])
    ):
        raise found["pair value"][0].table.fault(
            f"--date finds no column {quoted([options.date])}."
        )
    return found


def _name(contents: Table | Graph) -> str:
    return (contents if isinstance(contents, Table) else contents.edges).name


def _check_arguments(given: list[Any], dump: bool, has_pairs: bool, options: ReadOptions) -> None:
    paths = [os.fspath(source) for source in given if sources.is_path(source)]
    if not given and not dump:
        raise UsageError(
            "Nothing to load: give --edges, --features, --nodes, --numbers, --pairs, --mag or "
            "--openalex."
        )
    if paths.count("-") > 1:
        raise UsageError("Standard input can be read once: name `-` for one input only.")
    if options.split is not None and not (has_pairs and options.split):
        raise UsageError("--split takes the separator of the lists in --features or --edges.")
    for name in ("delimiter", "header", "encoding", "skip"):
        if getattr(options, name) is not None and not paths:
            raise UsageError(f"--{name} applies to the files of --edges, --features and --nodes.")
    for name in ("columns", "layout", "missing", "sides"):
        if getattr(options, name) and not given:
            raise UsageError(f"--{name} does not apply to --mag or --openalex.")


def _check_used(
    options: ReadOptions,
    parts: list[PairColumns | NodeColumns | ValueColumns],
    sets: list[FeatureColumns],
) -> None:
    """Refuse an option whose column no input has."""
    used = [part.recipe for part in sets]
    unused = [(str(recipe.kind), recipe.column) for recipe in options.recipes if recipe not in used]
    if options.where is not None and not any(part.rows.column for part in parts):
        unused.append(("where", options.where.partition("=")[0]))
    for option, column in unused:
        tables = (p.table for p in (parts if option == "where" else [s.pairs for s in sets]))
        titles = dict.fromkeys(column.title for table in tables for column in table.columns)
        there = f"There are {quoted(list(titles)[:12])}" if titles else "Give it to --features"
        raise FeatgraphError(f"--{option} finds no column {quoted([column])}. {there}.")


@contextlib.contextmanager
def _minding_other_files(are_several: bool) -> Iterator[None]:
    """Add to advice that would also change how the call's other files are read."""
    try:
        yield
    except FeatgraphError as error:
        if are_several and type(error) is FeatgraphError and _FOR_ALL_FILES.search(str(error)):
            error.args = (f"{error} Options apply to all files of a call, so load it by itself.",)
        raise


def _named(features: Any, option: str) -> _Named:
    """The sources of --features or --pairs, each with its name if it was given one."""
    if isinstance(features, Mapping) and not _is_table(features):
        return [(name, one) for name, source in features.items() for one in sources.each(source)]
    named: _Named = []
    for source in sources.each(features):
        if isinstance(source, str) and "=" in source and not Path(source).exists():
            name, _, path = source.partition("=")
            if not name or not path:
                form = "SET=FILE" if option == "features" else "NAME=FILE"
                raise UsageError(f"--{option} takes {form}, not {source!r}.")
            named.append((name, path))
        else:
            named.append((None, source))
    return named


def _is_table(features: Mapping[Any, Any]) -> bool:
    """Whether a dict holds the columns of one table, and not the inputs of several sets."""
    first = next(iter(features.values()), None)
    cell = first[0] if isinstance(first, list | tuple | range) and first else None
    is_id = isinstance(cell, int) or (isinstance(cell, str) and not os.path.lexists(cell))
    return is_id and column_names.name_a_table(list(features), [])
