"""A sample of pairs, for graphs that have too many: importance sampling with known chances.

Every link is kept. Each end of a link draws some other pairs, and a drawn pair counts for one over
the times that it was expected to be drawn (Hansen and Hurwitz 1943). An estimate leans on the few
pairs that are much alike, so the draws seek them. An end draws from a *circle*: all the ends that
it faces, or those with which it has a neighbour or a feature in common, or whose numbers lie near
its own. The chances of all circles add up, as in the balance heuristic of Veach and Guibas 1995.

A kind of circle gets about the share of the draws that it has of the links beyond chance. To seek
pairs that are alike in something that does not matter would bias the coefficient of just that.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from featgraph.graph.strata import block_keys
from featgraph.graph.terms.known import Known
from featgraph.graph.terms.rows import SortedRows
from featgraph.inference.regression.listing import Ends, Listing, Rows, node_ranges
from featgraph.inference.regression.units import Links
from featgraph.kernels import listed as kernels
from featgraph.kernels.jit import Doubles, Flags, Ints, Longs
from featgraph.store.ranges import row_ranges
from featgraph.store.session import BATCH_ROWS, Session

# Each link gets as many draws as make about so many rows, within these bounds.
AFFORDABLE_ROWS, FEWEST_DRAWS, MOST_DRAWS = 15_000_000, 30, 300
# The bias that is left falls with the draws that touch an end, so a sparse graph needs more.
DRAWS_PER_END, MOST_ROWS = 400, 32_000_000
# The circles of one kind that a node is in are its smallest, up to so many.
MOST_CIRCLES = 12
# Numbers put a node in nested circles. The smallest have about 2 ** FINEST nodes.
LEVELS, TREES, FINEST = 7, 3, 3
# The least share of the draws by degrees alone, which keep the weights bounded, and that of the
# draws among neighbours' neighbours.
BY_DEGREES, BY_NEIGHBOURS = 0.3, 0.15
# A kind of circle is judged on so many links, and must hold more of them by so many errors.
JUDGED_LINKS, LEAST_EXCESS = 200_000, 3
# If it holds so many times as many, it and all narrower kinds get at least this share.
STEEP, LEAST_STEEP_SHARE = 2, 0.15
BYTES_PER_ROW, BYTES_PER_MEMBERSHIP = 26, 70
# For each of some memberships, the place of its node, and its circle.
Memberships = tuple[Ints, Longs]


def draws_needed(links: int, ends: int) -> int:
    """The pairs that should be drawn for each of so many links among so many ends."""
    wanted = max(AFFORDABLE_ROWS // links, DRAWS_PER_END * ends // (2 * links))
    return min(max(wanted, FEWEST_DRAWS), MOST_DRAWS)


def draws_for(links: int, ends: int) -> int:
    """Those that are."""
    return max(min(draws_needed(links, ends), MOST_ROWS // links), FEWEST_DRAWS)


def some_pairs(known: Known, ends: Ends, links: Links, with_loops: bool, seed: int) -> Listing:
    """The links, any self-pairs, and draws of the other pairs of ends that face each other."""
    session, draws = known.session, draws_for(len(links.sources), len(ends))
    rows = (draws + 1) * len(links.sources)
    session.check_memory(BYTES_PER_ROW * rows, "The sampled pairs")
    session.hold(BYTES_PER_ROW * rows // 2)
    lower, higher = ends.of_links(links)
    tickets = _tickets(ends, lower, higher, links.weights)
    # An even number, so that each end has as many draws in each half of the sample.
    counts = 2 * np.ceil(tickets * (draws / 4) - 1e-9).astype(np.int64)
    with session.progress.phase("Drawing pairs"):
        circles = _circles(session, ends, tickets, _kinds(known, ends, links))
        counts[np.diff(circles.offsets) == 0] = 0
        # A row is one number, which sorts by the lower slot, then by the two ends.
        by_slot = np.argsort(ends.slots, kind="stable").astype(np.int32)
        ranks = np.argsort(by_slot).astype(np.int32)
        of_links = _keys(ranks[lower], higher)
        order = np.argsort(of_links)
        of_links, link_weights = of_links[order], links.weights[order]
        sure = np.union1d(of_links, _loops(ends, ranks)) if with_loops else of_links
        keys = np.concatenate([sure, *_drawn(session, ends, circles, counts, ranks, seed)])
        keys.sort()

    def chunk(first: int, last: int) -> Rows:
        own = keys[first:last]
        # A pair that is there for sure comes before any draws of it, which go.
        starts = np.flatnonzero(np.diff(own >> 2, prepend=-1))
        is_sure = (own[starts] & 3 == 0).repeat(np.diff(starts, append=len(own)))
        own = own[~is_sure | (own & 3 == 0)]
        owns, others = by_slot[own >> 33], (own >> 2 & 2**31 - 1).astype(np.int32)
        chances = np.empty((2, len(own)))
        kernels.chances(circles, owns, others, chances)
        expected = counts[owns] * chances[0] * tickets[others]
        expected += counts[others] * chances[1] * tickets[owns]
        halves = np.array([0, 1, -1], np.int8)[own & 3]
        weights = (1 / np.where(halves, expected, 1)).astype(np.float32)
        offsets = np.flatnonzero(np.diff(owns, prepend=-1, append=-1))
        firsts = np.zeros(len(offsets) - 1, np.int32)
        segments = kernels.Segments(owns[offsets[:-1]], offsets, firsts, others)
        linked = slice(of_links.searchsorted(own[0]), of_links.searchsorted(own[-1], "right"))
        link_rows = own.searchsorted(of_links[linked])
        return Rows(segments, link_rows, link_weights[linked], weights, halves)

    starts = keys.searchsorted(_keys(np.arange(len(ends) + 1, dtype=np.int32), np.int32(0)))
    ranges = [starts[[*one]] for one in node_ranges(ends.slots[by_slot], np.diff(starts))]
    chunks = [partial(chunk, first, last) for first, last in ranges if first < last]
    return Listing(ends, len(keys), len(of_links), list(chunks), draws)


def _keys(ranks: Ints, others: Ints | np.int32) -> Longs:
    """The last two bits are left for the half of a draw."""
    return np.asarray(ranks.astype(np.int64) << 33 | np.int64(1) * others << 2)


def _loops(ends: Ends, ranks: Ints) -> Longs:
    (with_loops, _), (without, _) = ends.partners(True), ends.partners(False)
    own = np.flatnonzero(with_loops < without)
    return _keys(ranks[own], with_loops[own].astype(np.int32))


def _tickets(ends: Ends, lower: Ints, higher: Ints, weights: Doubles) -> Doubles:
    """How often each end draws and is drawn. They add up to about twice the links."""
    shares = (1 + weights / weights.mean()) / 2
    tickets = np.bincount(lower, shares, len(ends)) + np.bincount(higher, shares, len(ends))
    # Only in a model without node terms can an end have no link. There all are alike.
    return np.asarray(tickets if tickets.all() else (tickets + tickets.mean()) / 2)


def _drawn(
    session: Session, ends: Ends, circles: kernels.Circles, counts: Longs, ranks: Ints, seed: int
) -> Iterator[Longs]:
    def batch(span: tuple[int, int]) -> Longs:
        origins = np.arange(*span, dtype=np.int32).repeat(counts[slice(*span)])
        lots = np.random.default_rng([seed, span[0]]).random((2, len(origins)))
        partners = np.empty_like(origins)
        kernels.draw(circles, origins, lots, partners)
        lower, higher = ends.in_order(origins, partners)
        keys = _keys(ranks[lower], higher) | 1 + np.arange(len(origins)) % 2
        return np.asarray(keys[ends.slots[lower] != ends.slots[higher]])

    return session.mapped(batch, row_ranges(counts, BATCH_ROWS))


def _kinds(known: Known, ends: Ends, links: Links) -> list[tuple[Memberships, float]]:
    """The kinds of circle that matter to the links, each with its share of a member's draws."""
    population = ends.units.population
    ids, pairs = population.nodes[ends.slots], links.by_id(population)
    some = np.random.default_rng(0).permutation(len(links.sources))[:JUDGED_LINKS]
    lower, higher = ends.of_links(links.where(some))
    order = np.argsort(ends.halves[higher], kind="stable")
    lower, higher = lower[order], higher[order]
    kinds = []
    for series in _alike(known, ids):
        shares = _shares(series, len(ends), lower, higher)
        kinds += [(kind, share) for kind, share in zip(series, shares, strict=True) if share]
    scale = min((1 - BY_DEGREES - BY_NEIGHBOURS) / (sum(share for _, share in kinds) or 1), 1)
    kinds = [(kind, share * scale) for kind, share in kinds]
    kinds.append((_neighbours(known.count, pairs.sources, pairs.targets, ids), BY_NEIGHBOURS))
    everyone = np.arange(len(ends), dtype=np.int32), np.zeros(len(ends), np.int64)
    return [(everyone, 1 - sum(share for _, share in kinds)), *kinds]


