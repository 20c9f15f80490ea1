"""Keep a stage's result for as long as its inputs, its settings and the code stay the same.

A result is a folder with a seal. The seal holds the key that the result was made under, and a hash
of its files. Later stages are keyed on that hash, so a stage that runs again to the same result
does not make them run again.
"""

import hashlib
import json
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Generic, Self, TypeVar

from . import store
from .files import UNFINISHED, remove, sweep

Value = TypeVar("Value")

_SEAL = "seal.json"
_MAX_UNUSED_SECONDS = 60 * 86_400
_HASHING_THREADS = 4
_NUMERICAL_PACKAGES = ("holidays", "lightgbm", "numba", "numpy", "pandas", "scipy", "torch")


@dataclass(frozen=True)
class Artifact(Generic[Value]):
    """The place and type of a stored value. It is small, so tasks pass it in the value's stead."""

    kind: type[Value]
    folder: Path
    stored_as: Mapping[type, type] | None = None
    """The dataclass that each abstract type within the value stands for."""

    def save(self, value: Value) -> None:
        store.save(value, self.folder)

    def load(self) -> Value:
        return store.load(self.kind, self.folder, stored_as=self.stored_as)


@dataclass(frozen=True)
class StageResult:
    """The folder that a stage has filled. Each stage's subclass names and types its parts."""

    folder: Path = field(compare=False)
    content: str
    """A hash of all that the folder holds; empty while it is being written."""

    @classmethod
    def find(cls, folder: Path, key: str) -> Self | None:
        """Return the result that was kept under `key`, unless a byte of it has changed since."""
        try:
            seal = _read_seal(folder)
            if seal["key"] == key and seal["content"] == _hash_files(folder):
                (folder / _SEAL).touch()  # `forget_unused` goes by this time.
                return cls(folder, seal["content"])
        except (OSError, KeyError, TypeError, ValueError):
            pass
        return None

    @classmethod
    @contextmanager
    def drafting(cls, folder: Path, key: str) -> Iterator[Self]:
        """Yield an empty result to fill. Once whole, it is sealed and replaces `folder`."""
        draft = folder.with_name(UNFINISHED + folder.name)
        sweep(folder.parent)
        draft.mkdir(parents=True)
        try:
            yield cls(draft, content="")
            seal = {
                "format_version": store.FORMAT_VERSION,
                "key": key,
                "content": _hash_files(draft),
            }
            (draft / _SEAL).write_text(json.dumps(seal), encoding="utf-8")
            remove(folder)
            draft.rename(folder)
        finally:
            remove(draft)

    @classmethod
    def just_sealed(cls, folder: Path) -> Self:
        """Return the result that `drafting` has just left, without hashing its files again."""
        return cls(folder, _read_seal(folder)["content"])


@cache
def code_digest() -> str:
    """Hash the source itself, since a version number does not change with every commit."""
    pipelines = Path(__file__).parents[1]
    sources = [sorted(top.rglob("*.py")) for top in (pipelines, pipelines.with_name("tasks"))]
    return store.digest([[file.read_text("utf-8") for file in files] for files in sources])


def key_of(*inputs: object) -> str:
    """Hash a stage's inputs together with the code and the numerical packages' versions."""
    return store.digest([code_digest(), [version(name) for name in _NUMERICAL_PACKAGES], inputs])


def forget_unused(parent: Path) -> None:
    """Remove the results in `parent` that have been neither made nor found for 60 days."""
    for seal in parent.glob(f"*/{_SEAL}"):
        if time.time() - seal.stat().st_mtime > _MAX_UNUSED_SECONDS:
            remove(seal.parent)


def _read_seal(folder: Path) -> dict[str, str]:
    seal: dict[str, str] = json.loads((folder / _SEAL).read_text(encoding="utf-8"))
    return seal


def _hash_files(folder: Path) -> str:
    """Hash the names and content of all files but the seal. Threads share the files out."""
    files = [
        file for file in sorted(folder.rglob("*")) if file.is_file() and file != folder / _SEAL
    ]
    names = [file.relative_to(folder).as_posix() for file in files]
    with ThreadPoolExecutor(_HASHING_THREADS) as threads:
        return store.digest(dict(zip(names, threads.map(_hash_file, files), strict=True)))


def _hash_file(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
