"""Keep the arrays of a value on disk while the value is not in use.

Unlike the workspace's store, this holds any dataclass, since all but its arrays stays in memory.
So it lasts only as long as the process.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO, Generic, TypeVar, cast

import numpy as np
import torch
from torch import Tensor

Value = TypeVar("Value")

_ALIGNMENT = 64


class Spilled(Generic[Value]):
    """An array, or a dataclass or list with arrays in it, whose arrays are in a file.

    The series lie next to each other there, so to use one period reads little more than that.
    """

    def __init__(self, value: Value, file: Path) -> None:
        self._file = file
        file.parent.mkdir(parents=True, exist_ok=True)
        file.unlink(missing_ok=True)  # What is still open of the old file keeps its content.
        with file.open("wb") as stream:
            self._outline = _map_arrays(lambda array: _write(array, stream), value)

    def open(self) -> Value:
        """Return the value with its arrays mapped. They take memory until they are dropped."""
        content = np.asarray(np.memmap(self._file, np.uint8, mode="c"))
        return cast(Value, _map_arrays(lambda place: place.view(content), self._outline))


@dataclass(frozen=True)
class _Place:
    """Where an array is in the file, with its first axis moved to the end."""

    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype
    is_tensor: bool

    def view(self, content: np.ndarray) -> np.ndarray | Tensor:
        stored = np.ndarray(self.shape, self.dtype, content.data, self.offset)
        array = stored.transpose(-1, *range(stored.ndim - 1))
        return torch.from_numpy(array) if self.is_tensor else array


def _write(values: np.ndarray | Tensor, stream: BinaryIO) -> _Place:
    array = np.ascontiguousarray(np.moveaxis(np.asarray(values), 0, -1))
    place = _Place(stream.tell(), array.shape, array.dtype, isinstance(values, Tensor))
    stream.write(array.tobytes())
    stream.write(bytes(_ALIGNMENT - stream.tell() % _ALIGNMENT))
    return place


def _map_arrays(change: Callable[[Any], Any], value: Any) -> Any:
    """Rebuild the value with `change` applied to each array, tensor or `_Place` in it."""
    if isinstance(value, np.ndarray | Tensor | _Place):
        return change(value)
    if isinstance(value, list):
        return [_map_arrays(change, item) for item in value]
    if is_dataclass(value) and not isinstance(value, type):
        parts = {field.name: getattr(value, field.name) for field in fields(value)}
        return replace(value, **{name: _map_arrays(change, part) for name, part in parts.items()})
    return value
