"""The `load` command: each kind of input, from its sources to the staging tables."""

import os
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa

from featgraph.errors import FeatgraphError, UsageError, quoted
from featgraph.ingest import checks, columns, dumps, inputs, raw, vocabulary
from featgraph.ingest.columns import FeatureColumns
from featgraph.ingest.graphs import Graph
from featgraph.ingest.sheet import ReadOptions, Sheet
from featgraph.ingest.staging import Source, Staging
from featgraph.store.progress import log
from featgraph.store.session import Session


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
    session = staging.session
    named_features = _named(features)
    sources = [*inputs.each(edges), *inputs.each(nodes), *(source for _, source in named_features)]
    _check_arguments(sources, bool(mag or openalex), bool(named_features), options)

    def opened(source: Any, one_column: bool = False) -> list[Sheet | Graph]:
        return inputs.open_source(session, source, options, one_column)

    node_inputs = [item for source in inputs.each(nodes) for item in opened(source, True)]
    edge_inputs = [item for source in inputs.each(edges) for item in opened(source)]
    feature_sheets = [
        (sheet, chosen)
        for name, source in named_features
        for item in opened(source)
        for sheet in [_node_sheet(session, item)]
        for chosen in columns.for_features(sheet, options.columns, name)
    ]
    graphs = [item for item in edge_inputs if isinstance(item, Graph)]
    for sheet in (_node_sheet(session, graph) for graph in graphs if graph.nodes.num_rows):
        _take_nodes(staging, [(sheet, (0, None, _display_name(sheet)))])
        feature_sheets += [] if named_features else _attributes(sheet, options)
    if node_inputs:
        sheets = [_node_sheet(session, item) for item in node_inputs]
        _take_nodes(staging, [(s, columns.for_nodes(s, options.columns)) for s in sheets])
    if edge_inputs:
        _take_links(staging, edge_inputs, options)
    _take_features(staging, feature_sheets, options.split)
    if mag:
        dumps.take_mag(staging, Path(mag))
    if openalex:
        dumps.take_openalex(staging, inputs.each(openalex))
    report = staging.commit()
    checks.review(session, staging.links is not None, staging.sets)
    return report


def _check_arguments(sources: list[Any], dump: bool, features: bool, options: ReadOptions) -> None:
    paths = [os.fspath(source) for source in sources if inputs.is_path(source)]
    if not sources and not dump:
        raise UsageError("Nothing to load: give --edges, --features, --nodes, --mag or --openalex.")
    if paths.count("-") > 1:
        raise UsageError("Standard input can be read once: name `-` for one input only.")
    if options.split is not None and not (features and options.split):
        raise UsageError("--split takes the separator of the lists in a --features file.")
    for name in ("delimiter", "header", "encoding"):
        if getattr(options, name) is not None and not paths:
            raise UsageError(f"--{name} applies to the files of --edges, --features and --nodes.")
    if options.columns and not sources:
        raise UsageError("--columns does not apply to --mag or --openalex.")


def _named(features: Any) -> list[tuple[str | None, Any]]:
    """The feature sources, each with the name of its set if it was given one."""
    if isinstance(features, Mapping):
        return [(name, one) for name, source in features.items() for one in inputs.each(source)]
    named: list[tuple[str | None, Any]] = []
    for source in inputs.each(features):
        if isinstance(source, str) and "=" in source and not Path(source).exists():
            name, _, path = source.partition("=")
            if not name or not path:
                raise UsageError(f"--features takes SET=FILE, not {source!r}.")
            named.append((name, path))
        else:
            named.append((None, source))
    return named


def _node_sheet(session: Session, item: Sheet | Graph) -> Sheet:
    if isinstance(item, Sheet):
        return item
    return Sheet.of(item.name, session.connection.from_arrow(item.nodes))


def _display_name(sheet: Sheet) -> int | None:
    """A graph's attribute `name`, `label` or `title`, unless nodes share it, as they do a class."""
    names = (c for c in range(1, sheet.width) if sheet.title(c).lower() in vocabulary.NAME)
    return next((c for c in names if len(set(sheet.values(c))) == len(sheet.values(c))), None)


def _attributes(sheet: Sheet, options: ReadOptions) -> list[tuple[Sheet, FeatureColumns]]:
    """A feature set for each of a graph's node attributes that holds categories."""

    def is_category(column: int) -> bool:
        values = sheet.values(column)
        is_real = vocabulary.are_measures(values) and any("." in value for value in values)
        return bool(values) and not is_real and column != _display_name(sheet)

    everything = range(1, sheet.width)
    wanted = columns.named(sheet, options.columns) if options.columns else None
    chosen = [c for c in everything if (c in wanted if wanted else is_category(c))]
    if others := [sheet.title(c) for c in everything if c not in (*chosen, _display_name(sheet))]:
        log.info(f"{sheet.name}: node attributes not taken as features: {quoted(others)}.")
    return [(sheet, FeatureColumns(sheet.title(column), 0, [column])) for column in chosen]


def _source(sheets: list[Sheet]) -> Source:
    name = sheets[0].name + (f" and {len(sheets) - 1} more" if len(sheets) > 1 else "")
    return Source(name, any(sheet.reread for sheet in sheets))


def _take_nodes(staging: Staging, chosen: list[tuple[Sheet, tuple[int | None, ...]]]) -> None:
    raw.start(staging.session)
    for sheet, picked in chosen:
        raw.add(staging.session, sheet, picked)
    staging.take_nodes(_source([sheet for sheet, _ in chosen]))


def link_sheet(
    session: Session, item: Sheet | Graph, options: ReadOptions
) -> tuple[Sheet, tuple[int, int]]:
    """An input as a sheet, with its source and target columns."""
    if isinstance(item, Sheet):
        return item, columns.for_pairs(item, options.columns)
    relation = session.connection.from_arrow(item.edges)
    return Sheet.of(item.name, relation, undirected=item.undirected), (0, 1)


def _take_links(staging: Staging, items: list[Sheet | Graph], options: ReadOptions) -> None:
    session, asked = staging.session, staging.undirected
    chosen = [link_sheet(session, item, options) for item in items]
    for sheet, _ in chosen:
        if sheet.is_bipartite:
            raise FeatgraphError(
                f"{sheet.name} is bipartite or not square: equal numbers in its two columns are "
                "different things. Load it with --features, or give each side its own ids."
            )
    declared = {sheet.undirected for sheet, _ in chosen} - {None}
    if not asked and len(declared) > 1:
        raise FeatgraphError("Some edge files are directed and some not. Pass --undirected.")
    staging.undirected = asked or next(iter(declared), None)
    integers = all(raw.are_integers(sheet, ends) for sheet, ends in chosen)
    raw.start(session, integers)
    for sheet, ends in chosen:
        (raw.add_integers if integers else raw.add)(session, sheet, ends)
    staging.take_links(_source([sheet for sheet, _ in chosen]))


def _take_features(
    staging: Staging, chosen: list[tuple[Sheet, FeatureColumns]], split: str | None
) -> None:
    by_set = defaultdict(list)
    for sheet, picked in chosen:
        by_set[picked.set_name].append((sheet, picked))
    for name, parts in by_set.items():
        integers = all(
            len(p.columns) == 1 and raw.are_integers(sheet, [p.node, *p.columns])
            for sheet, p in parts
        )
        raw.start(staging.session, integers)
        for sheet, picked in parts:
            if integers:
                raw.add_integers(staging.session, sheet, [picked.node, *picked.columns])
            else:
                raw.add_features(staging.session, sheet, picked, split)
        staging.take_features(_source([sheet for sheet, _ in parts]), name)
