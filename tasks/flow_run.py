"""Set up what every flow needs around its stages: server, name, context and failure hooks."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime
from pathlib import Path
from typing import Any, ParamSpec, TypeVar
from zoneinfo import ZoneInfo

from prefect import Flow

from ..pipelines.core.config import Config, catalog_name, load_config
from ..pipelines.core.errors import InputError
from ..pipelines.core.python_config import Frame, Frames, open_config
from ..pipelines.core.quiet import quietly
from .cluster import Cluster
from .embedded import launch_embedded_server, tie_prefects_own_server, using_embedded_server
from .notify import notify_failure
from .reporter import open_reporter, sending_log
from .stage import RunContext

Inputs = ParamSpec("Inputs")
Result = TypeVar("Result")

_ENGINE_ARGUMENTS = ("return_state", "wait_for")
"""What Prefect takes in any flow's call."""

_given: ContextVar[Config | None] = ContextVar("given", default=None)
"""The config of a call with a dict or with frames. Prefect would store these as parameters."""


class UserFlow(Flow[Inputs, Result]):
    """A flow that prints nothing, takes `frames`, and starts the embedded server itself.

    Prefect would otherwise start that before any code of the flow could say how.
    """

    meanwhile: Callable[[], None] | None = None
    """What to call while the server starts: slow imports that the flow would make anyway."""

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        frames = kwargs.pop("frames", None)
        own = {name: kwargs.pop(name) for name in _ENGINE_ARGUMENTS if name in kwargs}
        call = inspect.signature(self.fn).bind(*args, **kwargs)
        call.apply_defaults()
        name = "configs" if "configs" in call.arguments else "config"
        if given := _open_given(call.arguments[name], frames):
            call.arguments[name] = given.file
        token = _given.set(given)
        try:
            with quietly():
                if launch_embedded_server() and self.meanwhile:
                    self.meanwhile()
                with using_embedded_server(), sending_log():
                    return super().__call__(*call.args, **call.kwargs, **own)
        finally:
            _given.reset(token)


def _open_given(configs: Any, frames: Frames | None) -> Config | None:
    """Return the config of a call that has a dict or frames; None if it only names files."""
    named = configs if isinstance(configs, list) else [configs]
    if frames is None and not any(isinstance(each, Mapping | Frame) for each in named):
        return None
    if len(named) != 1:
        raise InputError("frames, and a config that is a dict, are for one catalog. Name only one.")
    return open_config(named[0], frames)


def flow_config(file: Path | str) -> Config:
    """Return the config that a flow's parameter stands for, with the caller's frames."""
    return _given.get() or load_config(Path(file))


def reported_flow(
    name_run: Callable[[], str], meanwhile: Callable[[], None] | None = None
) -> Callable[[Callable[Inputs, Result]], UserFlow[Inputs, Result]]:
    """Return the decorator for a flow that users start, which reports failures to the webhook."""

    def decorate(work: Callable[Inputs, Result]) -> UserFlow[Inputs, Result]:
        flow = UserFlow(
            work,
            flow_run_name=name_run,
            persist_result=False,
            on_failure=[notify_failure],
            on_crashed=[notify_failure],
        )
        flow.meanwhile = meanwhile
        return flow

    return decorate


@contextmanager
def open_context(config: Config, folder: Path) -> Iterator[RunContext]:
    """Yield the context that a run's stages share. Their results are kept under `folder`."""
    tie_prefects_own_server()
    with open_reporter(config.catalog) as reporter, Cluster(config) as cluster:
        yield RunContext(folder, cluster, reporter)


def run_name(verb: str, config: Path | str, detail: object = None) -> str:
    """Name a flow run, as "retrain north 2026-03-02 02:00".

    `detail` replaces the time, which is on the clock of the catalog's schedule.
    """
    try:
        settings = flow_config(config)
        catalog = settings.catalog
        zone = settings.schedule.timezone
    except InputError:
        catalog = catalog_name(Path(config))
        zone = "UTC"
    if not detail:
        detail = f"{datetime.now(ZoneInfo(zone)):%Y-%m-%d %H:%M}"
    return f"{verb} {catalog} {detail}"
