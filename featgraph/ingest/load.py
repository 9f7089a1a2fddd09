"""The `load` command: each kind of input, from its sources to the staging tables."""

import os
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa

from featgraph.errors import FeatgraphError, UsageError
from featgraph.ingest import sources
from featgraph.ingest.formats import mag as mag_dump
from featgraph.ingest.formats import openalex as openalex_dump
from featgraph.ingest.read_options import ReadOptions
from featgraph.ingest.roles.feature_columns import FeatureColumns, for_attributes, for_features
from featgraph.ingest.roles.link_columns import LinkColumns, for_links
from featgraph.ingest.roles.node_columns import for_nodes, of_graph
from featgraph.ingest.staging import raw_rows
from featgraph.ingest.staging.dump_parts import take_dump
from featgraph.ingest.staging.numbering import Staging
from featgraph.ingest.staging.review import review
from featgraph.ingest.table import Graph, Table
from featgraph.store.paths import to_path


def load(
    staging: Staging,
    edges: Any,
    features: Any,
    nodes: Any,
    mag: Any,
    openalex: Any,
    options: ReadOptions,
) -> pa.Table:
    """Add the inputs to the file, all or none, and return the report."""
    session, names, named_features = staging.session, options.columns, _named(features)
    edges, nodes = sources.each(edges), sources.each(nodes)
    given = [*edges, *nodes, *(source for _, source in named_features)]
    _check_arguments(given, bool(mag or openalex), bool(named_features), options)

    def opened(source: Any, one_column: bool = False) -> list[Table | Graph]:
        return sources.open_source(session, source, options, one_column)

    node_inputs = [contents for source in nodes for contents in opened(source, True)]
    edge_inputs = [contents for source in edges for contents in opened(source)]
    feature_parts = [
        part
        for set_name, source in named_features
        for contents in opened(source)
        for part in for_features(contents, names, set_name)
    ]
    for graph in edge_inputs:
        if isinstance(graph, Graph) and graph.nodes.sample:
            staging.take_nodes(raw_rows.copy_nodes(session, [of_graph(graph)]))
            feature_parts += [] if named_features else for_attributes(graph, names)
    if node_inputs:
        node_parts = [for_nodes(contents, names) for contents in node_inputs]
        staging.take_nodes(raw_rows.copy_nodes(session, node_parts))
    if edge_inputs:
        _take_links(staging, [for_links(contents, names) for contents in edge_inputs])
    _take_features(staging, feature_parts, options.split)
    if mag:
        take_dump(staging, mag_dump.parts(session, to_path(mag)))
    if openalex:
        take_dump(staging, openalex_dump.parts(session, [*map(to_path, sources.each(openalex))]))
    report = staging.commit()
    review(session, staging.links is not None, staging.sets)
    return report


def _check_arguments(given: list[Any], dump: bool, features: bool, options: ReadOptions) -> None:
    paths = [os.fspath(source) for source in given if sources.is_path(source)]
    if not given and not dump:
        raise UsageError("Nothing to load: give --edges, --features, --nodes, --mag or --openalex.")
    if paths.count("-") > 1:
        raise UsageError("Standard input can be read once: name `-` for one input only.")
    if options.split is not None and not (features and options.split):
        raise UsageError("--split takes the separator of the lists in a --features file.")
    for name in ("delimiter", "header", "encoding"):
        if getattr(options, name) is not None and not paths:
            raise UsageError(f"--{name} applies to the files of --edges, --features and --nodes.")
    if options.columns and not given:
        raise UsageError("--columns does not apply to --mag or --openalex.")


def _named(features: Any) -> list[tuple[str | None, Any]]:
    """The feature sources, each with the name of its set if it was given one."""
    if isinstance(features, Mapping):
        return [(name, one) for name, source in features.items() for one in sources.each(source)]
    named: list[tuple[str | None, Any]] = []
    for source in sources.each(features):
        if isinstance(source, str) and "=" in source and not Path(source).exists():
            name, _, path = source.partition("=")
            if not name or not path:
                raise UsageError(f"--features takes SET=FILE, not {source!r}.")
            named.append((name, path))
        else:
            named.append((None, source))
    return named


def _take_links(staging: Staging, parts: list[LinkColumns]) -> None:
    for table in (part.table for part in parts if part.table.is_bipartite):
        raise FeatgraphError(
            f"{table.name} is bipartite or not square: equal numbers in its two columns are "
            "different things. Load it with --features, or give each side its own ids."
        )
    declared = {part.table.undirected for part in parts} - {None}
    if not staging.undirected and len(declared) > 1:
        raise FeatgraphError("Some edge files are directed and some not. Pass --undirected.")
    staging.undirected = staging.undirected or next(iter(declared), None)
    staging.take_links(raw_rows.copy_pairs(staging.session, parts))


def _take_features(staging: Staging, parts: list[FeatureColumns], split: str | None) -> None:
    by_set = defaultdict(list)
    for part in parts:
        by_set[part.set_name].append(part)
    for name, own in by_set.items():
        staging.take_features(raw_rows.copy_features(staging.session, own, split), name)
