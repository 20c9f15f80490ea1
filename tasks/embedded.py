"""The Prefect server that a flow starts for itself when it is given none.

It is Prefect's ephemeral server, with the same database. But Prefect would start that only after
all our imports, and would import the whole server into this process too.
"""

import atexit
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from prefect.context import FlowRunContext
from prefect.settings import get_current_settings, temporary_settings

from ..pipelines.core.errors import ResourceError
from .processes import tie_to_this_process

_DEFAULTS = {
    "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",
    "PREFECT_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
}
"""No flow of ours uses a block, and a server with a UI registers them when it starts. The log
would go to the caller's standard error."""


class _Server:
    """The server's process. It is in a session of its own, and ends when its pipe from us closes.

    So it outlasts Ctrl-C until the run has recorded its end, but does not outlast a kill.
    """

    def __init__(self) -> None:
        settings = get_current_settings()
        environment = _DEFAULTS | dict(os.environ)
        environment |= settings.to_environment_variables(exclude_unset=True)
        self._start_seconds = settings.server.ephemeral.startup_timeout_seconds
        self._api_url = ""
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.embedded_process"],
            env=environment | {"PREFECT_UI_ENABLED": "false"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )
        atexit.register(self._stop)

    def api_url(self) -> str:
        """Wait until the server says where it answers."""
        assert self.process.stdout is not None
        if not self._api_url:
            time_limit = threading.Timer(self._start_seconds, self.process.kill)
            time_limit.start()
            try:
                self._api_url = self.process.stdout.readline().decode().strip()
            finally:
                time_limit.cancel()
        if not self._api_url:
            self.process.communicate()
            raise ResourceError(
                "Prefect's server did not start. Its own message, if any, is above."
            )
        return self._api_url

    def _stop(self) -> None:
        """Tell it to stop by a line, since a fork of this process may hold the pipe open."""
        if self.process.poll() is None:
            with suppress(OSError):
                self.process.communicate(b"\n")


_server: _Server | None = None
_lock = threading.Lock()


def launch_embedded_server() -> _Server | None:
    """Have the server start in the background, if one is needed. It serves all later flows too."""
    global _server
    if not _lacks_server() or FlowRunContext.get():
        return None
    with _lock:
        if _server is None or _server.process.poll() is not None:
            _server = _Server()
        return _server


@contextmanager
def using_embedded_server() -> Iterator[None]:
    """Within the block, Prefect calls the embedded server unless it has another."""
    server = launch_embedded_server()
    if server is None:
        yield
        return
    # Prefect would otherwise point to a UI at that address, where there is none.
    with temporary_settings({"api.url": server.api_url()}, set_defaults={"ui_url": ""}):
        yield


def tie_prefects_own_server() -> None:
    """If Prefect has started a server itself, see that it ends even if this process is killed.

    It does so for a user's flow that calls ours, and for a copy of ours from `with_options`.
    """
    if _lacks_server():
        from prefect.server.api.server import SubprocessASGIServer

        if process := SubprocessASGIServer().server_process:
            tie_to_this_process(process.pid)


def _lacks_server() -> bool:
    settings = get_current_settings()
    return not settings.api.url and settings.server.ephemeral.enabled
