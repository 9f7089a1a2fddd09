"""What a user should hear after a load: its size, signs of a misreading, and stale results."""

import shlex
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from featgraph.errors import counted, quoted
from featgraph.ingest.options import ReadOptions
from featgraph.ingest.roles.heuristics import ENOUGH, Shape
from featgraph.ingest.staging import records
from featgraph.ingest.staging.numbering import Staging
from featgraph.ingest.tables import cell_text
from featgraph.store import catalog
from featgraph.store.progress import log
from featgraph.store.session import Session

NEARLY_ALL = 0.95
SAMPLED_LINKS = 20_000
# Ids that are off by one leave a node at one end without features, and here and there another.
FEW_BARE = 0.05
# So many names may have been typed by hand, so that `BOB` is `Bob`. Among more, case tells apart.
MOST_TYPED = 5_000

_Twins = dict[int, list[tuple[str, str]]]


class _Set(NamedTuple):
    id: int
    name: str
    nodes: int
    unlinked: int  # among those
    features: int
    unshared: int
    example: str


def review(staging: Staging, options: ReadOptions, has_feature_inputs: bool) -> None:
    """Report on the file, as far as this load bears on it.

    Sets that come with their links, as from a dump or a whole graph, cannot spell ids otherwise.
    """
    session, new_links = staging.session, staging.links is not None
    [(nodes, links)] = session.rows("ingest/review.sizes")
    undirected = catalog.is_undirected(session)
    kind = "undirected link" if undirected else "directed link"
    log.info(f"{session.path} now has {counted(nodes, 'node')} and {counted(links, kind)}.")
    with session.progress.phase("Checking the graph"):
        if new_links:
            records.review(session, staging.given)
        if new_links and not undirected and staging.undirected is None:
            _check_direction(session, links)
        rows = staging.links.rows - staging.links.missing if staging.links else 0
        # With more links than nodes, no end is constant or determined by the other.
        if staging.chosen_ends and rows >= ENOUGH and min(links, rows) <= max(nodes, rows**0.5):
            _check_shape(session, staging.chosen_ends, rows)
        is_linked = session.flags("ingest/review.ends", catalog.node_ids(session))
        unlinked = np.flatnonzero(~is_linked & bool(links)).astype(np.int32)
        session.run("ingest/review.linked", unlinked=pa.table({"id": unlinked}))
        if staging.given:
            _warn_of_twins("The graph", "kinds", session.rows("ingest/review.respelled_kinds"))
        has_twins = _check_sets(staging, nodes, int(is_linked.sum()), has_feature_inputs)
        if not has_twins:
            twins = session.rows("ingest/review.respelled", is_typed=nodes <= MOST_TYPED)
            _warn_of_twins("The graph", "nodes", twins)
        if not options.columns:
            _check_strays(session)
        if links and (new_links or staging.values):
            _check_values(session)
    if stale := session.column("ingest/review.stale"):
        log.warning(
            f"Made from the data as it was before, and now marked stale: {quoted(stale)}. "
            "Run `analyze` again, or their commands with --replace."
        )


def _check_values(session: Session) -> None:
    """Warn where the numbers, or the pairs, seem to name other nodes than the links do."""
    kinds = {kind for kind, _ in session.rows("graph/terms/known.names")}
    mend = "If their ids should match, mend them or --columns, and load again with --replace."
    if "number" in kinds:
        [(bare, linked)] = session.rows("ingest/values.unnumbered")
        if bare > linked / 2:
            log.warning(f"{bare:,} of the {linked:,} linked nodes have no number. {mend}")
    if "pair value" in kinds:
        [(strangers, named, examples)] = session.rows("ingest/values.strangers")
        if strangers > named / 2:
            log.warning(
                f"{strangers:,} of the {named:,} ids in the pairs, such as {quoted(examples)}, "
                f"are no nodes of the graph. {mend}"
            )


def _check_direction(session: Session, all_links: int) -> None:
    bound = (2**64 - 1) // (all_links // SAMPLED_LINKS + 1)
    [(links, mutual, onward, rising)] = session.rows("ingest/review.direction", bound=bound)
    counts = {
        "with the smaller id first": rising,
        "with the larger id first": links - rising,
        "in both directions": mutual,
    }
    how = max(counts, key=counts.__getitem__)
    # Where no target is a source, the order of the ids only tells the two sides apart.
    if onward and links >= ENOUGH and counts[how] >= NEARLY_ALL * links:
        log.warning(
            f"Nearly every link stands {how}. If the graph has no direction, load its edges again "
            "with --undirected --replace. --directed says that it has one."
        )


def _check_shape(session: Session, ends: str, rows: int) -> None:
    if fault := Shape(rows, *session.rows("ingest/review.shape")[0]).fault:
        log.warning(
            f"{ends} may not be the ends of links: {fault}. --layout pairs says that they "
            "are; if not, name others with --columns and load again with --replace."
        )


def _check_strays(session: Session) -> None:
    if strays := session.value("ingest/review.strays", marks=cell_text.MAY_BE_MISSING):
        log.warning(
            f"{_visible(strays)} is read as a node, though it is unlike the others. --columns says "
            "so; if it is a unit, a total or a gap, name it with --missing and load with --replace."
        )


