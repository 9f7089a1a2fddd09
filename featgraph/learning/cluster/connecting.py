"""Getting a Dask client, with a short error if no scheduler is there."""

import concurrent.futures
import contextlib
import logging
import threading
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import distributed

from featgraph.errors import FeatgraphError, UsageError, quoted
from featgraph.store.failures import first_line

CONNECT_SECONDS = 10
MEND = (
    "Check that it runs, and that the address is the one that it printed, such as "
    "tcp://host:8786, not that of a worker or of its dashboard."
)


def within(seconds: float, call: Callable[[], Any]) -> Any:
    """The result of a call of Dask's that could wait without end, or else TimeoutError."""
    result: concurrent.futures.Future[Any] = concurrent.futures.Future()

    def run() -> None:
        try:
            result.set_result(call())
        except Exception as error:
            result.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return result.result(seconds)


@contextlib.contextmanager
def client_of(scheduler: Any) -> Iterator[Any]:
    """Connect to an address, or borrow a `distributed.Client`, which then stays open."""
    if isinstance(scheduler, distributed.Client):
        if scheduler.status != "running" or scheduler.asynchronous:
            raise UsageError("The distributed.Client is closed or asynchronous. Make a new one.")
        yield scheduler
        return
    # Given no address, Dask would start a cluster, with open ports.
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise UsageError(
            "--scheduler takes an address such as tcp://host:8786 or, in Python, a "
            f"distributed.Client, not {quoted([scheduler])}."
        )
    with contextlib.ExitStack() as stack:
        # Failures are told in featgraph's words, so Dask's log of tracebacks is turned off.
        for name in ("distributed", "distributed.client", "tornado", "asyncio"):
            logger = logging.getLogger(name)
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        client = _connect(scheduler.strip())
        try:
            yield client
        finally:
            with contextlib.suppress(OSError):  # A timeout, if the scheduler is cut off.
                client.close(timeout=2)


def _connect(address: str) -> Any:
    failed = f"Cannot connect to a Dask scheduler at {quoted([address])}:"
    if address.startswith("tls://") and not distributed.Security().tls_client_cert:
        raise FeatgraphError(
            f"{failed} TLS needs certificates. Name their files in the environment variables "
            "DASK_DISTRIBUTED__COMM__TLS__ followed by CA_FILE, CLIENT__CERT and CLIENT__KEY."
        )
    try:
        # Dask warns of other versions of pandas and the like, which no task here uses.
        with warnings.catch_warnings(action="ignore"):
            return within(
                CONNECT_SECONDS + 1,
                lambda: distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False),
            )
    except TimeoutError as error:
        raise FeatgraphError(
            f"{failed} there is no answer in {CONNECT_SECONDS} s. {MEND}"
        ) from error
    except Exception as error:  # Its type depends on the address, and on what answers there.
        raise FeatgraphError(f"{failed} {first_line(error)[:200].rstrip('.')}. {MEND}") from error
