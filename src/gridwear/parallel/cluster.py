"""Connecting to a Dask cluster that is already running."""

import asyncio
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from gridwear.errors import InputError
from gridwear.parallel.job import describe
from gridwear.parallel.workers import SUBMITTED_BY_DEFAULT

CONNECT_TIMEOUT_S = 10


async def _ask_if_scheduler(address: str) -> None:
    """Raise unless a scheduler answers in time. A `Client` waits for ever on a silent port."""
    from distributed import Security, rpc

    security = Security().get_connection_args("client")
    async with asyncio.timeout(CONNECT_TIMEOUT_S), rpc(address, connection_args=security) as peer:
        kind = (await peer.identity())["type"]
    if kind == "Worker":
        raise InputError("it is a worker's address")


@contextmanager
def dask_cluster(address: str) -> Iterator[tuple[Executor, int]]:
    """Yield the cluster's executor, and how many runs to keep submitted so that no worker idles."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            f"--scheduler {address}: needs Dask, which is not installed; "
            'add it with pip install "dask[distributed]", or install gridwear\'s extra "dask"'
        ) from None
    remedy = "give the address of the scheduler, not of its dashboard, as in tcp://127.0.0.1:8786"
    if not address.strip():
        raise InputError(f"--scheduler: is empty; {remedy}")
    try:
        asyncio.run(_ask_if_scheduler(address))
        client = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except Exception as error:  # A malformed address and a port that is not Dask's raise anything.
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers there ({describe(error)}); {remedy}"
        ) from None
    with client:
        threads = sum(client.nthreads().values())
        yield client.get_executor(pure=False), max(2 * threads, SUBMITTED_BY_DEFAULT)
