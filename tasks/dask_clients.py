"""Open a Dask client: to a scheduler's address, or to a new cluster on this machine."""

import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from distributed import Client, LocalCluster

DASK_SETTINGS = {
    "distributed.worker.multiprocessing-method": "spawn",
    "distributed.admin.large-graph-warning-threshold": "10GB",
    "distributed.worker.profile.enabled": False,
    # Under Dask's own setting every array is handed back to the system, which trebles the time.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 2**27,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 2**25,
}
"""The settings that must be in force for as long as either kind of client is open."""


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
def local_client(workers: int) -> Iterator[Client]:
    """Run a cluster on loopback, with one thread per worker process and no dashboard."""
    environment = dict(os.environ)
    with ExitStack() as started:
        try:
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                processes=True,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                memory_limit=None,
                silence_logs=logging.CRITICAL,
            )
            started.enter_context(cluster)
            yield started.enter_context(Client(cluster, set_as_default=False))
        finally:
            # Dask sets OMP_NUM_THREADS=1 and more for its workers, and never takes them back.
            for name in os.environ.keys() - environment.keys():
                del os.environ[name]
            os.environ.update(environment)