def _shares(series: list[Memberships], count: int, lower: Ints, higher: Ints) -> Doubles:
    """Those of some ever wider kinds, by links whose second ends are sorted by half."""
    within, counts = np.zeros((2, len(lower)), np.bool_), []
    for members, circles in series:
        keys = np.sort(block_keys(members, circles.astype(np.int32)))
        rows = SortedRows.of(count, keys >> 32, keys.astype(np.int32))
        together = np.array([rows.shared(lower, own) > 0 for own in (higher, np.roll(higher, 1))])
        counts.append(np.count_nonzero(together & ~within, axis=1))
        within |= together
    linked, by_chance = np.transpose(counts)
    noise = LEAST_EXCESS * np.sqrt(linked + by_chance)
    shares = np.where(linked - by_chance > noise, (linked - by_chance) / len(lower), 0)
    # A steep term expects much of the nearest pairs, however few links they have.
    is_steep = np.logical_or.accumulate((linked - STEEP * by_chance > noise)[::-1])[::-1]
    return np.maximum(shares, is_steep * LEAST_STEEP_SHARE)


def _alike(known: Known, ids: Ints) -> Iterator[list[Memberships]]:
    """For each way in which the terms take nodes as alike, their circles, from narrow to wide."""
    for features in known.sets.values():
        yield [_smallest(*features.rows.listed(ids))]
    for table in known.tables.values():
        if len(table.values) < known.count * table.periods * MOST_CIRCLES**2:
            rows = np.arange(len(table.rows.offsets) - 1, dtype=np.int32)
            sources, targets = table.rows.listed(rows)
            yield [_neighbours(known.count, sources // table.periods, targets, ids)]
    numbers = [values[ids] for values in known.numbers.values()]
    if numbers:
        yield _nested(numbers)
    if len(numbers) > 2:  # Two are most often a position.
        yield from (_nested([one]) for one in numbers)


def _neighbours(count: int, sources: Ints, targets: Ints, ids: Ints) -> Memberships:
    """A node and its neighbours are a circle, so two in one are at most two steps apart."""
    selves = np.arange(count, dtype=np.int32)
    arcs = block_keys(np.r_[sources, targets, selves], np.r_[targets, sources, selves])
    arcs.sort()
    arcs = arcs[np.diff(arcs, prepend=-1) > 0]
    return _smallest(*SortedRows.of(count, arcs >> 32, arcs.astype(np.int32)).listed(ids))


def _smallest(members: Ints, circles: Ints) -> Memberships:
    """Of each end's circles that have another member, the smallest."""
    sizes = np.bincount(circles)[circles]
    order = np.argsort(block_keys(members, sizes.astype(np.int32))[sizes > 1], kind="stable")
    members, circles = members[sizes > 1][order], circles[sizes > 1][order]
    is_kept = np.arange(len(members)) - members.searchsorted(members) < MOST_CIRCLES
    return members[is_kept], circles[is_kept].astype(np.int64)


def kd_cells(numbers: list[Doubles], depth: int, shift: float = 0) -> Iterator[Longs]:
    """For each level of a k-d tree, the cell of each point. Ranks are shifted round by a share."""
    count = len(numbers[0])
    ranks = [np.argsort(np.argsort(own, kind="stable")) for own in numbers]
    ranks = [(own + int(count * shift)) % count for own in ranks]
    cells = np.ones(count, np.int64)
    for level in range(1, depth + 1):
        order = np.argsort(cells << 32 | ranks[level % len(ranks)])
        cells[order] = (1 << level) + (np.arange(count) << level) // count
        yield cells.copy()


def _nested(numbers: list[Doubles]) -> list[Memberships]:
    """The cells of k-d trees, at some depths. The trees are shifted, so no cut parts all cells."""
    count = len(numbers[0])
    depth = max(count.bit_length() - FINEST, 1)
    # Most are fine, since a steep term leans on the nearest pairs.
    levels, found = (depth - (depth - 1) * np.linspace(0, 1, LEVELS) ** 2).round().tolist(), []
    for tree in range(TREES):
        wanted = levels[tree::TREES]
        for level, cells in enumerate(kd_cells(numbers, int(wanted[0]), tree / TREES), 1):
            if level in wanted:
                found.append((level, cells.copy()))
    found.sort(key=lambda one: -one[0])
    return [(np.arange(count, dtype=np.int32), cells) for _, cells in found]


def _circles(
    session: Session, ends: Ends, tickets: Doubles, kinds: list[tuple[Memberships, float]]
) -> kernels.Circles:
    """Split the circles by half. Those of one kind have equal parts of its share."""
    parts, first = [], 0
    for (members, circles), share in kinds:
        session.check_memory(BYTES_PER_MEMBERSHIP * len(members), "The sampled pairs")
        members, keys, is_second, facing = _facing(ends, members, circles)
        shares = share / np.bincount(members, minlength=len(ends))[members]
        parts.append((members, first + keys, 2 * first + 2 * keys + is_second, facing, shares))
        first += int(keys.max(initial=-1)) + 1
    members, keys, own, is_opposite, shares = map(np.concatenate, zip(*parts, strict=True))
    del parts
    shares /= np.bincount(members, shares)[members]
    starts = np.append(0, np.bincount(own, minlength=2 * first).cumsum())
    facing, reach = own ^ is_opposite, np.append(0, tickets[members].cumsum())
    chances = shares / (reach[starts[facing + 1]] - reach[starts[facing]])
    order = np.argsort(members, kind="stable")
    return kernels.Circles(
        np.append(0, np.bincount(members, minlength=len(ends)).cumsum()),
        keys[order].astype(np.int32),
        facing[order].astype(np.int32),
        shares[order].astype(np.float32),
        chances[order].astype(np.float32),
        starts,
        members,
        reach,
    )


def _facing(ends: Ends, members: Ints, circles: Longs) -> tuple[Ints, Longs, Flags, Flags]:
    """Number some circles anew within each two halves that face each other, and sort by that.

    Return the members that face another node there, their new circles, whether each is in the
    second of the two halves, and whether those are two.
    """
    halves, facing = ends.halves[members], ends.facing[members]
    keys = (circles << 32 | np.minimum(halves, facing)) << 1 | (halves > facing)
    order = np.argsort(keys, kind="stable")
    members, keys, are_two = members[order], keys[order], (halves != facing)[order]
    bounds = np.flatnonzero(np.diff(keys >> 1, prepend=-1, append=-1))
    firsts, lasts, sizes = bounds[:-1], bounds[1:] - 1, np.diff(bounds)
    has_both = (keys[firsts] != keys[lasts]) | ~are_two[firsts]
    is_one_node = (sizes <= 2) & (ends.slots[members[firsts]] == ends.slots[members[lasts]])
    is_useful = has_both & ~is_one_node
    is_kept, numbers = is_useful.repeat(sizes), np.arange(is_useful.sum()).repeat(sizes[is_useful])
    return members[is_kept], numbers, keys[is_kept] & 1 == 1, are_two[is_kept]
