"""Staging a citation dump, whose references often point outside it."""

from collections.abc import Iterable

from featgraph.errors import counted
from featgraph.ingest.roles.feature_columns import FeatureColumns
from featgraph.ingest.roles.link_columns import LinkColumns
from featgraph.ingest.roles.node_columns import NodeColumns
from featgraph.ingest.staging import raw_rows
from featgraph.ingest.staging.numbering import Staging
from featgraph.ingest.table import DumpPart
from featgraph.store.progress import log


def take_dump(staging: Staging, parts: Iterable[DumpPart]) -> None:
    """Take the parts in turn."""
    for part in parts:
        if part.role == "nodes":
            _take_nodes(staging, part)
        elif part.role == "links":
            _take_links(staging, part)
        else:
            _take_set(staging, part)


def _take_nodes(staging: Staging, part: DumpPart) -> None:
    columns = NodeColumns(part.table, *part.table.columns)
    staging.take_nodes(raw_rows.copy_nodes(staging.session, [columns]))


def _take_links(staging: Staging, part: DumpPart) -> None:
    session = staging.session
    origin = raw_rows.copy_pairs(session, [LinkColumns(part.table, *part.table.columns)])
    if part.within_nodes:
        outside = session.value("ingest/dump_parts.drop_outside_links")
        log.info(f"{origin}: left out {counted(outside, 'reference')} pointing outside the dump.")
        staging.undirected = staging.undirected or False
    if not part.within_nodes or session.value("ingest/dump_parts.any_link"):
        staging.take_links(origin)


def _take_set(staging: Staging, part: DumpPart) -> None:
    session, (node, feature, name) = staging.session, part.table.columns
    columns = FeatureColumns(part.table, part.set_name, node, [feature], name)
    origin = raw_rows.copy_features(session, [columns])
    if part.within_nodes:
        session.run("ingest/dump_parts.drop_outside_features")
    if part.names:
        raw_rows.name_features(session, part.names)
    if session.value("ingest/dump_parts.any_feature"):
        staging.take_features(origin, part.set_name)
    else:
        log.warning(f"{origin} gives no paper any {part.set_name}.")
