"""Open, publish, list and prune the workspace's runs. A run appears whole, or not at all."""

import secrets
import shutil
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from pathlib import Path

from ..core.config import Config
from ..core.errors import InputError
from .files import UNFINISHED, flush, locked, remove, sweep, writing_in
from .live import LIVE_FILES, LiveOrders, drafting_live_files, go_live
from .pointer import ChampionPointer, read_pointer, write_pointer
from .store import no_permission

_NAME_PATTERN = f"{'[0-9]' * 8}-{'[0-9]' * 6}-?????"
"""The glob pattern of what `new_run_name` returns."""


@dataclass(frozen=True)
class Run:
    """One retrain: what was asked of it, and where it writes."""

    config: Config
    as_of: date | None
    name: str
    accept_data_loss: bool = False

    @property
    def folder(self) -> Path:
        """The hidden folder that the run is written in until it is published."""
        return self.published.with_name(UNFINISHED + self.name)

    @property
    def published(self) -> Path:
        """The run's folder once it is published."""
        return self.config.root / "runs" / self.name


def new_run_name() -> str:
    """Return a name for a new run, such as 20250106-020000-123af. Names sort by time."""
    now = datetime.now(UTC)
    return f"{now:%Y%m%d-%H%M%S}-{now.microsecond // 1000:03}{secrets.token_hex(1)}"


def stages_folder(config: Config) -> Path:
    """Return the folder in which a retrain's stages keep their results."""
    return config.root / "stages"


def hold_workspace(config: Config) -> AbstractContextManager[None]:
    """Take the lock that lets one retrain, promotion or rollback at a time change the workspace."""
    return locked(config.root / ".lock", "another retrain is running here. Wait for it to end.")


@contextmanager
def open_run(config: Config, as_of: date | None, accept_data_loss: bool = False) -> Iterator[Run]:
    """Hold the workspace for one retrain, and leave no part of the run behind if that fails."""
    with hold_workspace(config), writing_in(config.root):
        run = Run(config, as_of, name=new_run_name(), accept_data_loss=accept_data_loss)
        sweep(run.folder.parent)
        sweep(stages_folder(config))
        run.folder.mkdir(parents=True)
        try:
            yield run
        finally:
            shutil.rmtree(run.folder, ignore_errors=True)


def publish_run(run: Run, live: LiveOrders | None, units: float, *, promote: bool) -> None:
    """Make the run visible. With `live`, its orders and report become the live ones too.

    The copies are written before anything is renamed, so a full disk leaves the old orders.
    """
    config = run.config
    flush(run.folder)
    if live is None:
        run.folder.rename(run.published)
        _prune_runs(config)
        return
    pointer = read_pointer(config) or ChampionPointer(
        run.name, latest=run.name, latest_as_of=live.as_of
    )
    if promote:
        pointer = pointer.with_champion(run.name)
    with drafting_live_files(config) as drafts:
        for name in LIVE_FILES:
            shutil.copyfile(run.folder / name, drafts / name)
        run.folder.rename(run.published)
        try:
            write_pointer(config, replace(pointer, latest=run.name, latest_as_of=live.as_of))
        except InputError as error:
            raise InputError(
                f"{error}\nThe champion and the live orders are unchanged. Tonight's orders are "
                f"in {run.published}."
            ) from None
        go_live(config, drafts, live, units)
    _prune_runs(config)


def published_runs(folder: Path) -> list[Path]:
    """List the runs, oldest first. Folders that someone else put here are not listed or pruned."""
    return [run for run in _named_as_runs(folder) if _may_exist(run / "manifest.json")]


def has_runs(config: Config) -> bool:
    """Whether a retrain has ever ended here, whatever is left of its run."""
    return bool(_named_as_runs(config.root / "runs"))


def prune(folder: Path, keep: int, protected: Collection[str] = ()) -> None:
    """Delete all but the newest `keep` runs and the `protected` ones.

    A run that cannot go, as when one of its files is open on Windows, waits for next time.
    """
    for old in published_runs(folder)[:-keep]:
        if old.name not in protected:
            with suppress(OSError):
                remove(old)


def _prune_runs(config: Config) -> None:
    """Prune the retrains. Without champion.json none goes, since any may be the champion."""
    if pointer := read_pointer(config):
        protected = {pointer.run, pointer.latest, *pointer.former}
        prune(config.root / "runs", config.runs.keep, protected)


def _named_as_runs(folder: Path) -> list[Path]:
    """List the entries that are named like runs, oldest first.

    `Path.glob` would take a folder that is closed to this user for an empty one.
    """
    try:
        return sorted(entry for entry in folder.iterdir() if entry.match(_NAME_PATTERN))
    except FileNotFoundError:
        return []
    except PermissionError as error:
        raise no_permission(folder, error) from None


def _may_exist(file: Path) -> bool:
    """Whether the file exists, or this user is not allowed to find out."""
    try:
        return file.exists()
    except PermissionError:
        return True
