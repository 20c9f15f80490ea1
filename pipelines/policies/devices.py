"""Find the torch device on which policies train."""

import torch


def find_device(requested: str) -> str | None:
    """Resolve [compute] device in this process. Return None for a GPU that is absent or broken."""
    if requested == "auto":
        return find_device("cuda") or "cpu"
    if requested == "cpu" or (_has_gpu(requested) and not gpu_fault(requested)):
        return requested
    return None


def gpu_fault(requested: str) -> str | None:
    """Return why a GPU that torch finds cannot train; None if it can, or if there is none.

    It tries a backward pass, because torch also lists a GPU that it has no kernels for, or whose
    memory is taken.
    """
    device = "cuda" if requested == "auto" else requested
    if device == "cpu" or not _has_gpu(device):
        return None
    try:
        with torch.enable_grad():
            weights = torch.ones(8, 8, device=device, requires_grad=True)
            (gradient,) = torch.autograd.grad((weights @ weights).tanh().sum(), weights)
        gradient.cpu()
    except Exception as error:  # Its type depends on the driver and on torch's build.
        message = str(error).strip() or type(error).__name__
        return message.splitlines()[0]
    return None


def _has_gpu(device: str) -> bool:
    index = torch.device(device).index or 0
    return torch.cuda.is_available() and index < torch.cuda.device_count()
