"""Cutting and joining tensors of series x periods."""

from collections.abc import Callable
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar, cast

import numpy as np
import torch
from torch import Tensor

Parts = TypeVar("Parts")


def window(values: Tensor, series: Tensor, start: Tensor, length: int) -> Tensor:
    values = values.to(series.device)
    if len(start) and bool((start == start[0]).all()):
        return values.narrow(1, int(start[0]), length).index_select(0, series)
    periods = start[:, None] + torch.arange(length, device=series.device)
    return values[series[:, None], periods]


def along_series(values: Tensor) -> Tensor:
    """The same, but stored with the series next to each other. Torch is many times faster along
    that long axis than along a few ages or horizons."""
    return values.movedim(0, -1).contiguous().movedim(-1, 0)


def side_by_side(*parts: Tensor) -> Tensor:
    """Columns, and tensors of series x columns, as one that is stored `along_series`."""
    return torch.cat([part[None] if part.dim() == 1 else part.T for part in parts]).T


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
