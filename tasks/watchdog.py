"""A process that ends a run which is past its time limit and cannot end itself.

The run writes lines of JSON to its standard input. Each updates what the watchdog knows, and one
with `seconds` restarts the clock. An empty line, or the end of the input, dismisses it.
"""

import json
import queue
import sys
import threading
import time
from contextlib import suppress
from typing import Any

import psutil

from .processes import end


def watch(run: psutil.Process) -> None:
    lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def read() -> None:
        with open(0, "rb", buffering=0, closefd=False) as pipe:
            while line := pipe.readline().strip():
                lines.put(line)
        lines.put(b"")

    threading.Thread(target=read, daemon=True).start()
    known: dict[str, Any] = {}
    deadline = None
    while True:
        try:
            line = lines.get(timeout=deadline and max(deadline - time.monotonic(), 0))
        except queue.Empty:
            break
        if not line:
            return
        update = json.loads(line)
        known |= update
        if "seconds" in update:
            deadline = time.monotonic() + update["seconds"]
    try:
        _report(known)
    finally:
        _kill(run)


def _report(known: dict[str, Any]) -> None:
    """Before the kill, so that whoever started the run finds it failed and reports no crash."""
    import httpx
    from prefect import get_client
    from prefect.exceptions import ObjectNotFound
    from prefect.states import Failed

    from .notify import notify

    print(known["message"], file=sys.stderr, flush=True)
    with suppress(httpx.HTTPError, ObjectNotFound), get_client(sync_client=True) as client:
        for run_id in known["run_ids"]:
            client.set_flow_run_state(run_id, Failed(message=known["message"]), force=True)
    notify(known["flow"], known["run"], known["run_ids"][-1], "Failed", known["message"])


def _kill(run: psutil.Process) -> None:
    with suppress(psutil.NoSuchProcess):
        started = [each for each in run.children(recursive=True) if each != psutil.Process()]
        run.kill()
        end(started)


if __name__ == "__main__":
    with suppress(psutil.NoSuchProcess):
        watch(psutil.Process(int(sys.argv[1])))
