"""The Dask cluster of a run: one of its own on this machine, or the one that the config names."""

import logging
import os
import secrets
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from itertools import chain, islice
from typing import Any, Self, TypeVar

import dask
from dask.system import CPU_COUNT
from distributed import Client, KilledWorker, LocalCluster
from distributed.comm import CommClosedError

from ..pipelines.config import Config
from ..pipelines.errors import InputError, Outage, ResourceError
from ..pipelines.policies.candidates import find_device
from ..pipelines.policies.policy import Policy, Training
from ..pipelines.simulate.scenario import Scenario
from ..pipelines.workspace.reuse import code_digest
from .jobs import describe_worker, fit_policy, packed, run_job

Result = TypeVar("Result")

_DEFAULT_WORKERS = min(CPU_COUNT, 8)
_CONNECT_SECONDS = 10
_AHEAD = 3
WORKER_PATIENCE = 60.0
"""Seconds that jobs wait without a worker that can take them. Dask itself would wait for ever."""


class Cluster:
    """Connects, or starts, when it is first needed."""

    def __init__(self, config: Config) -> None:
        self.compute, self.place = config.compute, f"{config.file.name}, [compute]"
        self.device = "cpu"
        """Where networks train."""
        self._trains_remotely = False
        self._client: Client | None = None
        self._open = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self._client = None
        self._open.close()

    def check(self) -> list[str]:
        """Refuse, before any work, what would fail or hang later. Returns warnings."""
        asked, workers = self.compute.device, self._gpu_devices()
        unable = sorted(address for address, device in workers.items() if device in (None, "cpu"))
        self._trains_remotely, here = bool(workers), find_device(asked)
        fault = ""
        if unable:
            fault = f"Dask worker at {unable[0]} has a GPU resource, but its torch finds no GPU"
        if (unable and asked != "auto") or not (workers or here):
            cause = f"the {fault}" if unable else "torch finds no such GPU"
            if self.compute.scheduler and not workers:
                cause += " here, and no Dask worker has a GPU resource"
            raise InputError(f'{self.place}: device = "{asked}", but {cause}. Use "auto" or "cpu".')
        self.device = ("cpu" if unable else "cuda") if workers else here or "cpu"
        return [f"The {fault}, so it trains on its CPU. Install torch with CUDA there."] * bool(
            fault
        )

    def map(self, work: Callable[..., Result], parts: Iterable[Any], *shared: Any) -> list[Result]:
        return list(self.stream(work, parts, *shared))

    def stream(
        self, work: Callable[..., Result], parts: Iterable[Any], *shared: Any
    ) -> Iterator[Result]:
        """The results in order. A few parts for each worker are under way at a time, so they need
        not all fit in memory. Those of a worker that dies are done again by another."""
        first = list(islice(parts := iter(parts), self.compute.workers or _DEFAULT_WORKERS))
        with self._connected(len(first)) as client:
            if not self.compute.scheduler and len(client.cluster.workers) < len(first):
                client.cluster.scale(len(first))
            jobs: deque[Any] = deque()
            for part in chain(first, parts):
                jobs.append(
                    client.submit(run_job, code_digest(), packed(work, part, *shared), pure=False)
                )
                while len(jobs) > _AHEAD * max(len(_workers(client)), 1):
                    yield self._result(client, jobs.popleft())
            while jobs:
                yield self._result(client, jobs.popleft())

    def fit(self, kind: type[Policy], scenario: Scenario, training: Training) -> Policy:
        """A network goes to a worker with a GPU resource, if there is one. Rules tune here."""
        if kind.is_rule or not self._trains_remotely:
            return kind.fit(scenario, training)
        topic, told = f"backstock-{secrets.token_hex(8)}", 0
        with self._connected() as client:
            inputs = (kind, scenario, training.seed, self.compute.device, topic, *training.done)
            work = packed(fit_policy, *inputs)
            job = client.submit(run_job, code_digest(), work, pure=False, resources={"GPU": 1})

            def relay() -> None:
                nonlocal told
                for _, event in client.get_events(topic)[told:]:
                    told, progress = told + 1, event["progress"]
                    (training.report if isinstance(progress, str) else training.advance)(progress)

            policy: Policy = self._result(client, job, relay, gpu=True)
            return policy

    def _gpu_devices(self) -> dict[str, str | None]:
        """For each worker with a GPU resource, what the device comes to there."""
        if not self.compute.scheduler:
            return {}
        with self._connected() as client:
            with suppress(TimeoutError):
                client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
            if not _workers(client):
                raise Outage(f"The Dask scheduler at {self.compute.scheduler} has no workers.")
            found = client.run(describe_worker, self.compute.device, on_error="return")
            for address, answer in found.items():
                if isinstance(answer, OSError):
                    raise answer
                if isinstance(answer, BaseException) or answer[0] != code_digest():
                    raise ResourceError(
                        f"The Dask worker at {address} does not have the same Backstock as this "
                        "machine. Install the same one there, and restart the worker."
                    )
            wanted = _workers(client, gpu=True) if self.compute.device != "cpu" else ()
            return {address: found[address][1] for address in wanted if address in found}

    def _result(
        self,
        client: Client,
        job: Any,
        relay: Callable[[], None] = lambda: None,
        gpu: bool = False,
    ) -> Any:
        staffed = time.monotonic()
        while not job.done():
            with suppress(TimeoutError):
                job.exception(timeout=0.2)
            relay()
            if _workers(client, gpu=gpu):
                staffed = time.monotonic()
            elif time.monotonic() - staffed > WORKER_PATIENCE:
                raise Outage(f"The Dask cluster has lost all its {'GPU ' * gpu}workers.")
        relay()
        return job.result()

    @contextmanager
    def _connected(self, parts: int = 1) -> Iterator[Client]:
        """After a fault the next use connects afresh."""
        try:
            if self._client is None:
                self._client = self._open.enter_context(self._start(parts))
            yield self._client
        except (OSError, CancelledError, CommClosedError, KilledWorker) as error:
            self.close()
            cluster = (
                f"cluster at {self.compute.scheduler}" if self.compute.scheduler else "cluster"
            )
            fault = "does not answer, or was lost"
            if isinstance(error, KilledWorker):
                fault = "had workers die on the same job again and again; they may lack memory"
            raise Outage(f"The Dask {cluster} {fault}.") from None

    def _start(self, parts: int) -> Any:
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        self._open.enter_context(dask.config.set(_SETTINGS))
        if self.compute.scheduler:
            return Client(self.compute.scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        return _local_client(min(self.compute.workers or _DEFAULT_WORKERS, parts))


_SETTINGS = {
    "distributed.worker.multiprocessing-method": "spawn",
    "distributed.admin.large-graph-warning-threshold": "10GB",
    "distributed.worker.profile.enabled": False,
    # Under Dask's own setting every array is handed back to the system, which trebles the time.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 2**27,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 2**25,
}


def _workers(client: Client, *, gpu: bool = False) -> list[str]:
    workers = client.sync(client.scheduler.identity, n_workers=-1)["workers"]
    return [
        address
        for address, worker in workers.items()
        if not gpu or worker.get("resources", {}).get("GPU", 0) >= 1
    ]


@contextmanager
def _local_client(workers: int) -> Iterator[Client]:
    """On loopback, with one thread per worker and no dashboard."""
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
            # It sets OMP_NUM_THREADS=1 and more for its workers, and never takes them back.
            for name in os.environ.keys() - environment.keys():
                del os.environ[name]
            os.environ.update(environment)
