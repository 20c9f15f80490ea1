"""The runs. One appears whole, or not at all."""

import secrets
import shutil
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from pathlib import Path

from ..config import Config
from .files import UNFINISHED, flush, locked, remove, replacing, room_on_disk, sweep
from .pointer import Pointer, read_pointer, write_pointer
from .totals import record_total

LATEST = ("orders.csv", "orders.xlsx", "report.html")
"""Of the latest run, these are copied to the top of the workspace."""


@dataclass(frozen=True)
class Run:
    config: Config
    as_of: date | None
    name: str
    accept_data_loss: bool = False

    @property
    def folder(self) -> Path:
        """Where the run is written until it is published."""
        return self.published.with_name(UNFINISHED + self.name)

    @property
    def published(self) -> Path:
        return self.config.root / "runs" / self.name


def new_name() -> str:
    """Names sort by time."""
    now = datetime.now(UTC)
    return f"{now:%Y%m%d-%H%M%S}-{now.microsecond // 1000:03}{secrets.token_hex(1)}"


def hold_workspace(config: Config) -> AbstractContextManager[None]:
    return locked(config.root / ".lock", "another retrain is running here. Wait for it to end.")


@contextmanager
def hold_orders(config: Config) -> Iterator[None]:
    """For a moment: whoever writes the files at the top of the workspace writes them alone."""
    with locked(config.root / ".orders.lock", "another run is writing the orders.", wait=600):
        sweep(config.root)
        yield


@contextmanager
def open_run(config: Config, as_of: date | None, accept_data_loss: bool = False) -> Iterator[Run]:
    """Hold the workspace for one retrain, and leave no part of the run behind if that fails."""
    with hold_workspace(config), room_on_disk(config.root):
        run = Run(config, as_of, new_name(), accept_data_loss)
        sweep(run.folder.parent)
        run.folder.mkdir(parents=True)
        try:
            yield run
        finally:
            shutil.rmtree(run.folder, ignore_errors=True)


def looks_back(config: Config, asked: date | None) -> bool:
    """Whether --as-of names a day before the one that the latest retrain decided for."""
    pointer = read_pointer(config)
    return asked is not None and pointer is not None and asked < pointer.latest_as_of


def publish_run(run: Run, as_of: date, units: float, *, promote: bool) -> None:
    """Make the run visible and, unless it looks back, its orders the latest.

    The copies are written before anything is renamed, so a full disk leaves the old orders.
    """
    config, latest = run.config, not looks_back(run.config, run.as_of)
    pointer = read_pointer(config) or Pointer(run.name, run.name, as_of)
    pointer = pointer.crowning(run.name) if promote else pointer
    with hold_orders(config), ExitStack() as renames:
        for name in LATEST if latest else ():
            draft = renames.enter_context(replacing(config.root / name))
            shutil.copyfile(run.folder / name, draft)
        flush(run.folder)
        run.folder.rename(run.published)
        if latest:
            record_total(config, as_of, units)
            write_pointer(config, replace(pointer, latest=run.name, latest_as_of=as_of))
    prune(run.published.parent, config.runs.keep, {pointer.run, pointer.latest, *pointer.former})


def published(folder: Path) -> list[Path]:
    """Oldest first. Folders that someone else put here are not ours to list or to prune."""
    pattern = f"{'[0-9]' * 8}-{'[0-9]' * 6}-?????/manifest.json"
    return sorted(file.parent for file in folder.glob(pattern))


def prune(folder: Path, keep: int, protected: Collection[str] = ()) -> None:
    for old in published(folder)[:-keep]:
        if old.name not in protected:
            remove(old)
