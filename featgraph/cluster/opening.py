"""Choosing between this process and a cluster. Dask is imported only for a cluster."""

import contextlib
import importlib.util
from collections.abc import Iterator
from typing import Any

from featgraph.errors import FeatgraphError
from featgraph.evaluation.executor import Executor, LocalExecutor
from featgraph.store.session import Session


@contextlib.contextmanager
def open_executor(session: Session, scheduler: Any) -> Iterator[Executor]:
    """The cluster of an address or of a `distributed.Client`, or for None this process."""
    if scheduler is None:
        yield LocalExecutor(session)
        return
    if importlib.util.find_spec("distributed") is None:
        raise FeatgraphError(
            "--scheduler needs Dask. Install featgraph with its extra `cluster`; in a clone, "
            "that is: pip install '.[cluster]'"
        )
    from featgraph.cluster.dispatch import ClusterExecutor
    from featgraph.cluster.scheduler_client import SchedulerClient

    with (
        SchedulerClient.open(scheduler, session.stop) as client,
        ClusterExecutor.open(session, client) as cluster,
    ):
        yield cluster
