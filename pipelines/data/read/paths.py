"""Resolve a source's path, which is a file, folder, glob or URL, to the bytes of its files."""

import glob
import gzip
import io
import zlib
from collections.abc import Iterator
from pathlib import Path

from ...core.config import Config
from ...core.config_schema import DEFAULT_TIMEOUT_SECONDS
from ...core.errors import InputError
from ...core.redaction import without_secrets
from ...core.spelling import nearest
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
) -> Iterator[tuple[str, bytes]]:
    """Yield each file's name as the user knows it, and its content, unpacked if it is gzipped."""
    files = _read_remote(path, timeout_seconds) if "://" in path else _read_local(config, path)
    total_bytes = 0
    for name, content in files:
        if content.startswith(_GZIP_SIGNATURE):
            content = _gunzip(name, content)
        total_bytes += len(content)
        check_size(without_secrets(path), total_bytes, MAX_SOURCE_BYTES, "bytes")
        yield name, content


def _read_local(config: Config, path: str) -> Iterator[tuple[str, bytes]]:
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
            yield str(name), file.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {error}.") from None


def _read_remote(url: str, timeout_seconds: float) -> Iterator[tuple[str, bytes]]:
    """Yield the downloads, and let go of each so that its memory can be freed."""
    from .remote import fetch

    files = fetch(url, timeout_seconds, _is_table_file)
    while files:
        yield files.pop(0)


def _gunzip(name: str, content: bytes) -> bytes:
    """Unpack gzip. The content is first measured and not kept, so that a bomb takes no memory."""
    try:
        size = 0
        with gzip.open(io.BytesIO(content)) as stream:
            while block := stream.read(_BLOCK_BYTES):
                size += len(block)
                check_unpacked(name, size, len(content))
        return gzip.decompress(content)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name}: a damaged gzip file ({error}). Export it again.") from None
