"""What all stages share: a Prefect task, a line of progress and a stopwatch."""

import json
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import wraps
from typing import Any, TypeVar, cast
from uuid import UUID

import torch
from prefect import get_client, get_run_logger, runtime, task
from prefect.cache_policies import NO_CACHE
from prefect.exceptions import ObjectNotFound

from ..pipelines.workspace import Run

Work = TypeVar("Work", bound=Callable[..., Any])

_SETTLE_SECONDS = 15
_last_task: dict[str, UUID] = {}


def stage(title: str) -> Callable[[Work], Work]:
    """Make a task of a function whose first argument is the run."""

    def decorate(work: Work) -> Work:
        @wraps(work)
        def timed(run: Run, *inputs: Any, **named: Any) -> Any:
            say(title)
            _last_task[run.name] = UUID(runtime.task_run.id)
            started = time.perf_counter()
            with one_torch_thread():
                result = work(run, *inputs, **named)
            seconds = stage_seconds(run) | {work.__name__: time.perf_counter() - started}
            (run.stages / "seconds.json").write_text(json.dumps(seconds))
            return result

        return cast(Work, task(cache_policy=NO_CACHE, persist_result=False)(timed))

    return decorate


def stage_seconds(run: Run) -> dict[str, float]:
    file = run.stages / "seconds.json"
    seconds = json.loads(file.read_text()) if file.exists() else {}
    return {name: round(value, 2) for name, value in seconds.items()}


def note(run: Run, warning: str) -> None:
    """Keep a warning for the run's summary."""
    get_run_logger().warning("%s", warning)
    (run.stages / "notes.json").write_text(json.dumps([*run_notes(run), warning]))


def run_notes(run: Run) -> list[str]:
    file = run.stages / "notes.json"
    return json.loads(file.read_text()) if file.exists() else []


def say(message: str) -> None:
    """To the console, and to the run's log in Prefect."""
    logging.getLogger("backstock").info("%s", message)
    get_run_logger().info("%s", message)


@contextmanager
def one_torch_thread() -> Iterator[None]:
    """Sums then run in one order on any machine, and tensors this small gain nothing from more."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


@contextmanager
def recorded_to_the_end(run: Run) -> Iterator[None]:
    """Wait until the server has the last task's final state: an embedded one stops with us."""
    try:
        yield
    finally:
        last, deadline = _last_task.pop(run.name, None), time.monotonic() + _SETTLE_SECONDS
        with get_client(sync_client=True) as client:
            while last and time.monotonic() < deadline:
                with suppress(ObjectNotFound):
                    if (state := client.read_task_run(last).state) and state.is_final():
                        break
                time.sleep(0.2)
