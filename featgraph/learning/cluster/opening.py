"""Choosing between this process and a cluster. Dask is imported only for a cluster."""

import contextlib
import importlib.util
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from featgraph.errors import FeatgraphError
from featgraph.learning.evaluation.executor import Executor, LocalExecutor
from featgraph.store.scratch import scratch_folder


@contextlib.contextmanager
def open_executor(scheduler: Any, scratch_parent: Path) -> Iterator[Executor]:
    """The cluster of an address or of a `distributed.Client`, or for None this process."""
    if scheduler is None:
        yield LocalExecutor()
        return
    if importlib.util.find_spec("distributed") is None:
        raise FeatgraphError(
            "--scheduler needs Dask. Install featgraph with its extra `cluster`; in a clone, "
            "that is: pip install '.[cluster]'"
        )
    from featgraph.learning.cluster.connecting import client_of
    from featgraph.learning.cluster.dask_executor import DaskExecutor

    with (
        client_of(scheduler) as client,
        scratch_folder(scratch_parent) as folder,
        contextlib.closing(DaskExecutor(client, folder)) as executor,
    ):
        yield executor
