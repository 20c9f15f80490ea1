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
"""Past the limit, for the exception to get through before the process is killed."""
_CLEAN_UP_SECONDS = 300.0
_current: ContextVar["Watchdog | None"] = ContextVar("watchdog", default=None)


class _Expired(TimeoutError):
    """Tells the time limit from any other time-out."""


class Watchdog:
    """The run's end of the pipe to its watchdog process."""

    def __init__(self, config: Config, process: subprocess.Popen[bytes]) -> None:
        self._config = config
        self._process = process
        self._seconds = 60 * config.runs.timeout_minutes
        self._message = ""

    @contextmanager
    def time_limit(self) -> Iterator[None]:
        """The work within has the whole limit. What follows it is still watched."""
        self.send(seconds=self._seconds + GRACE_SECONDS)
        try:
            with timeout(self._seconds, _Expired):
                yield
        except _Expired:
            self.send(seconds=_CLEAN_UP_SECONDS)
            raise TimeLimitExceeded(self._message) from None
        self.restart()

    def restart(self) -> None:
        self.send(seconds=max(self._seconds, _CLEAN_UP_SECONDS))

    def note_stage(self, title: str | None) -> None:
        where = f', in the stage "{title}"' if title else ""
        self._message = (
            f"{self._config.file}: the run was ended after {self._seconds / 60:g} minutes{where}. "
            "Look there for what hangs or, if it needs longer, raise [runs] timeout_minutes."
        )
        self.send(message=self._message)

    def send(self, **update: Any) -> None:
        self._write(json.dumps(update))

    def dismiss(self) -> None:
        """One that has begun to report goes on to kill this process, so none reports twice."""
        self._write("")
        self._process.communicate()

    def _write(self, line: str) -> None:
        assert self._process.stdin is not None
        with suppress(BrokenPipeError):
            self._process.stdin.write(f"{line}\n".encode())


@contextmanager
def watchdog(config: Config, *, in_subflow: bool = False) -> Iterator[Watchdog]:
    """Watch the current flow run. `in_subflow`, its parent fails with it and is the one named."""
    run_ids = [runtime.flow_run.id]
    flow = runtime.flow_run.flow_name
    name = runtime.flow_run.name
    with get_client(sync_client=True) as client:
        if in_subflow and (parent_id := runtime.flow_run.parent_flow_run_id):
            parent = client.read_flow_run(UUID(str(parent_id)))
            run_ids.append(str(parent.id))
            flow = client.read_flow(parent.flow_id).name
            name = parent.name
        watching = Watchdog(config, _start(str(client.api_url)))
    token = _current.set(watching)
    try:
        watching.send(flow=flow, run=name, run_ids=run_ids)
        watching.note_stage(None)
        watching.restart()
        yield watching
    finally:
        _current.reset(token)
        watching.dismiss()


def note_stage(title: str) -> None:
    """So that the message can say where the run hung."""
    if watching := _current.get():
        watching.note_stage(title)


def _start(api_url: str) -> subprocess.Popen[bytes]:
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
