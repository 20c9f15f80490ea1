"""What runs on Dask's workers. All that a job needs comes with it, so they share no disk."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import cloudpickle
import numpy as np
import torch
from distributed import get_worker

from ..pipelines.core.errors import Outage, ResourceError
from ..pipelines.policies.base import Policy, Training
from ..pipelines.policies.candidates import find_device, gpu_fault
from ..pipelines.simulate.scenario import Scenario
from ..pipelines.workspace.reuse import code_digest


@contextmanager
def one_torch_thread() -> Iterator[None]:
    """Sums then run in one order on any machine, and tensors this small gain nothing from more."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


def describe_worker(device: str) -> tuple[str, str | None, str | None]:
    """Its code, what [compute] device comes to there, and the fault of its GPU."""
    return code_digest(), find_device(device), gpu_fault(device)


def packed(work: Callable[..., Any], *inputs: Any) -> np.ndarray:
    """Unlike Dask's own packing, this sends a user's policy class along with its code.

    Dask passes an array on as it is, but would copy `bytes` several times on the way.
    """
    return np.frombuffer(cloudpickle.dumps((work, inputs)), np.uint8)


def run_job(code: str, job: np.ndarray) -> Any:
    """Each job checks the code, since a worker can join at any time."""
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
    kind: type[Policy], scenario: Scenario, seed: int, asked: str, topic: str, *done: Policy
) -> Policy:
    """Progress goes to the scheduler as events under `topic`: words, or the share that is done."""
    worker = get_worker()
    if (device := find_device(asked)) is None:
        raise Outage(f'On the Dask worker at {worker.address}, torch finds no "{asked}".')

    def report(progress: str | float) -> None:
        worker.log_event(topic, {"progress": progress})

    report(f"on the Dask worker at {worker.address}, with {device}")
    return kind.fit(scenario, Training(seed, device, report, report, done))
