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
from distributed.client import ClosedClientError
from distributed.comm import CommClosedError

from ..pipelines.core.config import Config
from ..pipelines.core.errors import InputError, Outage, ResourceError, TimeLimitExceeded
from ..pipelines.policies.base import Policy, Training
from ..pipelines.policies.candidates import find_device, gpu_fault
from ..pipelines.simulate.scenario import Scenario
from ..pipelines.workspace.reuse import code_digest
from .jobs import describe_worker, fit_policy, packed, run_job

Result = TypeVar("Result")

_DEFAULT_WORKERS = min(CPU_COUNT, 8)
_CONNECT_SECONDS = 10
_AHEAD = 3
WORKER_PATIENCE = 60.0
"""Seconds that jobs wait without a worker that can take them. Dask itself would wait for ever."""
ANSWER_SECONDS = 60.0
"""For the scheduler to answer a question. Dask would wait for that for ever too."""
_SLOW_ANSWERS = 5
"""Times as long, where workers must import torch or send a result."""


class _Client(Client):
    """Dask's own time-out covers making the connection, but not the greeting that follows."""

    def start(self, **options: Any) -> None:
        try:
            super().start(callback_timeout=_CONNECT_SECONDS + ANSWER_SECONDS, **options)
        except TimeoutError:
            self.close()
            raise


