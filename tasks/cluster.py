"""Run jobs on a Dask cluster: one that is started on this machine, or the one in the config.

Dask and torch are imported only once they are needed, and Prefect never.
"""

import secrets
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import chain, islice
from typing import TYPE_CHECKING, Any, Self, TypeVar

from ..pipelines.core.config import Config
from ..pipelines.core.errors import Outage, ResourceError, TimeLimitExceeded
from ..pipelines.data.read.formats.paths import local_files
from ..pipelines.workspace.reuse import code_digest
from .jobs import describe_worker, fit_policy, pack_job, run_job, unpack_result
from .local_workers import LocalWorkers

if TYPE_CHECKING:
    from distributed import Client

    from ..pipelines.policies.base import Policy, Training
    from ..pipelines.simulate.scenario import Scenario
    from .placement import GpuWorker

Result = TypeVar("Result")

_MAX_DEFAULT_WORKERS = 8
LARGE_HISTORY_BYTES = 20_000_000
"""About two shards, as CSV."""
_CONNECT_SECONDS = 10
_POLL_SECONDS = 0.2
_JOIN_POLL_SECONDS = 0.05
_RECOUNT_SECONDS = 1.0
"""Seconds for which a count of the workers is taken to hold."""
_JOBS_PER_WORKER = 3
"""How many jobs are submitted ahead of their results, for each worker."""
WORKER_PATIENCE = 60.0
"""Seconds that jobs wait without a worker that can take them. Dask itself would wait for ever."""
ANSWER_SECONDS = 60.0
"""Seconds that the scheduler has to answer a question. Dask would wait for that for ever too."""
_SLOW_ANSWER_FACTOR = 5
"""An answer may take this many times as long where workers must import torch or send a result."""


