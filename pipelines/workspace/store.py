"""Store frozen dataclasses as JSON (structure), safetensors (arrays) and Parquet (tables).

Nothing here is a pickle. A file never names a class: the reader says which type it expects.
"""

import hashlib
import json
import re
import shutil
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from datetime import date
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np
import pandas as pd
from pyarrow import parquet
from pydantic import BaseModel
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save_file

from ..core.errors import DamagedError, InputError
from .migrations import FORMAT_VERSION, migrate_file, migrate_object

Stored = TypeVar("Stored")

_MALFORMED = (AttributeError, LookupError, RecursionError, TypeError, ValueError)


def save(value: Any, folder: Path) -> Path:
    """Write `value` into `folder`, and return the folder.

    Each array and table is named by its path within the value, as "value.model.weights".
    structure.json holds that name in its place.
    """
    folder.mkdir(parents=True, exist_ok=True)
    arrays: dict[str, np.ndarray] = {}
    content = {"format_version": FORMAT_VERSION, "value": _encode(value, "value", folder, arrays)}
    try:
        save_file(arrays, folder / "arrays.safetensors")
    except SafetensorError as error:
        # Callers know a full disk by its errno, which safetensors gives only as text.
        if code := re.search(r"os error (\d+)", str(error)):
            raise OSError(int(code[1]), str(error)) from None
        raise
    (folder / "structure.json").write_text(json.dumps(content), encoding="utf-8")
    # safetensors ignores the umask. Some network file systems have no modes to set.
    with suppress(OSError):
        shutil.copymode(folder / "structure.json", folder / "arrays.safetensors")
    return folder


def _encode(part: Any, name: str, folder: Path, arrays: dict[str, np.ndarray]) -> Any:
    """Return a part's structure. Its tables are written, and its arrays added to `arrays`.

    As a recursive closure this would be a cycle, which would keep the arrays of every shard.
    """
    if is_dataclass(part):
        part = {field.name: getattr(part, field.name) for field in fields(part)}
    if isinstance(part, dict):
        return {key: _encode(item, f"{name}.{key}", folder, arrays) for key, item in part.items()}
    if isinstance(part, tuple):
        return [
            _encode(item, f"{name}.{number}", folder, arrays) for number, item in enumerate(part)
        ]
    if isinstance(part, pd.DataFrame):
        part.to_parquet(folder / f"{name}.parquet", index=False)
        return name
    if isinstance(part, np.ndarray) or _is_tensor(type(part)):
        arrays[name] = np.ascontiguousarray(part)
        return name
    return part.isoformat() if isinstance(part, date) else part


def load(
    kind: type[Stored],
    folder: Path,
    field: str | None = None,
    *,
    stored_as: Mapping[type, type] | None = None,
) -> Stored:
    """Read a value of type `kind` that `save` wrote, migrated to today's format.

    With a `field`, only that one of the stored dataclass is read, and `kind` is its type.
    `stored_as` gives the dataclass that each abstract type within it stands for.
    """

    def decode(hint: Any, part: Any) -> Any:
        if part is None:
            return None
        if get_origin(hint) in (Union, UnionType):
            (hint,) = (option for option in get_args(hint) if option is not NoneType)
        hint = (stored_as or {}).get(hint, hint)
        if isinstance(hint, type) and is_dataclass(hint):
            hints = get_type_hints(hint)
            part = migrate_object(hint, part, content["format_version"])
            return hint(**{key: decode(hints[key], item) for key, item in part.items()})
        if get_origin(hint) is dict:
            return {key: decode(get_args(hint)[1], item) for key, item in part.items()}
        if get_origin(hint) is tuple:
            return tuple(decode(get_args(hint)[0], item) for item in part)
        if hint is pd.DataFrame:
            # Taking a few rows from a column of text in several chunks would copy all of it.
            with parquet.ParquetFile(folder / f"{Path(part).name}.parquet") as file:
                return file.read().combine_chunks().to_pandas()
        if hint is np.ndarray:
            return arrays.get_tensor(part)
        if _is_tensor(hint):
            return sys.modules["torch"].from_numpy(arrays.get_tensor(part))
        return date.fromisoformat(part) if hint is date else part

    try:
        content = read_versioned(folder / "structure.json")
        if content["value"] is None:
            raise ValueError("it holds nothing")
        # safetensors reports a file that it may not open as one that is not there.
        (folder / "arrays.safetensors").open("rb").close()
        structure = content["value"][field] if field else content["value"]
        with safe_open(folder / "arrays.safetensors", "np") as arrays:
            stored: Stored = decode(kind, structure)
    except (OSError, SafetensorError, *_MALFORMED) as error:
        raise _unreadable(folder, error) from None
    return stored


def digest(value: Any) -> str:
    """Return a hash of the content. A dataclass's fields count unless they have `compare=False`."""

    def to_json(part: Any) -> Any:
        if is_dataclass(part):
            return {
                field.name: getattr(part, field.name) for field in fields(part) if field.compare
            }
        if isinstance(part, BaseModel):
            return part.model_dump(mode="json")
        if isinstance(part, pd.DataFrame):
            return {name: _as_numbers(column) for name, column in part.items()}
        if isinstance(part, np.ndarray):
            content = hashlib.sha256(np.ascontiguousarray(part).data).hexdigest()
            return [str(part.dtype), part.shape, content]
        if isinstance(part, date):
            return part.isoformat()
        raise TypeError(f"{type(part)} has no digest")

    return hashlib.sha256(json.dumps(value, default=to_json).encode()).hexdigest()


def _as_numbers(column: pd.Series) -> np.ndarray:
    """Return a column of numbers as it is, and any other as the hash of each value."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
        return np.asarray(column)
    return np.asarray(pd.util.hash_pandas_object(column, index=False))


def read_versioned(file: Path) -> dict[str, Any]:
    """Read a JSON file that states its format, and migrate its content to today's."""
    try:
        content: dict[str, Any] = json.loads(file.read_text(encoding="utf-8"))
        if content["format_version"] <= FORMAT_VERSION:
            return migrate_file(file.name, content)
    except (OSError, *_MALFORMED) as error:
        raise _unreadable(file, error) from None
    raise InputError(
        f"{file} has format {content['format_version']}, and this Backstock reads up to "
        f"{FORMAT_VERSION}. Upgrade Backstock."
    )


def no_permission(path: Path, error: PermissionError) -> InputError:
    """Make the error for a stored file that this user may not open. It is not `DamagedError`."""
    return InputError(
        f"{error.filename or path}: this user has no permission for it.\nRun as its owner, or "
        "have the owner open the workspace to you, as with `chmod -R g+rwX`."
    )


def _unreadable(path: Path, error: Exception) -> InputError:
    if isinstance(error, PermissionError):
        return no_permission(path, error)
    return DamagedError(
        f"{path} is missing or damaged ({error}).\nRestore it, or run `backstock retrain`."
    )


def _is_tensor(kind: Any) -> bool:
    """Whether `kind` is torch's Tensor, without importing torch: some commands never need it."""
    return "torch" in sys.modules and kind is sys.modules["torch"].Tensor
