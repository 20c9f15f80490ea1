"""All that imports Dask: a client of another's scheduler or of our own, and a local worker."""

import logging
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

import dask
from distributed import Client, KilledWorker, Scheduler, SpecCluster, Worker
from distributed.client import ClosedClientError

FAULTS = (OSError, CancelledError, ClosedClientError, KilledWorker)
"""What Dask's calls raise when the cluster fails."""
_SETTINGS = {
    "distributed.admin.large-graph-warning-threshold": "10GB",
    # Otherwise the last thousand messages are kept, with the jobs in them.
    "distributed.admin.low-level-log-length": 0,
}
_LOCAL_SETTINGS = {
    # Left to itself, an idle cluster spends a tenth of a core on watching itself.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}
_LOOPBACK = "127.0.0.1"


class RemoteClient(Client):
    """A client that gives up on a scheduler which accepts the connection and then says nothing.

    Dask's own time-out covers making the connection, but not the greeting that follows.
    """

    def __init__(self, address: str, *, connect_seconds: float, answer_seconds: float) -> None:
        self._start_seconds = connect_seconds + answer_seconds
        super().__init__(address, timeout=connect_seconds, set_as_default=False)

    def start(self, **options: Any) -> None:
        try:
            super().start(callback_timeout=self._start_seconds, **options)
        except TimeoutError:
            self.close()
            raise


@contextmanager
def remote_client(address: str, connect_seconds: float, answer_seconds: float) -> Iterator[Client]:
    """Connect to the scheduler at `address`."""
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    with (
        dask.config.set(_SETTINGS),
        RemoteClient(
            address, connect_seconds=connect_seconds, answer_seconds=answer_seconds
        ) as client,
    ):
        yield client


@contextmanager
def local_client() -> Iterator[tuple[Client, str]]:
    """Run a scheduler in this process. Yield its client, and its address for workers.

    The client hands it jobs in memory and fetches results from the workers, so that each crosses
    a socket only once.
    """
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    options = {
        "protocol": ["inproc", "tcp"],
        "host": [None, _LOOPBACK],
        "port": [None, 0],
        "dashboard": False,
        "dashboard_address": f"{_LOOPBACK}:0",
    }
    scheduler = {"cls": Scheduler, "options": options}
    with (
        dask.config.set(_SETTINGS | _LOCAL_SETTINGS),
        SpecCluster(scheduler=scheduler, silence_logs=logging.CRITICAL) as cluster,
        Client(cluster, set_as_default=False, direct_to_workers=True) as client,
    ):
        yield client, cluster.scheduler.listeners[1].contact_address


async def work_for(address: str) -> None:
    """Be a local worker, on loopback and with one thread, until the scheduler lets it go."""
    dask.config.set(_SETTINGS | _LOCAL_SETTINGS)
    async with Worker(
        address,
        nthreads=1,
        host=_LOOPBACK,
        dashboard=False,
        dashboard_address=f"{_LOOPBACK}:0",
        memory_limit=None,
    ) as worker:
        await worker.finished()
