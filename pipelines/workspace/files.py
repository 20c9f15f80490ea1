"""Write and lock the workspace's files.

Writes are atomic: a reader, a kill or a power cut meets either the old file or the new one.
"""

import errno
import json
import os
import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator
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
"""The prefix of the name of whatever is being written or removed."""

_LINKED_BYTES = 2**26
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_UNWRITABLE_CURE = 'Get permission from its owner, or choose another workspace = "...".'


@contextmanager
def replacing(file: Path) -> Iterator[Path]:
    """Yield the path of a draft to write, which takes `file`'s place if the block succeeds."""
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
    """Turn a full disk, or another user's file in `folder`, into an error that says so."""
    try:
        with room_on_disk(folder):
            yield
    except PermissionError as error:
        if not Path(str(error.filename)).is_relative_to(folder):
            raise
        raise no_permission(folder, error) from None


@contextmanager
def room_on_disk(path: Path | str) -> Iterator[None]:
    """Turn a full disk into a `ResourceError` that says so."""
    try:
        yield
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        raise ResourceError(
            f"{path}: no room to write ({os.strerror(error.errno)}). Free some space and run "
            "again. What was there before is unchanged."
        ) from None


def flush(path: Path) -> None:
    """Put a file, or all that is in a folder, on the disk before a rename makes it count."""
    is_posix = os.name == "posix"
    entries = [*path.rglob("*"), path] if path.is_dir() else [path]
    for entry in entries:
        if is_posix or entry.is_file():  # Windows cannot open a folder.
            descriptor = os.open(entry, os.O_RDONLY if is_posix else os.O_RDWR)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


def link_or_copy(source: Path, target: Path) -> None:
    """Copy a file. A large one gets a hard link where it can: we never write a file in place."""
    if source.stat().st_size >= _LINKED_BYTES:
        with suppress(OSError):
            target.hardlink_to(source)
            return
    shutil.copyfile(source, target)


def remove(folder: Path) -> None:
    """Delete a folder. It is renamed first, so that a kill cannot leave half of it in place."""
    if folder.exists():
        hidden = folder.rename(folder.with_name(UNFINISHED + secrets.token_hex(4)))
        shutil.rmtree(hidden, ignore_errors=True)


def sweep(folder: Path) -> None:
    """Remove the drafts that a killed process left here. The caller must hold the folder's lock."""
    for abandoned in folder.glob(UNFINISHED + "*"):
        if abandoned.is_dir():
            shutil.rmtree(abandoned, ignore_errors=True)
        else:
            with suppress(OSError):
                abandoned.unlink()


@contextmanager
def locked(file: Path, busy: str, wait: float = 0) -> Iterator[None]:
    """Hold the lock `file`, or raise the message `busy` if it is not free within `wait` seconds."""
    with ExitStack() as held:
        if not try_lock(held, file, wait):
            raise InputError(f"{file.parent}: {busy}")
        yield


def try_lock(held: ExitStack, file: Path, wait: float = 0, cure: str = _UNWRITABLE_CURE) -> bool:
    """Take the lock `file` until `held` closes. Return False if not free within `wait` seconds.

    The system frees the lock when its process ends, however that happens. `cure` ends the message
    for a folder that cannot be written to.
    """
    try:
        with room_on_disk(file.parent):
            file.parent.mkdir(parents=True, exist_ok=True)
            held.enter_context(FileLock(file).acquire(timeout=wait))
    except Timeout:
        return False
    except OSError as error:
        raise InputError(f"{file.parent}: cannot write here ({error.strerror}). {cure}") from None
    return True


def write_json(file: Path, content: dict[str, Any]) -> None:
    """Write `content` with the present `format_version`, for `store.read_versioned` to read."""
    text = json.dumps({"format_version": FORMAT_VERSION} | content, indent=2, default=str)
    with replacing(file) as draft:
        draft.write_text(text + "\n", encoding="utf-8")


def write_table(table: pd.DataFrame, file: Path) -> None:
    """Write Parquet if the name ends in .parquet, and otherwise CSV."""
    with replacing(file) as draft:
        if file.suffix.lower() == ".parquet":
            table.to_parquet(draft, index=False)
        else:
            table.to_csv(draft, index=False, compression=None)


@contextmanager
def writing_parquet(file: Path) -> Iterator[Callable[[pd.DataFrame], None]]:
    """Yield a function that appends rows, for a table that is too large to hold in memory."""
    with replacing(file) as draft, ExitStack() as opened:
        writer = None

        def append(rows: pd.DataFrame) -> None:
            nonlocal writer
            table = pyarrow.Table.from_pandas(rows, preserve_index=False)
            if writer is None:
                writer = opened.enter_context(parquet.ParquetWriter(draft, table.schema))
            writer.write_table(table)

        yield append


def write_tables(parts: Iterable[pd.DataFrame], file: Path) -> None:
    """Write one table that comes in parts, as `write_table` would."""
    if file.suffix.lower() == ".parquet":
        with writing_parquet(file) as append:
            for part in parts:
                append(part)
        return
    with replacing(file) as draft:
        for number, part in enumerate(parts):
            part.to_csv(draft, mode="a", header=number == 0, index=False, compression=None)


def check_output(config: Config, file: Path, suffixes: tuple[str, ...]) -> None:
    """Refuse, before any work, an --out that has no known format or would be read as input."""
    if file.suffix.lower() not in suffixes:
        raise InputError(f"{file}: the name must end in {' or '.join(suffixes)}.")
    target = file.resolve()
    if config.root.resolve() in target.parents:
        return
    sources = [
        *config.history,
        config.products,
        config.stock,
        config.purchase_orders,
        config.bundles,
        config.segments,
    ]
    for source in sources:
        if source and source.path:
            path = config.locate(source.path).resolve()
            if path == target or path in target.parents or fnmatch(str(target), str(path)):
                raise InputError(f"{file} is an input in {config.file.name}. Choose another name.")
