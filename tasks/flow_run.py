"""Set up what every flow needs around its stages: server, name, context and failure hooks."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any, ParamSpec, TypeVar
from zoneinfo import ZoneInfo

from prefect import Flow

from ..pipelines.core.config import Config, catalog_name, load_config
from ..pipelines.core.errors import InputError
from .cluster import Cluster
from .embedded import launch_embedded_server, tie_prefects_own_server, using_embedded_server
from .notify import notify_failure
from .reporter import open_reporter
from .stage import RunContext

Inputs = ParamSpec("Inputs")
Result = TypeVar("Result")


class _Flow(Flow[Inputs, Result]):
    """A flow that starts the embedded server itself.

    Prefect would otherwise start it before any code of the flow could say how.
    """

    meanwhile: Callable[[], None] | None = None
    """What to call while the server starts: slow imports that the flow would make anyway."""

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        if launch_embedded_server() and self.meanwhile:
            self.meanwhile()
        with using_embedded_server():
            return super().__call__(*args, **kwargs)


def reported_flow(
    name_run: Callable[[], str], meanwhile: Callable[[], None] | None = None
) -> Callable[[Callable[Inputs, Result]], Flow[Inputs, Result]]:
    """Return the decorator for a flow that users start, which reports failures to the webhook."""

    def decorate(work: Callable[Inputs, Result]) -> Flow[Inputs, Result]:
        flow = _Flow(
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
        settings = load_config(Path(config))
        catalog = settings.catalog
        zone = settings.schedule.timezone
    except InputError:
        catalog = catalog_name(Path(config))
        zone = "UTC"
    if not detail:
        detail = f"{datetime.now(ZoneInfo(zone)):%Y-%m-%d %H:%M}"
    return f"{verb} {catalog} {detail}"