class Cluster:
    """A run's access to Dask. It connects, or starts a local cluster, when that is first needed."""

    def __init__(self, config: Config) -> None:
        self.compute = config.compute
        self.device = "cpu"
        """The device that networks train on, once `check` has chosen it."""
        self._config = config
        self._trains_remotely = False
        self._client: Client | None = None
        self._local = LocalWorkers()
        self._worker_count = 0
        self._counted_at = 0.0
        self._resources = ExitStack()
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
        """Disconnect, and stop a local cluster. The next use connects again."""
        self._client = None
        self._unfinished.clear()
        self._worker_count = 0
        self._local.stop()
        with suppress(OSError):  # A scheduler that has fallen silent does not confirm it.
            self._resources.close()

    def check(self) -> list[str]:
        """Refuse, before any work, what would fail or hang later. Set `device`; return warnings."""
        from .placement import choose_device

        workers = self._gpu_workers()
        self._trains_remotely = bool(workers)
        self.device, warnings = choose_device(self._config, workers)
        return warnings

    def start_workers(self, *modules: str) -> None:
        """Start the local workers in the background, and have them import the named `modules`.

        Call it as soon as it is clear that there will be jobs. It returns at once.
        """
        if not self.compute.scheduler:
            self._local.grow_to(self._most_workers(), modules)

    def start_if_large(self) -> None:
        """Start the workers if the history's files are so large that it will have many shards."""
        paths = [source.path or "" for source in self._config.history]
        local_paths = [path for path in paths if path and "://" not in path]
        with suppress(OSError):  # Reading the files will say what is wrong with them.
            files = [file for path in local_paths for file in local_files(self._config, path)]
            if sum(file.stat().st_size for file in files) > LARGE_HISTORY_BYTES:
                self.start_workers("backstock.pipelines.data.ingest")

    def map(self, work: Callable[..., Result], parts: Iterable[Any], *shared: Any) -> list[Result]:
        """Return all the results of `stream` as a list."""
        return list(self.stream(work, parts, *shared))

    def stream(
        self, work: Callable[..., Result], parts: Iterable[Any], *shared: Any
    ) -> Iterator[Result]:
        """Yield `work(part, *shared)` for each part, in order.

        A few parts for each worker are under way at a time, so they need not all fit in memory.
        Those of a worker that dies are done again by another.
        """
        remaining = iter(parts)
        # A local cluster gets no more workers than there are parts.
        first_parts = deque(islice(remaining, self._most_workers()))
        if not first_parts:
            return
        client = self._connect(local_workers=len(first_parts))
        jobs: deque[Any] = deque()
        for part in chain(_drain(first_parts), remaining):
            jobs.append(self._submit(client, pack_job(work, part, *shared)))
            while len(jobs) > _JOBS_PER_WORKER * max(self._count_workers(client), 1):
                yield self._result(client, jobs.popleft())
        while jobs:
            yield self._result(client, jobs.popleft())

    def fit(self, kind: "type[Policy]", scenario: "Scenario", training: "Training") -> "Policy":
        """Fit a policy: a network on a worker with a GPU resource, if any; all else here."""
        if kind.is_rule or not self._trains_remotely:
            return kind.fit(scenario, training)
        topic = f"backstock-{secrets.token_hex(8)}"
        client = self._connect()
        work = pack_job(fit_policy, kind, scenario, training.to_send(self.compute.device), topic)
        job = self._submit(client, work, resources={"GPU": 1})
        relayed = 0

        def relay_progress() -> None:
            nonlocal relayed
            events = self._ask(client, lambda: _scheduler(client).events(topic=topic))
            for _, event in events[relayed:]:
                relayed += 1
                progress = event["progress"]
                if isinstance(progress, str):
                    training.report(progress)
                else:
                    training.advance(progress)

        policy: Policy = self._result(client, job, on_poll=relay_progress, gpu=True)
        return policy

    def _gpu_workers(self) -> "list[GpuWorker]":
        """Check that all remote workers have our code, and return those that may train networks."""
        from .placement import GpuWorker

        if not self.compute.scheduler:
            return []
        client = self._connect()
        deadline = time.monotonic() + _CONNECT_SECONDS
        while not self._workers(client):
            if time.monotonic() > deadline:
                raise Outage(f"The Dask scheduler at {self.compute.scheduler} has no workers.")
            time.sleep(_POLL_SECONDS)

        async def describe() -> Any:
            """On the client's own loop `run` gives a coroutine, which can have a time-out."""
            return await client.run(describe_worker, self.compute.device, on_error="return")

        workers = {}
        for address, answer in self._ask(client, describe, slow=True).items():
            if isinstance(answer, OSError):
                raise Outage(f"The Dask worker at {address} does not answer ({answer}).")
            if isinstance(answer, BaseException) or answer[0] != code_digest():
                raise ResourceError(
                    f"The Dask worker at {address} does not have the same Backstock as this "
                    "machine. Install the same one there, and restart the worker."
                )
            _, device, fault = answer
            workers[address] = GpuWorker(address, device, fault)
        if self.compute.device == "cpu":
            return []
        with_gpu = self._workers(client, gpu=True)
        return [workers[address] for address in with_gpu if address in workers]

    def _submit(self, client: "Client", work: Any, **options: Any) -> Any:
        code = code_digest()
        with self._calling_dask():
            job = client.submit(run_job, code, work, pure=False, **options)
        self._unfinished.add(job)
        return job

    def _result(
        self,
        client: "Client",
        job: Any,
        on_poll: Callable[[], None] = lambda: None,
        gpu: bool = False,
    ) -> Any:
        """Wait for a job's result, calling `on_poll` meanwhile. `gpu` says that it needs one.

        Dask's own time-outs leave reference cycles, which would keep the result here and on its
        worker until the next garbage collection. So this waits on an event.
        """
        finished = threading.Event()
        with self._calling_dask():
            job.add_done_callback(lambda _: finished.set())
        last_had_workers = time.monotonic()
        while not job.done():
            finished.wait(_POLL_SECONDS)
            finished.clear()  # A result that is lost with its worker is waited for again.
            on_poll()
            if self._workers(client, gpu=True) if gpu else self._count_workers(client):
                last_had_workers = time.monotonic()
            elif time.monotonic() - last_had_workers > WORKER_PATIENCE:
                workers = "GPU workers" if gpu else "workers"
                raise Outage(f"The Dask cluster has lost all its {workers}.")
        on_poll()
        self._unfinished.discard(job)
        with self._calling_dask():
            packed = job.result(timeout=_SLOW_ANSWER_FACTOR * ANSWER_SECONDS)
        return unpack_result(packed)

    def _most_workers(self) -> int:
        from dask.system import CPU_COUNT

        return self.compute.workers or min(int(CPU_COUNT), _MAX_DEFAULT_WORKERS)

    def _count_workers(self, client: "Client") -> int:
        """Return the number of workers, as it was at most a second ago."""
        if not self._worker_count or time.monotonic() - self._counted_at > _RECOUNT_SECONDS:
            self._worker_count = len(self._workers(client))
            self._counted_at = time.monotonic()
        return self._worker_count

    def _workers(self, client: "Client", *, gpu: bool = False) -> list[str]:
        """Return the workers' addresses; with `gpu`, only of those that have a GPU resource."""
        workers = self._ask(client, lambda: _scheduler(client).identity(n_workers=-1))["workers"]
        return [
            address
            for address, worker in workers.items()
            if not gpu or worker.get("resources", {}).get("GPU", 0) >= 1
        ]

    def _restart_stuck_workers(self) -> None:
        """Restart the remote workers that still run our jobs.

        Dask cannot stop a job that has begun, so one that hangs would hold up later runs.
        """
        client = self._client
        if not (client and self.compute.scheduler and self._unfinished):
            return
        our_keys = {job.key for job in self._unfinished}

        async def restart() -> None:
            processing = await _scheduler(client).processing(workers=None)
            stuck = [address for address, keys in processing.items() if our_keys & set(keys)]
            await client.cancel(list(self._unfinished))
            if stuck:
                await client.restart_workers(stuck, raise_for_error=False)

        with suppress(Outage, ValueError):  # ValueError: a worker has no nanny to restart it.
            self._ask(client, restart)

    def _ask(self, client: "Client", call: Callable[[], Any], *, slow: bool = False) -> Any:
        """Run the coroutine that `call` returns on the client's loop, within a time limit."""
        seconds = ANSWER_SECONDS * (_SLOW_ANSWER_FACTOR if slow else 1)
        with self._calling_dask():
            return client.sync(call, callback_timeout=seconds)

    def _connect(self, local_workers: int = 1) -> "Client":
        """Return the client. A local cluster grows to `local_workers`, if it has fewer."""
        address = self.compute.scheduler
        if not address:
            self._local.grow_to(local_workers)
        from .dask_clients import local_client, remote_client

        with self._calling_dask():
            if self._client is None and address:
                connection = remote_client(address, _CONNECT_SECONDS, ANSWER_SECONDS)
                self._client = self._resources.enter_context(connection)
            elif self._client is None:
                self._client, own_address = self._resources.enter_context(local_client())
                self._local.join(own_address)
        client = self._client
        self._wait_for_local_workers(client)
        return client

    def _wait_for_local_workers(self, client: "Client") -> None:
        """Let all join before jobs are dealt, or the first to come would be given them all."""
        deadline = time.monotonic() + WORKER_PATIENCE
        while self._worker_count < len(self._local) and time.monotonic() < deadline:
            self._worker_count = len(self._workers(client))
            if self._worker_count < len(self._local):
                time.sleep(_JOIN_POLL_SECONDS)

    @contextmanager
    def _calling_dask(self) -> Iterator[None]:
        """Turn a fault into an `Outage`, and disconnect so that the next use connects again.

        Use it only around Dask's own calls, whose faults are the cluster's.
        """
        from .dask_clients import FAULTS, KilledWorker

        try:
            yield
        except FAULTS as error:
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


def _drain(parts: deque[Any]) -> Iterator[Any]:
    """Yield the parts, and keep none that has been yielded."""
    while parts:
        yield parts.popleft()


def _scheduler(client: "Client") -> Any:
    """Return the client's handle on its scheduler. One that has lost its connection has none."""
    if client.scheduler is None:
        raise ConnectionError("the scheduler was lost")
    return client.scheduler
