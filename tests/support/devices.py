"""A second device for torch, without the hardware.

Tensors claim to be on "meta" but hold real numbers, so a whole training can run. As on a GPU, an
operation that mixes them with CPU tensors fails, and so does handing one to NumPy.
"""

from contextlib import contextmanager

import torch
from torch.overrides import TorchFunctionMode
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves, tree_map_only

DEVICE = torch.device("meta")


class Elsewhere(torch.Tensor):
    __torch_function__ = torch._C._disabled_torch_function_impl

    def __new__(cls, real):
        tensor = torch.Tensor._make_wrapper_subclass(
            cls, real.shape, real.stride(), real.storage_offset(), dtype=real.dtype, device=DEVICE
        )
        tensor.real_values = real
        return tensor

    @classmethod
    def __torch_dispatch__(cls, *_, **__):
        raise AssertionError("used after the device was gone")


class _Kernels(TorchDispatchMode):
    operations = 0

    def __torch_dispatch__(self, operation, types, args=(), kwargs=None):
        kwargs = dict(kwargs or {})
        tensors = [each for each in tree_leaves((args, kwargs)) if isinstance(each, torch.Tensor)]
        away = any(isinstance(each, Elsewhere) for each in tensors)
        if away and any(not isinstance(each, Elsewhere) and each.dim() for each in tensors):
            raise RuntimeError(f"{operation} got tensors on two devices")
        if kwargs.get("device") is not None:
            away = kwargs["device"] == DEVICE
            kwargs["device"] = torch.device("cpu")
        real_args, real_kwargs = tree_map_only(Elsewhere, lambda x: x.real_values, (args, kwargs))
        result = operation(*real_args, **real_kwargs)
        self.operations += away
        if operation._schema.is_mutable:
            return args[0]
        return tree_map_only(torch.Tensor, Elsewhere, result) if away else result


class _Copies(TorchFunctionMode):
    """torch drops the numbers when it makes a meta tensor from an array."""

    def __torch_function__(self, function, types, args=(), kwargs=None):
        kwargs = dict(kwargs or {})
        if function in (torch.as_tensor, torch.tensor) and kwargs.get("device") == DEVICE:
            return function(*args, **kwargs | {"device": "cpu"}).to(DEVICE)
        return function(*args, **kwargs)


@contextmanager
def second_device():
    with _Copies(), _Kernels() as kernels:
        yield kernels
