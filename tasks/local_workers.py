"""The Dask workers on this machine, each a process of its own. Run as a module, this is one.

Dask's own would start by importing the user's script again, and only once their scheduler is up.
"""

import asyncio
import gc
import logging
import os
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module

from ..pipelines.core.imports import importing
from .allocator import ALLOCATOR_VARIABLES

_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "PYTHONWARNINGS": ",".join(sys.warnoptions) or "ignore",
    **ALLOCATOR_VARIABLES,
}
_GC_THRESHOLD = 50_000
_RESTART_SECONDS = 0.5


class LocalWorkers:
    """Processes that import what they will need, and then wait for their scheduler's address.

    Each holds a pipe from this process, and ends when that closes: even if we are killed. One that
    dies is replaced.
    """

    def __init__(self) -> None:
        self._processes: list[subprocess.Popen[bytes]] = []
        self._address: str | None = None
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._processes)

    def grow_to(self, count: int, modules: Sequence[str] = ()) -> None:
        """Start workers until there are `count`, without waiting. New ones import the `modules`."""
        with self._lock:
            while len(self._processes) < count:
                self._processes.append(self._start(modules))

    def join(self, address: str) -> None:
        """Send the workers, and all later ones, to the scheduler at `address`."""
        with self._lock:
            self._address = address
            for process in self._processes:
                self._send_address(process)

    def stop(self) -> None:
        """End the workers at once. They hold nothing that is worth saving."""
        with self._lock:
            for process in self._processes:
                process.kill()
            while self._processes:
                _reap(self._processes.pop())
            self._address = None

    def _replace_once_dead(self, process: subprocess.Popen[bytes]) -> None:
        process.wait()
        time.sleep(_RESTART_SECONDS)
        with self._lock, suppress(OSError):  # The run goes on with the others, or finds none left.
            if process in self._processes:
                _reap(process)
                self._processes[self._processes.index(process)] = self._start(())

    def _start(self, modules: Sequence[str]) -> subprocess.Popen[bytes]:
        """Start one in a session of its own, so that Ctrl-C reaches only the run."""
        search_path = os.pathsep.join(folder or os.curdir for folder in map(str, sys.path))
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, *modules],
            bufsize=0,
            env=os.environ | _ENVIRONMENT | {"PYTHONPATH": search_path},
            stdin=subprocess.PIPE,
            stdout=sys.__stderr__ or subprocess.DEVNULL,
            start_new_session=True,
        )
        self._send_address(process)
        threading.Thread(target=self._replace_once_dead, args=(process,), daemon=True).start()
        return process

    def _send_address(self, process: subprocess.Popen[bytes]) -> None:
        assert process.stdin is not None
        if self._address and not process.stdin.closed:
            with suppress(BrokenPipeError):
                process.stdin.write(f"{self._address}\n".encode())


def _reap(process: subprocess.Popen[bytes]) -> None:
    assert process.stdin is not None
    process.stdin.close()
    process.wait()


def _main(modules: Sequence[str]) -> None:
    addresses: queue.SimpleQueue[str] = queue.SimpleQueue()

    def follow_pipe() -> None:
        with open(0, "rb", buffering=0, closefd=False) as pipe:
            for line in pipe:
                addresses.put(line.decode().strip())
        os._exit(0)

    threading.Thread(target=follow_pipe, daemon=True).start()
    gc.set_threshold(_GC_THRESHOLD)
    with importing():
        for module in (f"{__package__}.dask_clients", f"{__package__}.jobs", *modules):
            import_module(module)
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    from .dask_clients import work_for

    asyncio.run(work_for(addresses.get()))
    os._exit(0)  # A job that hangs must not keep a worker that its scheduler has given up.


if __name__ == "__main__":
    _main(sys.argv[1:])
