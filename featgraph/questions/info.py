"""What a file holds."""

import pyarrow as pa

from featgraph.errors import quoted
from featgraph.store import catalog
from featgraph.store.progress import log
from featgraph.store.session import Session


def info(session: Session, distance: bool, seed: int) -> pa.Table:
    """A row for the graph, and one for each feature set, model and evaluation."""
    mean, sources = None, None
    if distance:
        # This alone needs numba, which takes longer to import than the rest takes to run.
        from featgraph.questions.distance import harmonic_distance

        mean, sources = harmonic_distance(session, seed)
    for name in session.column("questions/info.unfinished"):
        log.info(
            f"The evaluation {quoted([name])} was interrupted. The same command resumes it, "
            "and `drop --evaluation` removes it."
        )
    carried = ", ".join(catalog.carried(session)) or None
    return session.table("questions/info.rows", distance=mean, sources=sources, carried=carried)
