"""What a user should hear after a load: its size, signs of a misreading, and stale results."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from featgraph.errors import counted, quoted
from featgraph.store import catalog
from featgraph.store.progress import log
from featgraph.store.session import Session

NEARLY_ALL = 0.95
# In fewer links than this, a pattern may well be chance.
ENOUGH_LINKS = 10
SAMPLED_LINKS = 20_000


def review(session: Session, new_links: bool, new_sets: Iterable[str]) -> None:
    """Report on the file, as far as this load bears on it."""
    [(nodes, links)] = session.rows("ingest/review.sizes")
    undirected = catalog.is_undirected(session)
    kind = "undirected link" if undirected else "directed link"
    log.info(f"{session.path} now has {counted(nodes, 'node')} and {counted(links, kind)}.")
    with session.progress.phase("Checking the graph"):
        if new_links and not undirected:
            _check_direction(session, links)
        is_linked = session.flags("ingest/review.ends", catalog.node_ids(session))
        session.run("ingest/review.linked", linked=_ids(is_linked))
        if new_links and (twins := session.rows("ingest/review.respelled")):
            odd, usual = zip(*twins, strict=True)
            log.warning(
                f"The edges have both {quoted(odd)} and {quoted(usual)}, which are different "
                "nodes. If they are not meant to be, write them alike and load with --replace."
            )
        for name, set_id in catalog.names(session, "feature set").items():
            if new_links or name in new_sets:
                _check_coverage(session, name, set_id, nodes, is_linked)
    if stale := session.column("ingest/review.stale"):
        log.warning(
            f"Made from the data as it was before, and now marked stale: {quoted(stale)}. "
            "Run `analyze` again, or their commands with --replace."
        )


def _check_direction(session: Session, all_links: int) -> None:
    bound = (2**64 - 1) // (all_links // SAMPLED_LINKS + 1)
    [(links, mutual, rising)] = session.rows("ingest/review.direction", bound=bound)
    if links < ENOUGH_LINKS or max(mutual, rising) < NEARLY_ALL * links:
        return
    how = "in both directions" if mutual > rising else "with the smaller id first"
    log.warning(
        f"Nearly every link stands {how}. If the graph has no direction, "
        "load its edges again with --undirected --replace."
    )


def _ids(is_listed: NDArray[np.bool_]) -> pa.Table:
    return pa.table({"id": np.flatnonzero(is_listed).astype(np.int32)})


def _check_coverage(
    session: Session, name: str, set_id: int, nodes: int, is_linked: NDArray[np.bool_]
) -> None:
    is_covered = session.flags("ingest/review.featured", len(is_linked), set_id=set_id)
    is_bare = is_linked & ~is_covered
    covered, linked, bare = (int(one.sum()) for one in (is_covered, is_linked, is_bare))
    features = session.value("matrices/features.id_count", set_id=set_id)
    log.info(
        f"{quoted([name])} has {counted(features, 'feature')} on {counted(covered, 'node')}; "
        f"{counted(nodes - covered, 'node')} without features."
    )
    if not bare:
        return
    session.run("ingest/review.unmatched", covered=_ids(is_covered), bare=_ids(is_bare))
    if twins := session.rows("ingest/review.twins"):
        in_edges, in_features = zip(*twins, strict=True)
        log.warning(
            f"The edges say {quoted(in_edges)} where {quoted([name])} says {quoted(in_features)}. "
            "Ids are compared as typed, so these are different nodes. If they are not meant to "
            "be, write them alike in both files and load again with --replace."
        )
    elif bare >= linked / 2:
        [(in_edges, in_features)] = session.rows("ingest/review.examples")
        log.warning(
            f"{bare:,} of the {linked:,} linked nodes have no feature in {quoted([name])}. "
            f"The edges name {quoted(in_edges)}; the features name {quoted(in_features)}. "
            "If these should match, mend the ids or --columns, and load again with --replace."
        )
