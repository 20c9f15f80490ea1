"""The live files: the orders and the report at the top of the workspace.

Several files cannot be replaced in one step. So each first gets a visible name of its own, such as
orders.new-20250106-020000.xlsx, and keeps it until it has taken the old file's place.
"""

import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from datetime import UTC, date, datetime
from pathlib import Path

from ..core.config import Config
from ..core.errors import DamagedError, InputError, ResourceError
from .files import UNFINISHED, flush, locked, sweep, write_json, writing_in
from .pointer import read_pointer
from .store import read_versioned
from .totals import read_totals, record_total

LIVE_ORDERS = ("orders.csv", "orders.xlsx")
LIVE_FILES = (*LIVE_ORDERS, "report.html")

RETRY_SECONDS = (0.2, 1.0)
"""The waits before trying again. On Windows, even a program that reads a file locks it briefly."""

_LOCK_WAIT_SECONDS = 600


@dataclass(frozen=True)
class LiveOrders:
    """The content of live.json: the day that the live orders were decided for."""

    as_of: date
    replayed: bool = False
    """Whether the sales files had passed that day already, so that nobody was to place them."""


def read_live(config: Config) -> LiveOrders | None:
    """Return what the live orders were decided for, or None if there have been none.

    Without live.json, as in format 1, it is the latest day that anything was ordered for.
    """
    with suppress(DamagedError, KeyError, TypeError, ValueError):
        content = read_versioned(config.root / "live.json")
        return LiveOrders(date.fromisoformat(content["as_of"]), bool(content["replayed"]))
    days = list(read_totals(config))
    if pointer := read_pointer(config):
        days.append(pointer.latest_as_of)
    return LiveOrders(max(days)) if days else None


@contextmanager
def drafting_live_files(config: Config) -> Iterator[Path]:
    """Yield a hidden folder to write the next live files in. One process at a time has one."""
    busy = "another run is writing the orders."
    with (
        locked(config.root / ".orders.lock", busy, wait=_LOCK_WAIT_SECONDS),
        writing_in(config.root),
    ):
        sweep(config.root)
        drafts = config.root / (UNFINISHED + secrets.token_hex(4))
        drafts.mkdir()
        try:
            yield drafts
        finally:
            shutil.rmtree(drafts, ignore_errors=True)


def go_live(config: Config, drafts: Path, orders: LiveOrders, units: float) -> None:
    """Replace every live file that can be, and only then raise for those that cannot.

    `units` is the period's total order. A file that an earlier run left waiting is tried too.
    """
    flush(drafts)
    stamp = f"{datetime.now(UTC):%Y%m%d-%H%M%S}"
    successors = {
        draft.name: _waiting_path(config, draft.name, stamp) for draft in drafts.iterdir()
    }
    for name, file in successors.items():
        (drafts / name).rename(file)

    faults = []
    try:
        write_json(config.root / "live.json", asdict(orders))
        record_total(config, orders.as_of, units)
    except (InputError, ResourceError) as error:
        faults.append(str(error))
    for name in LIVE_FILES:
        waiting = successors.get(name) or _find_waiting(config, name)
        if waiting and (cause := _try_replace(waiting, config.root / name)):
            faults.append(_out_of_date(config.root / name, waiting, cause))
        for superseded in _all_waiting(config, name) - {waiting}:
            with suppress(OSError):
                superseded.unlink()
    if faults:
        faults.append(f"All else is in place, for the orders of {orders.as_of}.")
        raise ResourceError("\n".join(faults))


def stale_live_files(config: Config) -> list[str]:
    """Return a warning for each live file whose successor still waits beside it."""
    return [
        _out_of_date(config.root / name, waiting, "it was locked, or the run was cut short")
        for name in LIVE_FILES
        if (waiting := _find_waiting(config, name))
    ]


def _waiting_path(config: Config, name: str, stamp: str) -> Path:
    file = config.root / name
    return file.with_stem(f"{file.stem}.new-{stamp}")


def _all_waiting(config: Config, name: str) -> set[Path]:
    pattern = _waiting_path(config, name, stamp="*").name
    return set(config.root.glob(pattern))


def _find_waiting(config: Config, name: str) -> Path | None:
    """Return the newest successor that waits beside the live file `name`, if there is one.

    One older than the live file does not count: it was superseded, and could not be removed.
    """
    file = config.root / name
    newest = max(_all_waiting(config, name), default=None)
    with suppress(FileNotFoundError):
        if newest and newest.stat().st_mtime_ns < file.stat().st_mtime_ns:
            return None
    return newest


def _try_replace(waiting: Path, file: Path) -> str:
    """Move `waiting` over `file`. Return why that cannot be done, or "" once it is done."""
    for seconds in (0, *RETRY_SECONDS):
        time.sleep(seconds)
        try:
            waiting.replace(file)
        except OSError as error:
            cause = error.strerror or str(error)
        else:
            return ""
    return cause


def _out_of_date(file: Path, waiting: Path, cause: str) -> str:
    return (
        f"{file} is out of date: it could not be replaced ({cause}). The new one is {waiting.name} "
        f"beside it. Close {file.name} in other programs, then run `backstock recommend`."
    )
