"""A stage's results, kept for as long as its inputs, its settings and the code stay the same."""

import hashlib
import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from pathlib import Path

from . import store
from .files import UNFINISHED, remove, sweep

_SEAL = "seal.json"
_UNUSED_DAYS = 60
_NUMERICAL_PACKAGES = ("holidays", "lightgbm", "numpy", "pandas", "scipy", "torch")


@dataclass(frozen=True)
class Artifact:
    folder: Path = field(compare=False)
    content: str
    """A hash of all that the folder holds: later stages are keyed on it."""

    def __truediv__(self, name: str) -> Path:
        return self.folder / name


@cache
def code_digest() -> str:
    """Of the source itself, since a version number does not change with every commit."""
    pipelines = Path(__file__).parents[1]
    sources = [sorted(top.rglob("*.py")) for top in (pipelines, pipelines.with_name("tasks"))]
    return store.digest([[file.read_text("utf-8") for file in files] for files in sources])


def key_of(*inputs: object) -> str:
    return store.digest([code_digest(), [version(name) for name in _NUMERICAL_PACKAGES], inputs])


def find(folder: Path, key: str) -> Artifact | None:
    """What was kept under this key, unless a byte of it has changed since."""
    try:
        seal = json.loads((folder / _SEAL).read_text(encoding="utf-8"))
        if seal["key"] == key and seal["content"] == _content(folder):
            (folder / _SEAL).touch()
            return Artifact(folder, seal["content"])
    except (OSError, KeyError, TypeError, ValueError):
        pass
    return None


@contextmanager
def keeping(folder: Path, key: str) -> Iterator[Path]:
    """A folder to write into, which takes the place of `folder` once it is whole."""
    draft = folder.with_name(UNFINISHED + folder.name)
    sweep(folder.parent)
    draft.mkdir(parents=True)
    try:
        yield draft
        seal = {"format_version": store.FORMAT_VERSION, "key": key, "content": _content(draft)}
        (draft / _SEAL).write_text(json.dumps(seal), encoding="utf-8")
        remove(folder)
        draft.rename(folder)
    finally:
        remove(draft)


def just_kept(folder: Path) -> Artifact:
    return Artifact(folder, json.loads((folder / _SEAL).read_text(encoding="utf-8"))["content"])


def forget_unused(parent: Path) -> None:
    for seal in parent.glob(f"*/{_SEAL}"):
        if time.time() - seal.stat().st_mtime > _UNUSED_DAYS * 86_400:
            remove(seal.parent)


def _content(folder: Path) -> str:
    hashes = {}
    for file in sorted(folder.rglob("*")):
        if file.is_file() and file != folder / _SEAL:
            with file.open("rb") as stream:
                digest = hashlib.file_digest(stream, "sha256").hexdigest()
            hashes[file.relative_to(folder).as_posix()] = digest
    return store.digest(hashes)
