"""What all stages share: a Prefect task with its retries, a stopwatch, and reuse."""

import json
import time
from collections import defaultdict
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

from prefect import runtime, task
from prefect.cache_policies import NO_CACHE

from ..pipelines.core.errors import TransientError
from ..pipelines.workspace.files import room_on_disk
from ..pipelines.workspace.reuse import Artifact, find, just_kept, keeping, key_of
from .cluster import Cluster
from .jobs import one_torch_thread
from .reporter import Reporter, say
from .time_limit import note_stage

Inputs = ParamSpec("Inputs")
Result = TypeVar("Result")

RETRY_SECONDS = [5.0, 30.0]
_PASSING = (TransientError, ConnectionError, TimeoutError, InterruptedError, BlockingIOError)


class RunContext:
    """One flow run's stages: where they keep their results, and what they have to tell."""

    def __init__(self, folder: Path, cluster: Cluster, reporter: Reporter) -> None:
        self.folder = folder
        self.cluster = cluster
        self.reporter = reporter
        self.seconds: defaultdict[str, float] = defaultdict(float)
        self.reused: list[str] = []
        self.hashes: dict[str, str] = {}
        """Of the files that were read apart from the history."""


class StageOutput:
    """What a reusable stage leaves: files, and the warnings and artifacts to repeat on reuse."""

    def __init__(self, folder: Path, context: RunContext) -> None:
        self.folder = folder
        self.context = context
        self.warnings: list[str] = []
        self.artifacts: dict[str, str] = {}


def stage(
    title: str,
) -> Callable[
    [Callable[Concatenate[RunContext, Inputs], Result]],
    Callable[Concatenate[RunContext, Inputs], Result],
]:
    """Make a task of a function whose first argument is the stages."""

    def decorate(work: Any) -> Any:
        @wraps(work)
        def timed(context: RunContext, *inputs: Any, **named: Any) -> Any:
            say(runtime.task_run.name)
            note_stage(runtime.task_run.name)
            context.reporter.last_task = runtime.task_run.id
            started = time.perf_counter()
            try:
                with one_torch_thread(), room_on_disk(context.folder.parent):
                    return work(context, *inputs, **named)
            except _PASSING as fault:
                if (tries := runtime.task_run.run_count) <= len(RETRY_SECONDS):
                    say(f"  {fault}\n  Trying again in {RETRY_SECONDS[tries - 1]:g} s")
                raise
            finally:
                context.seconds[work.__name__] += time.perf_counter() - started

        def run_name(parameters: dict[str, Any]) -> str:
            return title.format(**parameters)

        return task(
            task_run_name=cast(Any, run_name),
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=len(RETRY_SECONDS),
            retry_delay_seconds=RETRY_SECONDS,
            retry_condition_fn=lambda task, run, state: isinstance(state.data, _PASSING),
        )(timed)

    return decorate


def reusable(
    title: str,
) -> Callable[
    [Callable[Concatenate[StageOutput, Inputs], None]],
    Callable[Concatenate[RunContext, Inputs], Artifact],
]:
    """A stage that is skipped when its arguments and the code are as they were the last time.

    It gets no config and no run, so its result cannot depend on anything but those arguments.
    """

    def decorate(work: Any) -> Any:
        def reuse_or_work(context: RunContext, *inputs: Any, **named: Any) -> Artifact:
            folder = context.folder / work.__name__
            key = key_of(inputs, named)
            if kept := find(folder, key):
                say("  reused: its inputs and settings are unchanged")
                context.reused.append(work.__name__)
            else:
                with keeping(folder, key) as draft:
                    work(output := StageOutput(draft, context), *inputs, **named)
                    told = {"warnings": output.warnings, "artifacts": output.artifacts}
                    (draft / "told.json").write_text(json.dumps(told), encoding="utf-8")
                kept = just_kept(folder)
            told = json.loads((kept / "told.json").read_text(encoding="utf-8"))
            context.reporter.warn(*told["warnings"])
            for name, markdown in cast(dict[str, str], told["artifacts"]).items():
                context.reporter.show(name, markdown)
            return kept

        reuse_or_work.__name__ = reuse_or_work.__qualname__ = work.__name__
        reuse_or_work.__doc__ = work.__doc__
        return stage(title)(reuse_or_work)

    return decorate
