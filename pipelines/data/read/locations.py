"""A path, folder, glob or URL to the bytes of its files."""

import glob
import gzip
import io
import zlib
from collections.abc import Iterator
from pathlib import Path

from ...core.config import DEFAULT_TIMEOUT_SECONDS, Config, without_secrets
from ...core.errors import InputError
from ...core.spelling import nearest
from .size_limits import MAX_FILES, MAX_SOURCE_BYTES, check_size, check_unpacked

_SUFFIXES = (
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
_BLOCK = 2**24


def is_table(name: str) -> bool:
    """By its name. Hidden files and a spreadsheet's lock files are not."""
    name = name.rpartition("/")[2].lower()
    return name.removesuffix(".gz").endswith(_SUFFIXES) and not name.startswith((".", "~$", "_"))


def local_files(config: Config, path: str) -> list[Path]:
    """A folder's tables may lie at any depth; the workspace's never count."""
    place = config.locate(path)
    workspace = config.root
    if place.is_file():
        return [place]
    if place.is_dir():
        found = [file for file in place.rglob("*") if is_table(file.name)]
    else:
        pattern = str(Path(path).expanduser())
        matches = glob.glob(pattern, root_dir=config.file.parent, recursive=True)  # noqa: PTH207
        found = [config.locate(match) for match in matches if not Path(match).name.startswith("~$")]
    return sorted(file for file in found if file.is_file() and workspace not in file.parents)


def contents(
    config: Config, path: str, timeout_seconds: float = DEFAULT_TIMEOUT_SECONDS
) -> Iterator[tuple[str, bytes]]:
    """Each file's name as the user knows it, and its content, unpacked if it is gzipped."""
    total = 0
    for name, content in _remote(path, timeout_seconds) if "://" in path else _local(config, path):
        content = _unpacked(name, content) if content.startswith(b"\x1f\x8b") else content
        total += len(content)
        check_size(without_secrets(path), total, MAX_SOURCE_BYTES, "bytes")
        yield name, content


def _local(config: Config, path: str) -> Iterator[tuple[str, bytes]]:
    try:
        files = local_files(config, path)
        if not files:
            place = config.locate(path)
            names = sorted(other.name for other in place.parent.glob("*"))
            fault = "no tables in this folder" if place.is_dir() else "no such file"
            offer = nearest(place.name, names) if names else ""
            raise InputError(
                f"{path}: {fault} in {place.parent}. {offer}\n"
                f"Correct the path in {config.file.name}; it is relative to that file."
            )
        check_size(path, len(files), MAX_FILES, "files")
        check_size(path, sum(file.stat().st_size for file in files), MAX_SOURCE_BYTES, "bytes")
        for file in files:
            inside = file.is_relative_to(config.file.parent)
            yield str(file.relative_to(config.file.parent) if inside else file), file.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {error}.") from None


def _remote(url: str, timeout_seconds: float) -> Iterator[tuple[str, bytes]]:
    from .remote import fetch

    files = fetch(url, timeout_seconds, is_table)
    while files:
        yield files.pop(0)


def _unpacked(name: str, content: bytes) -> bytes:
    """Measured first without being kept, so that a bomb takes no memory."""
    try:
        size = 0
        with gzip.open(io.BytesIO(content)) as stream:
            while block := stream.read(_BLOCK):
                size += len(block)
                check_unpacked(name, size, len(content))
        return gzip.decompress(content)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name}: a damaged gzip file ({error}). Export it again.") from None
