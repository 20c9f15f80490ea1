"""Resolve a source's path, which is a file, folder, glob or URL, to the bytes of its files."""

import glob
import gzip
import io
import os
import zlib
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, closing
from itertools import accumulate
from pathlib import Path
from typing import IO

from ....core.config import Config
from ....core.errors import InputError, SourceDown
from ....core.redaction import without_secrets
from ....core.source_schema import DEFAULT_TIMEOUT_SECONDS
from ....core.spelling import nearest
from ....workspace.spill import Spill, spilled_file
from .encodings import first_bytes
from .size_limits import MAX_FILES, MAX_SOURCE_BYTES, check_size, check_unpacked

_TABLE_SUFFIXES = (
    ".csv",
    ".tsv",
    ".txt",
    ".parquet",
    ".xlsx",
    ".xlsm",
    ".xls",
    ".json",
    ".jsonl",
    ".ndjson",
)
_GZIP_SIGNATURE = b"\x1f\x8b"
_BLOCK_BYTES = 2**24


def _is_table_file(name: str) -> bool:
    """Tell by its name whether a file is a table. Hidden files and Excel's lock files are not."""
    name = name.rpartition("/")[2].lower()
    is_hidden = name.startswith((".", "~$", "_"))
    return not is_hidden and name.removesuffix(".gz").endswith(_TABLE_SUFFIXES)


def local_files(config: Config, path: str) -> list[Path]:
    """Return the files that a path, folder or glob names, sorted.

    A folder's tables may lie at any depth. Neither a folder nor a glob takes the workspace's files.
    """
    target = config.locate(path)
    workspace = config.root
    if target.is_file():
        return [target]
    if target.is_dir():
        files = [file for file in target.rglob("*") if _is_table_file(file.name)]
    else:
        pattern = str(Path(path).expanduser())
        matches = glob.glob(pattern, root_dir=config.file.parent, recursive=True)  # noqa: PTH207
        files = [config.locate(match) for match in matches if not Path(match).name.startswith("~$")]
    return sorted(file for file in files if file.is_file() and workspace not in file.parents)


def read_files(
    config: Config, path: str, timeout_seconds: float = DEFAULT_TIMEOUT_SECONDS
) -> Generator[tuple[str, IO[bytes]]]:
    """Yield each file's name as the user knows it, and its content, unpacked if it is gzipped.

    A file can be read until the next is asked for.
    """
    total_bytes = 0
    with ExitStack() as opened:
        if "://" in path:
            from .remote import fetch

            downloads = opened.enter_context(closing(Spill(config, encrypts=True)))
            files: Iterable[tuple[str, IO[bytes]]] = fetch(
                path, timeout_seconds, _is_table_file, downloads
            )
        else:
            files = opened.enter_context(closing(_read_local(config, path)))
        for name, stream in files:
            with closing(Spill(config, encrypts=True)) as unpacked:
                if first_bytes(stream, len(_GZIP_SIGNATURE)) == _GZIP_SIGNATURE:
                    stream = _gunzip(name, stream, unpacked)
                total_bytes += file_size(stream)
                check_size(without_secrets(path), total_bytes, MAX_SOURCE_BYTES, "bytes")
                yield name, stream


def file_size(stream: IO[bytes]) -> int:
    return stream.seek(0, io.SEEK_END)


def _read_local(config: Config, path: str) -> Generator[tuple[str, IO[bytes]]]:
    """Yield the name and content of each file that a path, a pattern or a folder stands for."""
    try:
        files = local_files(config, path)
        if not files:
            target = config.locate(path)
            names = sorted(other.name for other in target.parent.glob("*"))
            fault = "no tables in this folder" if target.is_dir() else "no such file"
            suggestion = nearest(target.name, names) if names else ""
            raise InputError(
                f"{path}: {fault} in {target.parent}. {suggestion}\n"
                f"Correct the path in {config.file.name}; it is relative to that file."
            )
        check_size(path, len(files), MAX_FILES, "files")
        check_size(path, sum(file.stat().st_size for file in files), MAX_SOURCE_BYTES, "bytes")
        folder = config.file.parent
        for file in files:
            name = file.relative_to(folder) if file.is_relative_to(folder) else file
            with file.open("rb") as stream:
                before = _version(stream)
                yield str(name), stream
                if _version(stream) != before:
                    raise SourceDown(
                        f"{name} changed while it was read. Run again when its export has ended."
                    )
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {error}.") from None


def _version(stream: IO[bytes]) -> tuple[int, int]:
    status = os.fstat(stream.fileno())
    return status.st_size, status.st_mtime_ns


def _gunzip(name: str, stream: IO[bytes], spill: Spill) -> IO[bytes]:
    """Unpack gzip. The content is first measured and not kept, so that a bomb takes no room."""

    def blocks() -> Iterator[bytes]:
        stream.seek(0)
        with gzip.open(stream) as content:
            while block := content.read(_BLOCK_BYTES):
                yield block

    packed_bytes = file_size(stream)
    try:
        for size in accumulate(map(len, blocks())):
            check_unpacked(name, size, packed_bytes, MAX_SOURCE_BYTES)
        for block in blocks():
            spill.append(block)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name}: a damaged gzip file ({error}). Export it again.") from None
    return spilled_file(spill, 0)