def _visible(labels: Iterable[str]) -> str:
    return quoted("".join(c if c.isprintable() else ascii(c)[1:-1] for c in s) for s in labels)


def _warn_of_twins(owner: str, what: str, twins: list[tuple[str, str]]) -> None:
    if twins:
        odd, usual = zip(*twins, strict=True)
        log.warning(
            f"{owner} has both {_visible(odd)} and {_visible(usual)}, which are different "
            f"{what}. If they are not meant to be, write them alike and load with --replace."
        )


def _check_sets(staging: Staging, nodes: int, linked: int, has_feature_inputs: bool) -> bool:
    """Report on the sets. Return whether one, or the list of nodes, spells ids otherwise."""
    session, new_links = staging.session, staging.links is not None
    sets = [_Set(*row) for row in session.rows("ingest/review.sets")]
    sets = [one for one in sets if new_links or one.name in staging.sets]
    given = [one.id for one in sets if one.name in staging.sets]
    respelled = _by_set(session, "respelled_features", given, most_typed=MOST_TYPED)
    unsure = [one for one in sets if has_feature_inputs or one.id not in given]
    suspects = [one.id for one in unsure if one.unlinked and one.nodes - one.unlinked < linked]
    has_unlinked = (new_links or staging.listed) and linked < nodes
    if has_unlinked and session.value("ingest/review.listed") < linked:
        suspects.append(0)
    twins = _by_set(session, "twins", suspects)
    for one in sets:
        name, is_given = quoted([one.name]), one.id in given and one.name not in staging.recipes
        _warn_of_twins(name, "features", respelled[one.id][:3])
        if is_given and one.features >= ENOUGH and one.unshared >= NEARLY_ALL * one.features:
            log.warning(
                f"Nearly every feature of {name}, such as {quoted([one.example])}, belongs to "
                "one node, so it can explain no links. Lists need --split, texts --words, and "
                "numbers or dates --bins; names belong in --nodes."
            )
        log.info(
            f"{name} has {counted(one.features, 'feature')} on {counted(one.nodes, 'node')}; "
            f"{counted(nodes - one.nodes, 'node')} without features."
        )
        bare = linked - one.nodes + one.unlinked if one in unsure else None
        if bare:
            _check_coverage(session, one, bare, linked, bool(twins[one.id]))
    names = {one.id: quoted([one.name]) for one in sets} | {0: "the list of nodes"}
    for set_id in [set_id for set_id in names if twins[set_id]][:1]:
        in_edges, in_other = zip(*twins[set_id], strict=True)
        log.warning(
            f"The edges say {_visible(in_edges)} where {names[set_id]} says {_visible(in_other)}. "
            "Ids are compared as typed, so these are different nodes. If they are not meant to be, "
            "write them alike in both files and load again with --replace."
        )
    return any(twins.values())


def _by_set(session: Session, step: str, sets: list[int], **values: int) -> _Twins:
    found: _Twins = defaultdict(list)
    for set_id, *twin in session.rows(f"ingest/review.{step}", sets=sets, **values) if sets else ():
        found[set_id].append(tuple(twin))
    return found


def _check_coverage(session: Session, one: _Set, bare: int, linked: int, has_twins: bool) -> None:
    """Say why some linked nodes are bare, that is, have no feature in a set."""
    name = quoted([one.name])
    lack = f"{bare:,} of the {linked:,} linked nodes have no feature in {name}."
    if has_twins or (one.unlinked and bare <= max(1, FEW_BARE * linked) and bare < linked / 2):
        _check_start(session, one)
    elif bare < linked / 2:
        return
    elif one.unlinked >= one.nodes / 2:
        _warn_of_other_nodes(session, one, bare, lack)
    elif session.value("ingest/review.joins_covered", set_id=one.id):
        log.warning(f"{lack} Its ids match the links, so it gives no value for the others.")
    else:
        log.info(f"{name} is on one side of the links. Join it to a set of the other with `+`.")


def _warn_of_other_nodes(session: Session, one: _Set, bare: int, lack: str) -> None:
    [(in_edges, own, as_features, sided)] = session.rows("ingest/review.mismatch", set_id=one.id)
    mend = "If these should match, mend the ids or --columns, and load again with --replace."
    if sided:
        side = shlex.quote(sided.partition(":")[0])
        mend = f"Name their side, as in --sides {side}, and load again with --replace."
    elif as_features > bare / 2:
        mend = (
            "Its features are named like the nodes. Turn --columns round or, if each line is a "
            "feature and its nodes, pass --layout members; and load again with --replace."
        )
    log.warning(f"{lack} The edges name {quoted(in_edges)}; the features, {quoted(own)}. {mend}")


def _check_start(session: Session, one: _Set) -> None:
    for first, last, own_first, own_last in session.rows("ingest/review.ranges", set_id=one.id):
        if {first, own_first} == {0, 1} and (own_last - last) * (own_first - first) > 0:
            log.warning(
                f"The edges count nodes from {first} to {last:,}, and {quoted([one.name])} from "
                f"{own_first} to {own_last:,}, so each node may have its neighbour's features. "
                "If so, number them alike and load again with --replace."
            )
