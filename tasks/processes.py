"""Making sure that a process that we started ends when we do, even if we are killed."""

import os
import subprocess
import sys
import threading
from contextlib import suppress

import psutil

_GRACE_SECONDS = 10
_guards: dict[int, subprocess.Popen[bytes]] = {}


def tie_to_us(pid: int) -> None:
    """A small guard holds a pipe from this process, and ends `pid` when that pipe closes."""
    for over in [tied for tied, guard in _guards.items() if guard.poll() is not None]:
        _guards.pop(over).communicate()
    if pid not in _guards and pid not in (guard.pid for guard in _guards.values()):
        command = [sys.executable, "-P", __file__, str(pid)]
        _guards[pid] = subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True)


def untie(pid: int) -> None:
    """Wait for the guard of a process that has ended."""
    if guard := _guards.pop(pid, None):
        guard.communicate()


def end(processes: list[psutil.Process]) -> None:
    """psutil knows each by its id and its time of birth, so a reused id is left alone."""
    for ask in (psutil.Process.terminate, psutil.Process.kill):
        for process in processes:
            with suppress(psutil.Error):
                ask(process)
        processes = psutil.wait_procs(processes, timeout=_GRACE_SECONDS)[1]


def _guard(tied: psutil.Process) -> None:
    def end_it_after_us() -> None:
        os.read(0, 1)
        with suppress(psutil.Error):
            end([tied, *tied.children(recursive=True)])

    threading.Thread(target=end_it_after_us, daemon=True).start()
    tied.wait()


if __name__ == "__main__":
    with suppress(psutil.NoSuchProcess):
        _guard(psutil.Process(int(sys.argv[1])))
