"""Refusing a W that the memory limit has no room for, with the limit that would do."""

import math

from featgraph.errors import TooLargeError
from featgraph.matrices.encoding import Encoding
from featgraph.matrices.matrix import MatrixFullError
from featgraph.store.budget import format_size
from featgraph.store.session import Session


def check_room(session: Session, encoding: Encoding, planned: int) -> None:
    """Refuse at once if the planned bytes of W do not fit."""
    if planned + encoding.nbytes > session.room:
        full = MatrixFullError(planned, progress=0)
        raise too_large(session, full, session.held + encoding.nbytes)


def too_large(session: Session, full: MatrixFullError, beside: int) -> TooLargeError:
    """Say how much memory W needs beside some bytes of other arrays, and the ways out."""
    # New cells come ever more slowly; on the citation graph, about as the root of the pairs.
    size = full.size / math.sqrt(max(full.progress, 0.01)) if full.progress else full.size
    limit = session.budget.limit_for(beside + 1.25 * size)
    return TooLargeError(
        f"W needs about {format_size(size)} of memory, which the limit of "
        f"{format_size(session.budget.limit)} has no room for. Pass --memory-limit "
        f"{format_size(limit)}, or leave out rare features with --min-nodes or --max-features."
    )
