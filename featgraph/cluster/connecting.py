"""Making a client for an address, with a short error if no scheduler is there."""

import asyncio
import contextlib
import logging
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import distributed

from featgraph.errors import FeatgraphError, quoted
from featgraph.store.failures import first_line

CONNECT_SECONDS = 10
MEND = (
    "Check that it runs, and that the address is the one that it printed, such as "
    "tcp://host:8786, not that of its dashboard."
)


@contextlib.contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client of our own. Its failures are told here, so its log of tracebacks is turned off."""
    with contextlib.ExitStack() as stack:
        for name in ("distributed", "distributed.client", "tornado", "asyncio"):
            logger = logging.getLogger(name)
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        client = _client(address)
        try:
            yield client
        finally:
            with contextlib.suppress(OSError):  # A timeout, if the scheduler is cut off.
                client.close(timeout=2)


def _client(address: str) -> Any:
    failed = f"Cannot connect to a Dask scheduler at {quoted([address])}:"
    if address.startswith("tls://") and not distributed.Security().tls_client_cert:
        raise FeatgraphError(
            f"{failed} TLS needs certificates. Name their files in the environment variables "
            "DASK_DISTRIBUTED__COMM__TLS__ followed by CA_FILE, CLIENT__CERT and CLIENT__KEY."
        )
    try:
        # A notebook's own thread already runs an event loop.
        with ThreadPoolExecutor(1) as thread:
            kind = thread.submit(asyncio.run, _kind_of_server(address)).result()
        if kind not in ("Worker", "Nanny"):
            # Dask warns of other versions of pandas and the like, which no task here uses.
            with warnings.catch_warnings(action="ignore"):
                return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except TimeoutError as error:
        raise FeatgraphError(
            f"{failed} there is no answer in {CONNECT_SECONDS} s. {MEND}"
        ) from error
    except Exception as error:  # Its type depends on the address, and on what answers there.
        raise FeatgraphError(f"{failed} {first_line(error)[:200].rstrip('.')}. {MEND}") from error
    raise FeatgraphError(f"{failed} that is a worker. Give the address that it was started with.")


async def _kind_of_server(address: str) -> str:
    """A client would wait without end for a server that accepts it and says nothing."""
    arguments = distributed.Security().get_connection_args("client")
    async with (
        asyncio.timeout(CONNECT_SECONDS),
        distributed.rpc(address, connection_args=arguments) as server,
    ):
        return str((await server.identity())["type"])
