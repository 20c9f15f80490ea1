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

from .processes import terminate


def watch(run: psutil.Process) -> None:
    """Follow the run's updates until it dismisses us. If its time runs out, report and kill it."""
    lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def read_lines() -> None:
        with open(0, "rb", buffering=0, closefd=False) as pipe:
            while line := pipe.readline().strip():
                lines.put(line)
        lines.put(b"")

    threading.Thread(target=read_lines, daemon=True).start()
    details: dict[str, Any] = {}
    deadline = None
    while True:
        seconds_left = None if deadline is None else max(deadline - time.monotonic(), 0)
        try:
            line = lines.get(timeout=seconds_left)
        except queue.Empty:
            break
        if not line:
            return
        update = json.loads(line)
        details |= update
        if "seconds" in update:
            deadline = time.monotonic() + update["seconds"]
    try:
        _report(details)
    finally:
        _kill(run)


def _report(details: dict[str, Any]) -> None:
    """Mark the run as failed, and notify the webhook.

    This precedes the kill, so that whoever started the run finds it failed and reports no crash.
    """
    import httpx
    from prefect import get_client
    from prefect.exceptions import ObjectNotFound
    from prefect.states import Failed

    from .notify import notify

    print(details["message"], file=sys.stderr, flush=True)
    with suppress(httpx.HTTPError, ObjectNotFound), get_client(sync_client=True) as client:
        for run_id in details["run_ids"]:
            client.set_flow_run_state(run_id, Failed(message=details["message"]), force=True)
    notify(
        flow=details["flow"],
        run=details["run"],
        run_id=details["run_ids"][-1],
        state="Failed",
        message=details["message"],
    )


def _kill(run: psutil.Process) -> None:
    """Kill the run, and end all the processes that it started but this one."""
    with suppress(psutil.NoSuchProcess):
        children = [child for child in run.children(recursive=True) if child != psutil.Process()]
        run.kill()
        terminate(children)


if __name__ == "__main__":
    with suppress(psutil.NoSuchProcess):
        watch(psutil.Process(int(sys.argv[1])))
