"""Choose the device that networks train on: a Dask worker's GPU, this machine's, or a CPU."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..pipelines.core.config import Config
from ..pipelines.core.errors import InputError
from ..pipelines.policies.devices import find_device, gpu_fault


@dataclass(frozen=True)
class GpuWorker:
    """A Dask worker that declares a GPU resource, and what its torch makes of that GPU."""

    address: str
    device: str | None
    """What `[compute] device` comes to there; None for a GPU that is absent or broken."""
    fault: str | None
    """The error of a trial computation on its GPU, if that failed."""


def choose_device(config: Config, workers: Sequence[GpuWorker]) -> tuple[str, list[str]]:
    """Return the device, and warnings. If there are GPU `workers`, the device is theirs.

    "auto" falls back to a CPU. A GPU that was asked for by name and cannot train is an error.
    """
    requested = config.compute.device
    fault = _remote_fault(workers) if workers else _local_fault(config)
    if fault and requested != "auto":
        raise InputError(
            f'{config.file.name}, [compute]: device = "{requested}", but {fault}. '
            'Use "auto" or "cpu".'
        )
    if fault:
        warning = (
            f"Networks train on a CPU, since {fault}. Install a torch that suits the GPU and "
            'its driver, or set device = "cpu" under [compute].'
        )
        return "cpu", [warning]
    if workers:
        return "cuda", []
    return find_device(requested) or "cpu", []


def _local_fault(config: Config) -> str | None:
    """Return why this process cannot train on the requested device, or None if it can."""
    requested = config.compute.device
    if fault := gpu_fault(requested):
        return f"the GPU fails a trial computation ({fault})"
    if find_device(requested):
        return None
    if config.compute.scheduler:
        return "torch finds no such GPU here, and no Dask worker has a GPU resource"
    return "torch finds no such GPU"


def _remote_fault(workers: Sequence[GpuWorker]) -> str | None:
    """Return why one of the workers cannot train on its GPU, or None if all can."""
    for worker in sorted(workers, key=lambda worker: worker.address):
        if worker.device in (None, "cpu"):
            if worker.fault:
                cause = f"a trial computation fails ({worker.fault})"
            else:
                cause = "its torch finds no GPU"
            return f"the Dask worker at {worker.address} has a GPU resource, but {cause}"
    return None
