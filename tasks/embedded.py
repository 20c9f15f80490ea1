"""The Prefect server that a flow starts for itself when it is given none."""

import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextvars import copy_context

from prefect.settings import get_current_settings

from .processes import tie_to_this_process


def start_embedded_server() -> None:
    """Start the server, if one is needed, so that it ends with this process but not before.

    A terminal sends Ctrl-C to the server too. Without it the run could not record its end, and
    Prefect would try to for a minute. Prefect itself stops the server only on an orderly exit.
    """
    settings = get_current_settings()
    if settings.api.url is not None or not settings.server.ephemeral.enabled:
        return
    from prefect.server.api.server import SubprocessASGIServer

    server = SubprocessASGIServer()
    if not server.running:
        _with_sigint_blocked(server.start)
    if server.server_process:
        tie_to_this_process(server.server_process.pid)


def _with_sigint_blocked(start: Callable[[], None]) -> None:
    """Call `start` in a thread that blocks SIGINT, leaving the calling thread as it is.

    A process inherits the signal mask of the thread that starts it.
    """
    started: Future[None] = Future()

    def in_thread() -> None:
        if hasattr(signal, "pthread_sigmask"):
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            start()
        except Exception as error:
            started.set_exception(error)
        else:
            started.set_result(None)

    threading.Thread(target=copy_context().run, args=(in_thread,), daemon=True).start()
    started.result()
