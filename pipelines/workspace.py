"""Where runs and the champion are kept. A run appears whole, or not at all."""

import json
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime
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
def open_run(config: Config, as_of: date | None) -> Iterator[Run]:
    """Hold the workspace for one retrain, and leave nothing behind if that fails."""
    run = Run(config, as_of, f"{datetime.now(UTC):%Y%m%d-%H%M%S}-{secrets.token_hex(2)}")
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
    with _replacing(latest_orders(run.config)) as draft:
        shutil.copyfile(run.published / "orders.csv", draft)


def champion_run(config: Config) -> Path:
    pointer = _root(config) / "champion.json"
    if not pointer.exists():
        raise InputError(f"{pointer.parent}: there is no champion yet. Run `backstock retrain`.")
    return pointer.parent / "runs" / Path(str(read_versioned(pointer).get("run"))).name


def latest_orders(config: Config) -> Path:
    return _root(config) / "orders.csv"


def write_json(file: Path, content: dict[str, Any]) -> None:
    text = json.dumps({"format_version": FORMAT_VERSION} | content, indent=2, default=str)
    with _replacing(file) as draft:
        draft.write_text(text + "\n", encoding="utf-8")


def check_output(config: Config, file: Path) -> None:
    """Refuse, before any work, an --out that has no known format or is one of the inputs."""
    if file.suffix.lower() not in (".csv", ".parquet"):
        raise InputError(f"{file}: the name must end in .csv or .parquet.")
    sources = [*config.history, config.products, config.stock, config.purchase_orders]
    if any(config.locate(each.path).resolve() == file.resolve() for each in sources if each):
        raise InputError(f"{file} is an input in {config.file.name}. Choose another name.")


def write_table(table: pd.DataFrame, file: Path) -> None:
    with _replacing(file) as draft:
        if file.suffix.lower() == ".parquet":
            table.to_parquet(draft, index=False)
        else:
            table.to_csv(draft, index=False)


def _root(config: Config) -> Path:
    return config.locate(config.workspace)


@contextmanager
def _replacing(file: Path) -> Iterator[Path]:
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
