"""Cutting and joining tensors of series x periods."""

from collections.abc import Callable
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar, cast

import numpy as np
import torch
from torch import Tensor

Parts = TypeVar("Parts")


def window(values: Tensor, series: Tensor, start: Tensor, length: int) -> Tensor:
    periods = start[:, None] + torch.arange(length, device=series.device)
    return values.to(series.device)[series[:, None], periods]


def as_array(values: Tensor) -> np.ndarray:
    """In double precision, and without a gradient."""
    return values.detach().double().numpy()


def map_tensors(change: Callable[..., Tensor], *alike: Parts) -> Parts:
    """A dataclass of tensors, each made from those that the `alike` have in its place."""
    first: Any = alike[0]
    if not is_dataclass(first):
        return cast(Parts, change(*alike)) if isinstance(first, Tensor) else first
    names = (each.name for each in fields(first))
    changed = {name: map_tensors(change, *(getattr(x, name) for x in alike)) for name in names}
    return replace(cast(Any, first), **changed)
