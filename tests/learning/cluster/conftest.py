"""Clusters for the tests."""

import contextlib

import pytest
from dask_processes import Cluster


@pytest.fixture(scope="session")
def _shared(tmp_path_factory):
    with contextlib.closing(Cluster(tmp_path_factory.mktemp("cluster"))) as cluster:
        cluster.add()
        cluster.add()
        yield cluster.ready()


@pytest.fixture
def cluster(_shared, all_swaps):
    """Two workers, which a test must leave alive."""
    yield _shared
    for worker in _shared.workers:
        worker.let_go()
        worker.budgets()


@pytest.fixture
def bare(tmp_path_factory, all_swaps):
    """A scheduler of the test's own, with no worker yet."""
    with contextlib.closing(Cluster(tmp_path_factory.mktemp("cluster"))) as cluster:
        yield cluster
