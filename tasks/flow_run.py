"""What every flow does around its stages."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from prefect.settings import get_current_settings

from ..pipelines.config import Config, catalog_name, load_config
from ..pipelines.errors import InputError
from .cluster import Cluster
from .processes import tie_to_us
from .stage import Stages
from .telling import telling


@contextmanager
def open_stages(config: Config, folder: Path) -> Iterator[Stages]:
    _tie_embedded_server()
    with telling(config.catalog) as teller, Cluster(config) as cluster:
        yield Stages(folder, cluster, teller)


def run_name(verb: str, config: Path | str, detail: object = None) -> str:
    """Such as "retrain north 2026-03-02 02:00", on the clock of the catalog's schedule."""
    try:
        settings = load_config(Path(config))
        catalog, zone = settings.catalog, settings.schedule.timezone
    except InputError:
        catalog, zone = catalog_name(Path(config)), "UTC"
    return f"{verb} {catalog} {detail or f'{datetime.now(ZoneInfo(zone)):%Y-%m-%d %H:%M}'}"


def _tie_embedded_server() -> None:
    """Prefect stops it only on an orderly exit."""
    if get_current_settings().api.url is None:
        from prefect.server.api.server import SubprocessASGIServer

        if process := SubprocessASGIServer().server_process:
            tie_to_us(process.pid)
