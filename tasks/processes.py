"""Make sure that a process that we started ends when we do, even if we are killed.

Run as a script, this file is the guard process that sees to it.
"""

import os
import subprocess
import sys
import threading
from contextlib import suppress

import psutil

_GRACE_SECONDS = 10
_guards: dict[int, subprocess.Popen[bytes]] = {}
"""The guard of each tied process, by the tied process's id."""


def tie_to_this_process(pid: int) -> None:
    """Start a guard that holds a pipe from this process, and ends `pid` when that pipe closes."""
    ended = [tied for tied, guard in _guards.items() if guard.poll() is not None]
    for tied in ended:
        untie(tied)
    is_guard = any(guard.pid == pid for guard in _guards.values())
    if pid not in _guards and not is_guard:
        command = [sys.executable, "-P", __file__, str(pid)]
        _guards[pid] = subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True)


def untie(pid: int) -> None:
    """Wait for the guard of a process that has ended."""
    if guard := _guards.pop(pid, None):
        guard.communicate()


def terminate(processes: list[psutil.Process]) -> None:
    """Ask the processes to end, and kill those that have not after a grace period.

    psutil knows each by its id and its time of birth, so a reused id is left alone.
    """
    for send_signal in (psutil.Process.terminate, psutil.Process.kill):
        for process in processes:
            with suppress(psutil.Error):
                send_signal(process)
        _, processes = psutil.wait_procs(processes, timeout=_GRACE_SECONDS)


def _guard(tied: psutil.Process) -> None:
    """Wait until `tied` ends. If standard input closes first, end it and its children."""

    def terminate_when_pipe_closes() -> None:
        os.read(0, 1)
        with suppress(psutil.Error):
            terminate([tied, *tied.children(recursive=True)])

    threading.Thread(target=terminate_when_pipe_closes, daemon=True).start()
    tied.wait()


if __name__ == "__main__":
    with suppress(psutil.NoSuchProcess):
        _guard(psutil.Process(int(sys.argv[1])))
