"""Whether memory and disk are enough for a training, and what to say if they are not."""

import shutil
from collections.abc import Sequence

from featgraph.errors import FeatgraphError
from featgraph.kernels.jit import LINE
from featgraph.learning.matrices.sizing import SLACK
from featgraph.store import catalog
from featgraph.store.allocator import returning_memory
from featgraph.store.budget import format_size
from featgraph.store.session import Session

# Buckets of pairs being sorted, cells on their way to or from the disk, and allocator slack.
BUFFER_BYTES = 220_000_000
# A node has its slot, its id and the bounds of its features, some of them twice while packing.
BYTES_PER_NODE = 24
# In scratch: a link, and a pair in a sequence.
BYTES_PER_LINK, BYTES_PER_PAIR = 8, 12
# New cells come ever more slowly: on the citation graph, as this power of the pairs or a lower one.
GROWTH_POWER = 0.7


def beside_buffers(max_bytes: int) -> int:
    """The part of some memory that W itself can have."""
    return max_bytes - min(BUFFER_BYTES, max_bytes // 3)


def with_buffers(size: int) -> int:
    """The memory of which W can have so many bytes."""
    return size + min(BUFFER_BYTES, size // 2)


def least_bytes(features: int, widest: int, width: int) -> int:
    """The memory for a W of empty rows to take the cells of the widest pair."""
    rows = (4 * LINE + 24 + 32 * width) * features
    return with_buffers(int(SLACK * rows) + 16 * (1 + width) * widest**2 + 8192)


def whole_size(max_bytes: int, progress: float, planned: int) -> float:
    """About the bytes of a W that has filled `max_bytes` after this share of the pairs."""
    grown = max_bytes / max(progress, 1e-9) ** GROWTH_POWER
    return SLACK * max(min(grown, 2 * planned), planned, max_bytes)


def warn_of_disk(session: Session, max_bytes: int, needed: float) -> None:
    """Say, once in a command, that W does not fit, and save memory from now on."""
    session.exit_stack.enter_context(returning_memory())
    budget = session.budget
    limit = budget.limit_for(budget.usable - budget.streaming + BUFFER_BYTES + needed - max_bytes)
    session.warn_once(
        "W on disk",
        f"W does not fit in {format_size(budget.limit)} of memory, so part of it is kept on "
        "disk. That is slower, and changes no result. "
        f"A --memory-limit of about {format_size(limit)} would avoid it.",
    )


def check_disk(session: Session, links: int, passes: int, w: int = 0) -> None:
    """Refuse if the disk cannot take these links, so many passes' pairs, and `w` bytes of W."""
    pairs = 2 * links * passes * (2 if catalog.is_undirected(session) else 1)
    needed = BYTES_PER_LINK * links + BYTES_PER_PAIR * pairs + w
    free = shutil.disk_usage(session.scratch).free
    if needed > free:
        what = "and W take over" if w else "alone take"
        raise FeatgraphError(
            f"The disk is too full: the pairs {what} {format_size(needed)} in "
            f"{session.scratch.parent}, which has {format_size(free)} free. "
            f"Free some space, {'raise --memory-limit, ' if w else ''}"
            "or give --temp-dir another disk."
        )


def check_at_once(session: Session, unions: Sequence[Sequence[str]], passes: int) -> None:
    """Refuse what the sizes in the catalog already rule out, before any pass over the graph."""
    ids, sizes = catalog.node_ids(session), [catalog.set_sizes(session, sets) for sets in unions]
    # At least so many nodes have a feature in each of the unions.
    members = max(ids - sum(ids - nodes for nodes, _ in sizes), 0)
    entries = max(count * members // max(nodes, 1) for nodes, count in sizes)
    session.check_memory(BYTES_PER_NODE * members + 4 * entries)
    if members == ids:
        check_disk(session, catalog.link_count(session), passes)
