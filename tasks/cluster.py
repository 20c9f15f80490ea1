"""A local Dask cluster that leaves the calling process as it found it."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager

import dask
from distributed import Client, LocalCluster


@contextmanager
def local_client(workers: int) -> Iterator[Client]:
    """On loopback, with one thread per worker and no dashboard."""
    environment = dict(os.environ)
    settings = {
        "distributed.worker.multiprocessing-method": "spawn",
        "distributed.admin.large-graph-warning-threshold": "10GB",
    }
    logging.getLogger("distributed").setLevel(logging.ERROR)
    try:
        with (
            dask.config.set(settings),
            LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                processes=True,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                memory_limit=None,
                silence_logs=logging.CRITICAL,
            ) as cluster,
            Client(cluster, set_as_default=False) as client,
        ):
            yield client
    finally:
        # The cluster sets OMP_NUM_THREADS=1 and more for its workers, and never takes them back.
        for name in os.environ.keys() - environment.keys():
            del os.environ[name]
        os.environ.update(environment)
