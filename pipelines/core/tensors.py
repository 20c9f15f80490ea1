"""Dataclasses of tensors, and how they are cut, joined and laid out in memory.

A field's annotation names its axes, so one `Window` can cut any such dataclass.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import cache, cached_property
from typing import Annotated, Any, TypeVar, cast, get_args, get_type_hints

import numpy as np
import torch
from torch import Tensor

Tree = TypeVar("Tree")


@dataclass(frozen=True)
class Axes:
    """Marks a field whose first axis is the series."""

    periods: bool
    """Whether its second axis is the periods."""
    lookback: int = 0
    """Entries on that axis that come before the first period."""


BY_SERIES = Axes(periods=False)
BY_PERIOD = Axes(periods=True)
PerSeries = Annotated[Tensor, BY_SERIES]
"""Series x anything."""
PerPeriod = Annotated[Tensor, BY_PERIOD]
"""Series x periods x anything."""


@dataclass(frozen=True)
class Window:
    """Some series, which may repeat, each for `length` periods from its own `start`."""

    series: Tensor
    start: Tensor
    length: int

    @staticmethod
    def of(series: Tensor | np.ndarray, periods: range = range(0)) -> "Window":
        """The same `periods` for all of those series. What has no axis of periods needs none."""
        rows = torch.as_tensor(series)
        return Window(rows, torch.full_like(rows, periods.start), len(periods))

    def select(self, tree: Tree) -> Tree:
        """Cut a dataclass to this window, and move it to the device that `series` is on.

        Each tensor or array needs `Axes`, on its own field or on one that encloses it. A class
        whose rows refer to each other cuts itself, in a method `select(window)`.
        """
        return cast(Tree, self._select(tree, None))

    def _select(self, value: Any, axes: Axes | None) -> Any:
        """Cut an array by its `axes`, or recurse into a tuple or a dataclass."""
        if isinstance(value, Tensor | np.ndarray):
            if axes is None:
                raise TypeError("An array's field must be annotated with its axes.")
            return self._cut(value, axes)
        if isinstance(value, tuple):
            return tuple(self._select(item, axes) for item in value)
        if not is_dataclass(value) or isinstance(value, type):
            return value
        if hasattr(value, "select"):
            return value.select(self)
        changes = {}
        for name, field_axes in _axes_by_field(cast(Any, type(value))).items():
            whole = getattr(value, name)
            part = self._select(whole, field_axes or axes)
            if part is not whole and not (isinstance(whole, tuple) and _same_items(part, whole)):
                changes[name] = part
        return replace(value, **changes) if changes else value

    def _cut(self, values: Any, axes: Axes) -> Any:
        """Index the window's series, and any periods with their lookback."""
        if isinstance(values, np.ndarray):
            return self._cut(torch.from_numpy(np.require(values, requirements="W")), axes).numpy()
        values = values.to(self.series.device)
        if not axes.periods:
            return values[self.series]
        length = axes.lookback + self.length
        if self._common_start is not None:
            return values.narrow(1, self._common_start, length).index_select(0, self.series)
        periods = self.start[:, None] + torch.arange(length, device=self.series.device)
        return values[self.series[:, None], periods]

    @cached_property
    def _common_start(self) -> int | None:
        is_common = len(self.start) and bool((self.start == self.start[0]).all())
        return int(self.start[0]) if is_common else None


def map_tensors(function: Callable[..., Tensor], *trees: Tree) -> Tree:
    """Apply `function` to the tensors that dataclasses of one shape have in the same place."""
    first: Any = trees[0]
    if not is_dataclass(first):
        return cast(Tree, function(*trees)) if isinstance(first, Tensor) else first
    changes = {
        field.name: map_tensors(function, *(getattr(tree, field.name) for tree in trees))
        for field in fields(first)
    }
    return replace(cast(Any, first), **changes)


def series_contiguous(values: Tensor) -> Tensor:
    """The same tensor, stored with the series next to each other.

    Torch is many times faster along that long axis than along a few ages or horizons.
    """
    return values.movedim(0, -1).contiguous().movedim(-1, 0)


def hstack_series(*parts: Tensor) -> Tensor:
    """Join columns, and tensors of series x columns, into one that is `series_contiguous`."""
    return torch.cat([part[None] if part.dim() == 1 else part.T for part in parts]).T


def as_array(values: Tensor) -> np.ndarray:
    """A tensor as a NumPy array, in double precision and without a gradient."""
    return values.detach().double().numpy()


def as_float_tensor(values: Any) -> Tensor:
    """A copy of an array or a column, as a tensor in single precision."""
    return torch.from_numpy(np.array(values, np.float32))


@cache
def _axes_by_field(kind: type) -> dict[str, Axes | None]:
    hints = get_type_hints(kind, include_extras=True)
    return {field.name: _axes_in(hints[field.name]) for field in fields(kind)}


def _axes_in(hint: Any) -> Axes | None:
    """The `Axes` of an annotation, which may be optional."""
    if isinstance(hint, Axes):
        return hint
    return next(filter(None, map(_axes_in, get_args(hint))), None)


def _same_items(one: tuple[Any, ...], other: tuple[Any, ...]) -> bool:
    return all(left is right for left, right in zip(one, other, strict=True))
