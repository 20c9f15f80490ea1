"""Where runs and the champion are kept. A run appears whole, or not at all."""

import json
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock, Timeout

from .config import Config
from .errors import InputError
from .store import FORMAT_VERSION, read_versioned

_UNFINISHED = ".unfinished-"


@dataclass(frozen=True)
class Run:
    config: Config
    as_of: date | None
    name: str
    accept_data_loss: bool = False

    @property
    def folder(self) -> Path:
        """Where the run is written until it is published."""
        return self.published.with_name(_UNFINISHED + self.name)

    @property
    def published(self) -> Path:
        return _root(self.config) / "runs" / self.name

    @property
    def stages(self) -> Path:
        """What the stages hand each other; removed on publishing."""
        return self.folder / "stages"


@contextmanager
def open_run(config: Config, as_of: date | None, accept_data_loss: bool = False) -> Iterator[Run]:
    """Hold the workspace for one retrain, and leave nothing behind if that fails."""
    run = Run(
        config, as_of, f"{datetime.now(UTC):%Y%m%d-%H%M%S}-{secrets.token_hex(2)}", accept_data_loss
    )
    root = _root(config)
    try:
        run.folder.parent.mkdir(parents=True, exist_ok=True)
        lock = FileLock(root / ".lock").acquire(timeout=0)
    except Timeout:
        raise InputError(f"{root}: another retrain is running here. Wait for it to end.") from None
    except OSError as error:
        raise InputError(
            f'{root}: cannot write here ({error.strerror}). Choose another workspace = "...".'
        ) from None
    with lock:
        for abandoned in run.folder.parent.glob(_UNFINISHED + "*"):
            shutil.rmtree(abandoned)
        run.stages.mkdir(parents=True)
        try:
            yield run
        finally:
            shutil.rmtree(run.folder, ignore_errors=True)


def publish_run(run: Run) -> None:
    """Make the run visible, its champion the champion, and its orders the latest."""
    shutil.rmtree(run.stages)
    run.folder.rename(run.published)
    write_json(_root(run.config) / "champion.json", {"run": run.name})
    for name in ("orders.csv", "orders.xlsx"):
        with replacing(_root(run.config) / name) as draft:
            shutil.copyfile(run.published / name, draft)


def has_champion(config: Config) -> bool:
    return (_root(config) / "champion.json").exists()


def champion_run(config: Config) -> Path:
    pointer = _root(config) / "champion.json"
    if not has_champion(config):
        raise InputError(f"{pointer.parent}: there is no champion yet. Run `backstock retrain`.")
    return pointer.parent / "runs" / Path(str(read_versioned(pointer).get("run"))).name


def latest_orders(config: Config) -> Path:
    return _root(config) / "orders.csv"


def write_json(file: Path, content: dict[str, Any]) -> None:
    text = json.dumps({"format_version": FORMAT_VERSION} | content, indent=2, default=str)
    with replacing(file) as draft:
        draft.write_text(text + "\n", encoding="utf-8")


def check_output(config: Config, file: Path, suffixes: tuple[str, ...]) -> None:
    """Refuse, before any work, an --out that has no known format or would be read as input."""
    if file.suffix.lower() not in suffixes:
        raise InputError(f"{file}: the name must end in {' or '.join(suffixes)}.")
    target = file.resolve()
    if _root(config).resolve() in target.parents:
        return
    for source in (*config.history, config.products, config.stock, config.purchase_orders):
        if source and source.path:
            place = config.locate(source.path).resolve()
            if place == target or place in target.parents or fnmatch(str(target), str(place)):
                raise InputError(f"{file} is an input in {config.file.name}. Choose another name.")


def write_table(table: pd.DataFrame, file: Path) -> None:
    with replacing(file) as draft:
        if file.suffix.lower() == ".parquet":
            table.to_parquet(draft, index=False)
        else:
            table.to_csv(draft, index=False)


def _root(config: Config) -> Path:
    return config.locate(config.workspace)


@contextmanager
def replacing(file: Path) -> Iterator[Path]:
    """A reader sees the old file or the new one, never a part."""
    draft = file.with_name(f".{file.name}.{secrets.token_hex(4)}")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            draft.replace(file)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{file}: cannot be written ({error.strerror or error}).") from None
