"""The functions that run on Dask's workers. A job brings all it needs, so no disk is shared."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import cloudpickle
import numpy as np
import torch
from distributed import get_worker

from ..pipelines.core.errors import Outage, ResourceError
from ..pipelines.policies.base import Policy, Training
from ..pipelines.policies.devices import find_device, gpu_fault
from ..pipelines.simulate.scenario import Scenario
from ..pipelines.workspace.reuse import code_digest


@contextmanager
def one_torch_thread() -> Iterator[None]:
    """Limit torch to one thread, so that sums run in the same order on any machine.

    Tensors this small gain nothing from more.
    """
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


def describe_worker(device: str) -> tuple[str, str | None, str | None]:
    """Return this worker's code digest, what `device` comes to here, and its GPU's fault.

    It is a plain tuple with the digest first, so that any release can read any other's answer.
    """
    return code_digest(), find_device(device), gpu_fault(device)


def pack_job(work: Callable[..., Any], *inputs: Any) -> np.ndarray:
    """Serialise the call `work(*inputs)` as an array of bytes, for `run_job`.

    Unlike Dask's own packing, this sends a user's policy class along with its code. Dask passes
    an array on as it is, but would copy `bytes` several times on the way.
    """
    return np.frombuffer(cloudpickle.dumps((work, inputs)), np.uint8)


def run_job(code: str, job: np.ndarray) -> Any:
    """Run a packed job, if this worker's code has the digest `code`.

    Each job checks that, since a worker can join at any time.
    """
    if code != code_digest():
        raise Outage(f"The Dask worker at {get_worker().address} has another Backstock than this.")
    try:
        work, inputs = cloudpickle.loads(job)
        with one_torch_thread():
            return work(*inputs)
    except OSError as error:
        # Sent as it is, it could not be told from a fault of the connection, or of our own disk.
        kind = Outage if isinstance(error, (ConnectionError, TimeoutError)) else ResourceError
        raise kind(
            f"A job failed on the Dask worker at {get_worker().address}: {type(error).__name__}: "
            f"{error}. See that the worker's machine has what the job needs."
        ) from error


def fit_policy(
    kind: type[Policy], scenario: Scenario, seed: int, requested: str, topic: str, *done: Policy
) -> Policy:
    """Fit a policy on this worker, on the `requested` device. `done` is as in `Training`.

    Progress goes to the scheduler as events under `topic`: a message, or the share that is done.
    """
    worker = get_worker()
    device = find_device(requested)
    if device is None:
        raise Outage(f'On the Dask worker at {worker.address}, torch finds no "{requested}".')

    def report(progress: str | float) -> None:
        worker.log_event(topic, {"progress": progress})

    report(f"on the Dask worker at {worker.address}, with {device}")
    training = Training(seed=seed, device=device, report=report, advance=report, done=done)
    return kind.fit(scenario, training)