class Cluster:
    """Connects, or starts, when it is first needed."""

    def __init__(self, config: Config) -> None:
        self.compute = config.compute
        self.place = f"{config.file.name}, [compute]"
        self.device = "cpu"
        """Where networks train."""
        self._trains_remotely = False
        self._client: Client | None = None
        self._open = ExitStack()
        self._unfinished: set[Any] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        try:
            if isinstance(error, TimeLimitExceeded):
                self._restart_stuck_workers()
        finally:
            self.close()

    def close(self) -> None:
        self._client = None
        self._unfinished.clear()
        with suppress(OSError):  # A scheduler that has fallen silent does not confirm it.
            self._open.close()

    def check(self) -> list[str]:
        """Refuse, before any work, what would fail or hang later. Returns warnings."""
        asked = self.compute.device
        workers = self._gpu_workers()
        self._trains_remotely = bool(workers)
        fault = _fault_of_workers(workers) if workers else self._fault_here()
        if fault and asked != "auto":
            raise InputError(f'{self.place}: device = "{asked}", but {fault}. Use "auto" or "cpu".')
        if fault:
            self.device = "cpu"
            return [
                f"Networks train on a CPU, since {fault}. Install a torch that suits the GPU and "
                'its driver, or set device = "cpu" under [compute].'
            ]
        self.device = "cuda" if workers else find_device(asked) or "cpu"
        return []

    def map(self, work: Callable[..., Result], parts: Iterable[Any], *shared: Any) -> list[Result]:
        return list(self.stream(work, parts, *shared))

    def stream(
        self, work: Callable[..., Result], parts: Iterable[Any], *shared: Any
    ) -> Iterator[Result]:
        """The results in order. A few parts for each worker are under way at a time, so they need
        not all fit in memory. Those of a worker that dies are done again by another."""
        most = self.compute.workers or _DEFAULT_WORKERS
        first = list(islice(parts := iter(parts), most))
        client = self._connect(len(first))
        if not self.compute.scheduler and len(client.cluster.workers) < len(first):
            with self._calling_dask():
                client.cluster.scale(len(first))
        jobs: deque[Any] = deque()
        for part in chain(first, parts):
            jobs.append(self._submit(client, packed(work, part, *shared)))
            while len(jobs) > _AHEAD * max(len(self._workers(client)), 1):
                yield self._result(client, jobs.popleft())
        while jobs:
            yield self._result(client, jobs.popleft())

    def fit(self, kind: type[Policy], scenario: Scenario, training: Training) -> Policy:
        """A network goes to a worker with a GPU resource, if there is one. Rules tune here."""
        if kind.is_rule or not self._trains_remotely:
            return kind.fit(scenario, training)
        topic = f"backstock-{secrets.token_hex(8)}"
        told = 0
        client = self._connect()
        inputs = (kind, scenario, training.seed, self.compute.device, topic, *training.done)
        job = self._submit(client, packed(fit_policy, *inputs), resources={"GPU": 1})

        def relay() -> None:
            nonlocal told
            for _, event in self._ask(client, lambda: _scheduler(client).events(topic=topic))[
                told:
            ]:
                told += 1
                progress = event["progress"]
                (training.report if isinstance(progress, str) else training.advance)(progress)

        policy: Policy = self._result(client, job, relay, gpu=True)
        return policy

    def _fault_here(self) -> str | None:
        asked = self.compute.device
        if fault := gpu_fault(asked):
            return f"the GPU fails a trial computation ({fault})"
        if find_device(asked):
            return None
        if self.compute.scheduler:
            return "torch finds no such GPU here, and no Dask worker has a GPU resource"
        return "torch finds no such GPU"

    def _gpu_workers(self) -> dict[str, tuple[str | None, str | None]]:
        """For each worker with a GPU resource, what the device comes to there, and its fault."""
        if not self.compute.scheduler:
            return {}
        client = self._connect()
        deadline = time.monotonic() + _CONNECT_SECONDS
        while not self._workers(client):
            if time.monotonic() > deadline:
                raise Outage(f"The Dask scheduler at {self.compute.scheduler} has no workers.")
            time.sleep(0.2)

        async def describe() -> Any:
            """On the client's own loop `run` gives a coroutine, which can have a time-out."""
            return await client.run(describe_worker, self.compute.device, on_error="return")

        found = self._ask(client, describe, slow=True)
        for address, answer in found.items():
            if isinstance(answer, OSError):
                raise Outage(f"The Dask worker at {address} does not answer ({answer}).")
            if isinstance(answer, BaseException) or answer[0] != code_digest():
                raise ResourceError(
                    f"The Dask worker at {address} does not have the same Backstock as this "
                    "machine. Install the same one there, and restart the worker."
                )
        wanted = self._workers(client, gpu=True) if self.compute.device != "cpu" else ()
        return {address: found[address][1:] for address in wanted if address in found}

    def _submit(self, client: Client, work: Any, **options: Any) -> Any:
        code = code_digest()
        with self._calling_dask():
            job = client.submit(run_job, code, work, pure=False, **options)
        self._unfinished.add(job)
        return job

    def _result(
        self,
        client: Client,
        job: Any,
        relay: Callable[[], None] = lambda: None,
        gpu: bool = False,
    ) -> Any:
        staffed = time.monotonic()
        while not job.done():
            with self._calling_dask(), suppress(TimeoutError):
                job.exception(timeout=0.2)
            relay()
            if self._workers(client, gpu=gpu):
                staffed = time.monotonic()
            elif time.monotonic() - staffed > WORKER_PATIENCE:
                raise Outage(f"The Dask cluster has lost all its {'GPU ' * gpu}workers.")
        relay()
        self._unfinished.discard(job)
        with self._calling_dask():
            return job.result(timeout=_SLOW_ANSWERS * ANSWER_SECONDS)

    def _workers(self, client: Client, *, gpu: bool = False) -> list[str]:
        workers = self._ask(client, lambda: _scheduler(client).identity(n_workers=-1))["workers"]
        return [
            address
            for address, worker in workers.items()
            if not gpu or worker.get("resources", {}).get("GPU", 0) >= 1
        ]

    def _restart_stuck_workers(self) -> None:
        """Dask cannot stop a job that has begun, so one that hangs would hold up later runs."""
        client = self._client
        if not (client and self.compute.scheduler and self._unfinished):
            return
        ours = {job.key for job in self._unfinished}

        async def restart() -> None:
            at_work = await _scheduler(client).processing(workers=None)
            stuck = [address for address, keys in at_work.items() if ours & set(keys)]
            await client.cancel(list(self._unfinished))
            if stuck:
                await client.restart_workers(stuck, raise_for_error=False)

        with suppress(Outage, ValueError):  # ValueError: a worker has no nanny to restart it.
            self._ask(client, restart)

    def _ask(self, client: Client, call: Callable[[], Any], *, slow: bool = False) -> Any:
        """The answer of `call`, which gives a coroutine for the client's loop."""
        seconds = ANSWER_SECONDS * (_SLOW_ANSWERS if slow else 1)
        with self._calling_dask():
            return client.sync(call, callback_timeout=seconds)

    def _connect(self, parts: int = 1) -> Client:
        if self._client is None:
            with self._calling_dask():
                self._client = self._open.enter_context(self._start(parts))
        return self._client

    @contextmanager
    def _calling_dask(self) -> Iterator[None]:
        """Only around Dask's own calls, whose faults are the cluster's. The next use reconnects."""
        try:
            yield
        except (OSError, CancelledError, ClosedClientError, KilledWorker) as error:
            self.close()
            address = self.compute.scheduler
            if isinstance(error, KilledWorker):
                fault = "had workers die on the same job again and again; they may lack memory"
            elif address:
                fault = "does not answer, or was lost. See that its scheduler runs"
            else:
                fault = f"on this machine failed ({str(error) or type(error).__name__})"
            cluster = f"cluster at {address}" if address else "cluster"
            raise Outage(f"The Dask {cluster} {fault}.") from None

    def _start(self, parts: int) -> Any:
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        self._open.enter_context(dask.config.set(_SETTINGS))
        if self.compute.scheduler:
            return _Client(self.compute.scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        return _local_client(min(self.compute.workers or _DEFAULT_WORKERS, parts))


_SETTINGS = {
    "distributed.worker.multiprocessing-method": "spawn",
    "distributed.admin.large-graph-warning-threshold": "10GB",
    "distributed.worker.profile.enabled": False,
    # Under Dask's own setting every array is handed back to the system, which trebles the time.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 2**27,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 2**25,
}


def _scheduler(client: Client) -> Any:
    """A client that has lost its connection has none."""
    if client.scheduler is None:
        raise CommClosedError("the scheduler was lost")
    return client.scheduler


def _fault_of_workers(workers: dict[str, tuple[str | None, str | None]]) -> str | None:
    for address, (device, fault) in sorted(workers.items()):
        if device in (None, "cpu"):
            cause = f"a trial computation fails ({fault})" if fault else "its torch finds no GPU"
            return f"the Dask worker at {address} has a GPU resource, but {cause}"
    return None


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
