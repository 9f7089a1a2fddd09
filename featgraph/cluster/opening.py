"""Choosing between this process and a cluster. Dask is imported only for a cluster."""

import contextlib
import importlib.util
from collections.abc import Iterator
from typing import Any

from featgraph.errors import FeatgraphError
from featgraph.evaluation.venue import Here, Venue
from featgraph.store.session import Session


@contextlib.contextmanager
def open_venue(session: Session, scheduler: Any) -> Iterator[Venue]:
    """The cluster of an address or of a `distributed.Client`, or for None this process."""
    if scheduler is None:
        yield Here(session)
        return
    if importlib.util.find_spec("distributed") is None:
        raise FeatgraphError(
            "--scheduler needs Dask. Install featgraph with its extra `cluster`; in a clone, "
            "that is: pip install '.[cluster]'"
        )
    from featgraph.cluster.dispatch import Cluster
    from featgraph.cluster.line import Line

    with Line.open(scheduler, session.stop) as line, Cluster.open(session, line) as cluster:
        yield cluster
