"""Deployed runs of one flow take turns, by a lock in the workspace.

A deployment's concurrency limit would do the same, but a Prefect server keeps its leases in memory
unless it is set up otherwise: after a restart the slot stays taken for ever, and a live run is
crashed. The system frees a file lock whenever its process ends.
"""

import json
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import NoReturn
from uuid import UUID

import httpx
from filelock import FileLock, Timeout
from prefect import get_client, runtime
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.objects import FlowRun
from prefect.context import FlowRunContext
from prefect.exceptions import Abort, ObjectNotFound

from ..pipelines.core.config import Config
from ..pipelines.core.errors import InputError, ResourceError
from ..pipelines.workspace.files import replacing, room_on_disk
from .notify import notify
from .outages import INTERRUPTED, cancel_overdue, is_open, mark_interrupted, mark_missed
from .reporter import say


@dataclass(frozen=True)
class _Turn:
    """The record of the run that last held the lock."""

    run_id: str
    began: float
    """In seconds since 1970."""
    nightly: bool
    ended: bool = False

    def covers(self, run: FlowRun) -> bool:
        """Whether it did the night's work after `run` was due."""
        due = run.expected_start_time
        return self.nightly and due is not None and self.began >= due.timestamp()


@contextmanager
def take_turn(config: Config, *, nightly: bool = False) -> Iterator[None]:
    """Within a deployed run, wait until no other run of this flow is at work in the workspace.

    A `nightly` run makes up for every scheduled one that was due when it began.
    """
    context = FlowRunContext.get()
    run = context.flow_run if context else None
    if run is None or run.deployment_id is None:
        yield
        return
    flow = runtime.flow_run.flow_name
    record = _record(config, flow)
    scheduled = nightly and run.auto_scheduled
    with ExitStack() as held:
        if not _lock(held, record.with_suffix(".lock")):
            _wait(held, record, run, scheduled)
        last = _read(record)
        if scheduled and last and last.ended and last.covers(run):
            _skip(run)
        turn = _Turn(str(run.id), time.time(), nightly)
        _write(record, turn)
        with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
            if (dead := _cut_short(client, last)) and dead.id != run.id and is_open(dead):
                mark_interrupted(client, dead)
                notify(flow, dead.name, str(dead.id), "Crashed", INTERRUPTED)
            if nightly:
                cancel_overdue(client, run.deployment_id)
        try:
            yield
        except Exception:
            _note_end(record, turn)
            raise
        _note_end(record, turn)


def close_last_turn(client: SyncPrefectClient, config: Config, flow: str) -> bool:
    """Whether the flow's last run in the workspace was cut short, as by a reboot.

    It is marked as crashed, and this says so only once.
    """
    record = _record(config, flow)
    with ExitStack() as held, suppress(InputError):
        if not _read(record) or not _lock(held, record.with_suffix(".lock")):
            return False
        if dead := _cut_short(client, _read(record)):
            record.unlink(missing_ok=True)
            if is_open(dead):
                mark_interrupted(client, dead)
            return True
    return False


def _wait(held: ExitStack, record: Path, run: FlowRun, scheduled: bool) -> None:
    """Of the scheduled runs only one waits, since it will make up for the others."""
    with ExitStack() as waiting:
        if scheduled:
            current = _read(record)
            if (current and current.covers(run)) or not _lock(waiting, record.with_suffix(".next")):
                _skip(run)
        say("Waiting for the run before this one to end")
        while not _lock(held, record.with_suffix(".lock")):
            time.sleep(1)


def _skip(run: FlowRun) -> NoReturn:
    with get_client(sync_client=True) as client:
        mark_missed(client, run)
    raise Abort("Another run makes up for this one.")


def _cut_short(client: SyncPrefectClient, turn: _Turn | None) -> FlowRun | None:
    """Only for the holder of the lock, who knows that the run of `turn` no longer lives."""
    if turn is not None and not turn.ended:
        with suppress(ObjectNotFound):
            run = client.read_flow_run(UUID(turn.run_id))
            if is_open(run) or (run.state and run.state.is_crashed()):
                return run
    return None


def _record(config: Config, flow: str) -> Path:
    return config.root / ".turns" / f"{flow}.json"


def _lock(held: ExitStack, file: Path) -> bool:
    try:
        with room_on_disk(file.parent):
            file.parent.mkdir(parents=True, exist_ok=True)
            held.enter_context(FileLock(file).acquire(timeout=0))
    except Timeout:
        return False
    except OSError as error:
        raise InputError(
            f"{file.parent}: cannot write here ({error.strerror}). "
            'Choose another workspace = "...".'
        ) from None
    return True


def _read(record: Path) -> _Turn | None:
    """A record that cannot be read costs at most one run too many."""
    try:
        return _Turn(**json.loads(record.read_bytes()))
    except (OSError, TypeError, ValueError):
        return None


def _write(record: Path, turn: _Turn) -> None:
    with replacing(record) as draft:
        draft.write_text(json.dumps(asdict(turn)), encoding="utf-8")


def _note_end(record: Path, turn: _Turn) -> None:
    """A full disk must not change how the run ends."""
    with suppress(InputError, ResourceError):
        _write(record, replace(turn, ended=True))
