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
from prefect import get_client, runtime
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.objects import FlowRun
from prefect.context import FlowRunContext
from prefect.exceptions import Abort, ObjectNotFound

from ..pipelines.core.config import Config
from ..pipelines.core.errors import InputError, ResourceError
from ..pipelines.workspace.files import replacing, try_lock
from .notify import notify
from .outages import INTERRUPTED, cancel_overdue, is_open, mark_interrupted, mark_missed
from .reporter import say


@dataclass(frozen=True)
class _Turn:
    """The record of the run that last held the lock."""

    run_id: str
    began: float
    """The time at which it got the lock, in seconds since 1970."""
    nightly: bool
    """Whether it makes up for the scheduled runs that were due by then."""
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
    record = _record_file(config, flow)
    is_scheduled = nightly and run.auto_scheduled
    with ExitStack() as held:
        if not _try_lock(held, record.with_suffix(".lock")):
            _wait_for_turn(held, record, run, is_scheduled)
        last = _read_turn(record)
        if is_scheduled and last and last.ended and last.covers(run):
            _skip(run)
        turn = _Turn(run_id=str(run.id), began=time.time(), nightly=nightly)
        _write_turn(record, turn)
        with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
            dead = _interrupted_run(client, last)
            if dead and dead.id != run.id and is_open(dead):
                mark_interrupted(client, dead)
                notify(
                    flow=flow,
                    run=dead.name,
                    run_id=str(dead.id),
                    state="Crashed",
                    message=INTERRUPTED,
                )
            if nightly:
                cancel_overdue(client, run.deployment_id)
        try:
            yield
        except Exception:
            _note_end(record, turn)
            raise
        _note_end(record, turn)


def close_last_turn(client: SyncPrefectClient, config: Config, flow: str) -> bool:
    """Return whether the flow's last run in the workspace was cut short, as by a reboot.

    Such a run is marked as crashed and its record is removed, so this is true only once.
    """
    record = _record_file(config, flow)
    with ExitStack() as held, suppress(InputError):
        if not _read_turn(record) or not _try_lock(held, record.with_suffix(".lock")):
            return False
        if dead := _interrupted_run(client, _read_turn(record)):
            record.unlink(missing_ok=True)
            if is_open(dead):
                mark_interrupted(client, dead)
            return True
    return False


def _wait_for_turn(held: ExitStack, record: Path, run: FlowRun, is_scheduled: bool) -> None:
    """Wait for the lock, and add it to `held`.

    Of the scheduled runs only one waits, since it will make up for the others. It holds the
    ".next" lock meanwhile.
    """
    with ExitStack() as waiting:
        if is_scheduled:
            current = _read_turn(record)
            is_covered = current is not None and current.covers(run)
            if is_covered or not _try_lock(waiting, record.with_suffix(".next")):
                _skip(run)
        say("Waiting for the run before this one to end")
        while not _try_lock(held, record.with_suffix(".lock")):
            time.sleep(1)


def _skip(run: FlowRun) -> NoReturn:
    """Mark the current run as missed, and end it."""
    with get_client(sync_client=True) as client:
        mark_missed(client, run)
    raise Abort("Another run makes up for this one.")


def _interrupted_run(client: SyncPrefectClient, turn: _Turn | None) -> FlowRun | None:
    """Return the flow run of `turn` if it never came to an orderly end.

    The caller must hold the lock, and so knows that this run no longer lives.
    """
    if turn is not None and not turn.ended:
        with suppress(ObjectNotFound):
            run = client.read_flow_run(UUID(turn.run_id))
            if is_open(run) or (run.state and run.state.is_crashed()):
                return run
    return None


def _record_file(config: Config, flow: str) -> Path:
    return config.root / ".turns" / f"{flow}.json"


def _try_lock(held: ExitStack, file: Path) -> bool:
    return try_lock(held, file, cure='Choose another workspace = "...".')


def _read_turn(record: Path) -> _Turn | None:
    """Return the recorded turn, or None. An unreadable record costs at most one run too many."""
    try:
        return _Turn(**json.loads(record.read_bytes()))
    except (OSError, TypeError, ValueError):
        return None


def _write_turn(record: Path, turn: _Turn) -> None:
    with replacing(record) as draft:
        draft.write_text(json.dumps(asdict(turn)), encoding="utf-8")


def _note_end(record: Path, turn: _Turn) -> None:
    """Record that the turn is over, if possible: a full disk must not change how the run ends."""
    with suppress(InputError, ResourceError):
        _write_turn(record, replace(turn, ended=True))
