"""Staging links: their direction, their two sides if they have any, and nodes with empty lists."""

import shlex

from featgraph.errors import counted, quoted
from featgraph.ingest.messages import again
from featgraph.ingest.options import ONE_SIDE, ReadOptions
from featgraph.ingest.roles import candidates, direction, two_sides
from featgraph.ingest.roles.pair_columns import PairColumns
from featgraph.ingest.staging import carried_values, raw_rows
from featgraph.ingest.staging.numbering import Staging
from featgraph.ingest.staging.raw_rows import Origin
from featgraph.ingest.staging.unknown_pairs import take_unknown
from featgraph.store.session import Session

# Sides that are numbered separately each use nearly all the numbers up to their last.
DENSE = 0.9
# In one set of nodes, the last source and the last target are closer than this ratio.
UNEQUAL = 1.1


def take_links(staging: Staging, parts: list[PairColumns], options: ReadOptions) -> None:
    """Take all the inputs of links."""
    session = staging.session
    staging.undirected, parts = direction.resolve(parts, options.undirected)
    origin = raw_rows.copy_pairs(session, parts, "pairs")
    first, ends = parts[0], [parts[0].node, *parts[0].items.columns]
    if first.items.is_one and not first.table.is_pairs and options.layout is None:
        staging.chosen_ends = f"{origin.name}: columns {candidates.titles(ends)}"
    if any(part.carried.names for part in parts):
        staging.given = carried_values.read(session, parts, origin, staging.is_undirected())
    suspicion = two_sides.suspect(first) if options.sides is None else None
    if suspicion:
        _check_sides(session, origin, suspicion)
    for part in parts:
        _note_sides(staging, part)
        take_unknown(session, part)
    has_lists = not all(part.items.is_one for part in parts)
    if has_lists and session.value("ingest/link_sets.any_lone"):
        # Only a list of nodes keeps those that have no link.
        session.run("ingest/raw_rows.start_nodes")
        session.run("ingest/link_sets.list_lone")
        staging.take_nodes(origin, is_own_list=False)
    staging.take_links(origin)


def _note_sides(staging: Staging, part: PairColumns) -> None:
    """Keep what tells a node's side even without a link: its prefix, or its place in a matrix."""
    session, (of_sources, of_targets) = staging.session, part.prefixes
    if of_sources != of_targets:
        session.run("ingest/link_sets.prefixed_sides", prefixes=[of_sources, of_targets])
    if part.items.titles is not None:
        titles = part.items.titles or map(str, range(len(part.items.columns)))
        labels = [of_targets + one for one in titles if one and one not in part.table.missing]
        session.run("ingest/link_sets.matrix_sides", labels=labels)


def _check_sides(session: Session, origin: Origin, suspicion: two_sides.Suspicion) -> None:
    [counts] = session.rows("ingest/link_sets.sides")
    shared, example, sources, last_source, targets, last_target = counts
    if not shared:
        return
    if suspicion.evidence == "ranges":
        is_dense = sources >= DENSE * last_source and targets >= DENSE * last_target
        if not is_dense or max(last_source, last_target) < UNEQUAL * min(last_source, last_target):
            return
    first, second = suspicion.names
    apart = f"--sides {shlex.quote(f'{first},{second}')}"
    fault = f"{counted(shared, 'id')}, such as {example}, are in both columns"
    fault = fault if shared > 1 else f"the id {example} is in both columns"
    same = f"{quoted([f'{first} {example}'])} and {quoted([f'{second} {example}'])}"
    if suspicion.evidence == "kinds":
        raise origin.fault(
            f"{fault}, so {same} would be one node. Keep them apart with {apart} or, if "
            f"they are one, pass --sides {ONE_SIDE}."
        )
    origin.warn(
        f"{fault}, and each is read as one node. --sides {ONE_SIDE} says so; if {same} are "
        f"different things, {again(apart)}."
    )
