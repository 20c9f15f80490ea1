"""Writing files so that a reader, a kill or a power cut meets the old one or the new one."""

import errno
import json
import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow
from filelock import FileLock, Timeout
from pyarrow import parquet

from ..core.config import Config
from ..core.errors import InputError, ResourceError
from .store import FORMAT_VERSION, no_permission

UNFINISHED = ".unfinished-"
"""Begins the name of whatever is being written or removed."""

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def replacing(file: Path) -> Iterator[Path]:
    draft = file.with_name(f"{UNFINISHED}{secrets.token_hex(4)}-{file.name}")
    try:
        with room_on_disk(file):
            file.parent.mkdir(parents=True, exist_ok=True)
            try:
                yield draft
                flush(draft)
                draft.replace(file)
            finally:
                draft.unlink(missing_ok=True)
    except OSError as error:
        message = f"{file}: cannot be written ({error.strerror or error})."
        if isinstance(error, PermissionError):
            message += " Close it in other programs, and check who may write to its folder."
        raise InputError(message) from None


@contextmanager
def writing_in(folder: Path) -> Iterator[None]:
    """Says in words that the disk is full, or that something in the folder is another user's."""
    try:
        with room_on_disk(folder):
            yield
    except PermissionError as error:
        if not Path(str(error.filename)).is_relative_to(folder):
            raise
        raise no_permission(folder, error) from None


@contextmanager
def room_on_disk(place: Path) -> Iterator[None]:
    """Says in words that the disk is full."""
    try:
        yield
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        raise ResourceError(
            f"{place}: no room to write ({os.strerror(error.errno)}). Free some space and run "
            "again. What was there before is unchanged."
        ) from None


def flush(path: Path) -> None:
    """Put a file, or all in a folder, on the disk before a rename makes it count."""
    for each in (*path.rglob("*"), path) if path.is_dir() else (path,):
        if each.is_file() or os.name == "posix":
            descriptor = os.open(each, os.O_RDONLY if os.name == "posix" else os.O_RDWR)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


def remove(folder: Path) -> None:
    """It loses its name first, so that a kill cannot leave half of it under that name."""
    if folder.exists():
        hidden = folder.rename(folder.with_name(UNFINISHED + secrets.token_hex(4)))
        shutil.rmtree(hidden, ignore_errors=True)


def sweep(folder: Path) -> None:
    """Remove what a killed process left here. Only for the holder of the folder's lock."""
    for abandoned in folder.glob(UNFINISHED + "*"):
        if abandoned.is_dir():
            shutil.rmtree(abandoned, ignore_errors=True)
        else:
            with suppress(OSError):
                abandoned.unlink()


@contextmanager
def locked(file: Path, busy: str, wait: float = 0) -> Iterator[None]:
    """The system frees the lock when its process ends, however that happens."""
    try:
        with room_on_disk(file.parent):
            file.parent.mkdir(parents=True, exist_ok=True)
            lock = FileLock(file).acquire(timeout=wait)
    except Timeout:
        raise InputError(f"{file.parent}: {busy}") from None
    except OSError as error:
        raise InputError(
            f"{file.parent}: cannot write here ({error.strerror}). "
            'Get permission from its owner, or choose another workspace = "...".'
        ) from None
    with lock:
        yield


def write_json(file: Path, content: dict[str, Any]) -> None:
    text = json.dumps({"format_version": FORMAT_VERSION} | content, indent=2, default=str)
    with replacing(file) as draft:
        draft.write_text(text + "\n", encoding="utf-8")


def write_table(table: pd.DataFrame, file: Path) -> None:
    with replacing(file) as draft:
        if file.suffix.lower() == ".parquet":
            table.to_parquet(draft, index=False)
        else:
            table.to_csv(draft, index=False, compression=None)


@contextmanager
def writing_parquet(file: Path) -> Iterator[Callable[[pd.DataFrame], None]]:
    """Gives a function that adds rows, for a table too large to hold."""
    writers: list[parquet.ParquetWriter] = []

    def add(rows: pd.DataFrame) -> None:
        table = pyarrow.Table.from_pandas(rows, preserve_index=False)
        if not writers:
            writers.append(opened.enter_context(parquet.ParquetWriter(draft, table.schema)))
        writers[0].write_table(table)

    with replacing(file) as draft, ExitStack() as opened:
        yield add


def check_output(config: Config, file: Path, suffixes: tuple[str, ...]) -> None:
    """Refuse, before any work, an --out that has no known format or would be read as input."""
    if file.suffix.lower() not in suffixes:
        raise InputError(f"{file}: the name must end in {' or '.join(suffixes)}.")
    target = file.resolve()
    if config.root.resolve() in target.parents:
        return
    tables = config.products, config.stock, config.purchase_orders, config.segments
    for source in (*config.history, *tables):
        if source and source.path:
            place = config.locate(source.path).resolve()
            if place == target or place in target.parents or fnmatch(str(target), str(place)):
                raise InputError(f"{file} is an input in {config.file.name}. Choose another name.")
