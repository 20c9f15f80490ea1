"""`[runs] timeout_minutes`: a run that hangs must fail, so that the next one can begin.

At the limit an exception is raised in the run, which then fails like any other. Code that never
lets Python raise it, or that swallows it, is ended from outside by the watchdog process.
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any
from uuid import UUID

from prefect import get_client, runtime
from prefect.settings import get_current_settings
from prefect.utilities.timeout import timeout

from ..pipelines.core.config import Config
from ..pipelines.core.errors import TimeLimitExceeded

GRACE_SECONDS = 20.0
"""The time past the limit that the exception has to get through, before the process is killed."""
_CLEAN_UP_SECONDS = 300.0
"""The time that a run has to clean up after the exception."""
_current: ContextVar["Watchdog | None"] = ContextVar("watchdog", default=None)


class _Expired(TimeoutError):
    """The time limit's own exception, which tells it from any other time-out."""


class Watchdog:
    """The run's end of the pipe to its watchdog process."""

    def __init__(self, config: Config, process: subprocess.Popen[bytes]) -> None:
        self._config = config
        self._process = process
        self._seconds = 60 * config.runs.timeout_minutes
        self._message = ""

    @contextmanager
    def time_limit(self) -> Iterator[None]:
        """Give the work within the block the whole limit. What follows it is still watched."""
        self.send(seconds=self._seconds + GRACE_SECONDS)
        try:
            with timeout(self._seconds, _Expired):
                yield
        except _Expired:
            self.send(seconds=_CLEAN_UP_SECONDS)
            raise TimeLimitExceeded(self._message) from None
        self.restart()

    def restart(self) -> None:
        """Restart the watchdog's clock, for the work outside a `time_limit` block."""
        self.send(seconds=max(self._seconds, _CLEAN_UP_SECONDS))

    def note_stage(self, title: str | None) -> None:
        """Name the stage under way in the message that the run would end with."""
        where = f', in the stage "{title}"' if title else ""
        self._message = (
            f"{self._config.file}: the run was ended after {self._seconds / 60:g} minutes{where}. "
            "Look there for what hangs or, if it needs longer, raise [runs] timeout_minutes."
        )
        self.send(message=self._message)

    def send(self, **update: Any) -> None:
        """Update what the watchdog process knows. `seconds` restarts its clock."""
        self._write(json.dumps(update))

    def dismiss(self) -> None:
        """Tell the watchdog process to stop, and wait for it.

        One that has begun to report goes on to kill this process, so no failure is reported twice.
        """
        self._write("")
        self._process.communicate()

    def _write(self, line: str) -> None:
        assert self._process.stdin is not None
        with suppress(BrokenPipeError):
            self._process.stdin.write(f"{line}\n".encode())


@contextmanager
def watchdog(config: Config, *, in_subflow: bool = False) -> Iterator[Watchdog]:
    """Watch the current flow run. With `in_subflow`, its parent fails too and is the one named."""
    run_ids = [runtime.flow_run.id]
    flow = runtime.flow_run.flow_name
    name = runtime.flow_run.name
    with get_client(sync_client=True) as client:
        parent_id = runtime.flow_run.parent_flow_run_id if in_subflow else None
        if parent_id:
            parent = client.read_flow_run(UUID(str(parent_id)))
            run_ids.append(str(parent.id))
            flow = client.read_flow(parent.flow_id).name
            name = parent.name
        handle = Watchdog(config, _start_watchdog_process(str(client.api_url)))
    token = _current.set(handle)
    try:
        handle.send(flow=flow, run=name, run_ids=run_ids)
        handle.note_stage(None)
        handle.restart()
        yield handle
    finally:
        _current.reset(token)
        handle.dismiss()


def note_stage(title: str) -> None:
    """Tell the current watchdog, if any, of a stage, so that it can say where the run hung."""
    if handle := _current.get():
        handle.note_stage(title)


def _start_watchdog_process(api_url: str) -> subprocess.Popen[bytes]:
    """Start it in a session of its own, which signals to this process's group do not reach."""
    environment = os.environ | get_current_settings().to_environment_variables(exclude_unset=True)
    environment |= {
        "PREFECT_API_URL": api_url.rstrip("/"),
        "PREFECT_API_REQUEST_TIMEOUT": "20",
        "PREFECT_CLIENT_MAX_RETRIES": "1",
    }
    return subprocess.Popen(
        [sys.executable, "-P", "-m", f"{__package__}.watchdog", str(os.getpid())],
        bufsize=0,
        env=environment,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        start_new_session=True,
    )
