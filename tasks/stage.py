"""The decorators that make a stage: a Prefect task with retries, a stopwatch, and perhaps reuse."""

import json
import time
from collections import defaultdict
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar, cast

from prefect import runtime, task
from prefect.cache_policies import NO_CACHE

from ..pipelines.core.errors import TransientError
from ..pipelines.validate.expect import expecting_together
from ..pipelines.workspace.files import room_on_disk
from ..pipelines.workspace.reuse import StageResult, key_of
from .cluster import Cluster
from .jobs import one_torch_thread
from .reporter import Reporter, say
from .time_limit import note_stage

Inputs = ParamSpec("Inputs")
Result = TypeVar("Result")
Stored = TypeVar("Stored", bound=StageResult)

RETRY_SECONDS = [5.0, 30.0]
_TRANSIENT = (TransientError, ConnectionError, TimeoutError, InterruptedError, BlockingIOError)
_MESSAGES = "told.json"


class RunContext:
    """What the stages of one flow run share, and what they note about themselves.

    It is no dataclass, so that Prefect does not walk through it in search of futures.
    """

    def __init__(self, folder: Path, cluster: Cluster, reporter: Reporter) -> None:
        self.folder = folder
        """Where the stages keep their results."""
        self.cluster = cluster
        self.reporter = reporter
        self.seconds: defaultdict[str, float] = defaultdict(float)
        """Wall time by task name, over all tries."""
        self.reused: list[str] = []
        """The names of the tasks whose earlier results were used."""
        self.hashes: dict[str, str] = {}
        """The hash of each file that was read apart from the history."""


class StageOutput(Generic[Stored]):
    """Where a reusable stage leaves its result, and the messages to repeat when it is reused."""

    def __init__(self, result: Stored, context: RunContext) -> None:
        self.result = result
        """Empty at first."""
        self.context = context
        self.warnings: list[str] = []
        self.markdown: dict[str, str] = {}
        """What to show in the Prefect UI, by title."""


def stage(
    title: str,
) -> Callable[
    [Callable[Concatenate[RunContext, Inputs], Result]],
    Callable[Concatenate[RunContext, Inputs], Result],
]:
    """Make a task of a function whose first argument is the run's context.

    The task has the function's name. Each of its runs is named by `title`, which may refer to an
    argument in braces. Only a transient error is tried again.
    """

    def decorate(work: Any) -> Any:
        @wraps(work)
        def timed(context: RunContext, *inputs: Any, **named: Any) -> Any:
            say(runtime.task_run.name)
            note_stage(runtime.task_run.name)
            context.reporter.last_task = runtime.task_run.id
            started = time.perf_counter()
            try:
                with one_torch_thread(), room_on_disk(context.folder.parent), expecting_together():
                    return work(context, *inputs, **named)
            except _TRANSIENT as error:
                tries = runtime.task_run.run_count
                if tries <= len(RETRY_SECONDS):
                    say(f"  {error}\n  Trying again in {RETRY_SECONDS[tries - 1]:g} s")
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
            retry_condition_fn=lambda task, run, state: isinstance(state.data, _TRANSIENT),
        )(timed)

    return decorate


def reusable(
    title: str, kind: type[Stored]
) -> Callable[
    [Callable[Concatenate[StageOutput[Stored], Inputs], None]],
    Callable[Concatenate[RunContext, Inputs], Stored],
]:
    """Make a stage that is skipped when its arguments and the code are as they were the last time.

    The function fills a result of that `kind`, which the task returns. It gets no config and no
    run, so the result cannot depend on anything but its arguments.
    """

    def decorate(work: Any) -> Any:
        def reuse_or_work(context: RunContext, *inputs: Any, **named: Any) -> Stored:
            folder = context.folder / work.__name__
            key = key_of(inputs, named)
            result = kind.find(folder, key)
            if result is None:
                with kind.drafting(folder, key) as draft:
                    output = StageOutput(draft, context)
                    with expecting_together():  # Only a result that has passed is sealed.
                        work(output, *inputs, **named)
                    _save_messages(output)
                result = kind.just_sealed(folder)
            else:
                say("  reused: its inputs and settings are unchanged")
                context.reused.append(work.__name__)
            _report_messages(result, context.reporter)
            return result

        # Not `wraps`: Prefect would then bind the arguments by the signature of `work`.
        reuse_or_work.__name__ = work.__name__
        reuse_or_work.__qualname__ = work.__name__
        reuse_or_work.__doc__ = work.__doc__
        return stage(title)(reuse_or_work)

    return decorate


def _save_messages(output: StageOutput[Stored]) -> None:
    messages = {"warnings": output.warnings, "artifacts": output.markdown}
    (output.result.folder / _MESSAGES).write_text(json.dumps(messages), encoding="utf-8")


def _report_messages(result: StageResult, reporter: Reporter) -> None:
    messages = json.loads((result.folder / _MESSAGES).read_text(encoding="utf-8"))
    reporter.warn(*messages["warnings"])
    for title, markdown in messages["artifacts"].items():
        reporter.show(title, markdown)
