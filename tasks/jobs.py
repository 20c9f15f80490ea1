"""The functions that run on Dask's workers. A job brings all it needs, so no disk is shared."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import cloudpickle
import numpy as np

from ..pipelines.core.errors import Outage, ResourceError
from ..pipelines.core.imports import importing
from ..pipelines.validate.expect import collecting_extremes, expect_extremes
from ..pipelines.workspace.reuse import code_digest

if TYPE_CHECKING:
    from ..pipelines.policies.base import Policy, Training
    from ..pipelines.simulate.scenario import Scenario


@contextmanager
def one_torch_thread() -> Iterator[None]:
    """Limit torch, if it is in use, to one thread, so that sums run in one order on any machine.

    Tensors this small gain nothing from more.
    """
    torch = sys.modules.get("torch")
    if torch is None:
        yield
        return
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
    from ..pipelines.policies.devices import find_device, gpu_fault

    return code_digest(), find_device(device), gpu_fault(device)


def pack_job(work: Callable[..., Any], *inputs: Any) -> np.ndarray:
    """Serialise the call `work(*inputs)`, for `run_job`."""
    return _pack((work, inputs))


def unpack_result(packed: np.ndarray) -> Any:
    """Return the result of `run_job`, and check the extremes of the tables that the job validated.

    So no worker imports Great Expectations, unless it meets a faulty table.
    """
    result, extremes = cloudpickle.loads(packed)
    expect_extremes(extremes)
    return result


def run_job(code: str, job: np.ndarray) -> np.ndarray:
    """Run a packed job, if this worker's code has the digest `code`.

    Each job checks that, since a worker can join at any time.
    """
    if code != code_digest():
        raise Outage(f"The Dask worker at {_worker().address} has another Backstock than this.")
    try:
        with importing():  # The first job of a kind brings in its modules.
            work, inputs = cloudpickle.loads(job)
        with one_torch_thread(), collecting_extremes() as extremes:
            result = work(*inputs)
        return _pack((result, extremes))
    except OSError as error:
        # Sent as it is, it could not be told from a fault of the connection, or of our own disk.
        kind = Outage if isinstance(error, (ConnectionError, TimeoutError)) else ResourceError
        raise kind(
            f"A job failed on the Dask worker at {_worker().address}: {type(error).__name__}: "
            f"{error}. See that the worker's machine has what the job needs."
        ) from error


def fit_policy(
    kind: "type[Policy]", scenario: "Scenario", training: "Training", topic: str
) -> "Policy":
    """Fit a policy on this worker. The device of `training` is the one that the config requests.

    Progress goes to the scheduler as events under `topic`: a message, or the share that is done.
    """
    from ..pipelines.policies.devices import find_device

    worker = _worker()
    requested = training.device
    device = find_device(requested)
    if device is None:
        raise Outage(f'On the Dask worker at {worker.address}, torch finds no "{requested}".')

    def report(progress: str | float) -> None:
        worker.log_event(topic, {"progress": progress})

    report(f"on the Dask worker at {worker.address}, with {device}")
    return kind.fit(scenario, replace(training, device=device, report=report, advance=report))


def _pack(value: Any) -> np.ndarray:
    """Serialise a value as an array of bytes.

    Unlike Dask's own packing, this sends a user's policy class along with its code, and a small
    array that the receiver keeps does not keep the whole message. Dask passes an array on as it
    is, but would copy `bytes` several times on the way.
    """
    return np.frombuffer(cloudpickle.dumps(value), np.uint8)


def _worker() -> Any:
    from distributed import get_worker

    return get_worker()
