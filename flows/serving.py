"""A Prefect server, its UI and the nightly schedule, on one machine."""

import asyncio
import logging
import signal
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from uuid import UUID

from .. import tasks  # noqa: F401  Turns Prefect's telemetry off, so it must come first.

# isort: split
import psutil
from prefect import get_client
from prefect.runner import Runner
from prefect.settings import temporary_settings

from ..pipelines.core.config import Config
from ..pipelines.core.errors import ResourceError
from ..pipelines.workspace.files import locked
from ..tasks.outages import cancel_overdue, close_interrupted
from ..tasks.processes import terminate, tie_to_this_process
from ..tasks.server import running_server, server_password
from .deploying import (
    Configs,
    Deployed,
    deployments_of,
    find_deployment,
    load_catalogs,
    summarise_deployments,
)


def serve(
    configs: Configs = "backstock.toml",
    host: str = "127.0.0.1",
    port: int = 4200,
    ready: Callable[[str, Deployed], None] = lambda address, deployed: None,
) -> None:
    """Serve until Ctrl-C or SIGTERM. `ready` is given the UI's address once all is registered."""
    catalogs = load_catalogs(configs)
    password = server_password(host)
    with ExitStack() as stack:
        stack.enter_context(_stopped_by_signals())
        for config in catalogs:
            busy = "`backstock serve` is running for this workspace already."
            stack.enter_context(locked(config.root / ".serve.lock", busy))
        address, server = stack.enter_context(running_server(host, port))
        stack.enter_context(
            temporary_settings(
                {"api.url": f"{address}/api", "api.auth_string": password, "api.key": None}
            )
        )
        # A retrain uses every core, so catalogs take turns. What a person launches starts at once.
        nightly = Runner(name="backstock", pause_on_shutdown=False, query_seconds=3, limit=1)
        on_demand = Runner(name="backstock-on-demand", pause_on_shutdown=False, query_seconds=3)
        # It would say so every three seconds, for as long as a catalog waits.
        logging.getLogger("prefect.runner").addFilter(_is_not_about_capacity)
        for config in catalogs:
            _register(nightly, on_demand, config)
        ready(address, summarise_deployments(catalogs, pool=None))
        asyncio.run(_run_until_stopped([nightly, on_demand], server))


def _register(nightly: Runner, on_demand: Runner, config: Config) -> None:
    """Hand a catalog's deployments to the runners.

    What a crash or a stop left undone of the retrain is made up for with one run.
    """
    with get_client(sync_client=True) as client:
        for deployment in deployments_of(config):
            missed_a_run = False
            if existing := find_deployment(client, deployment.full_name):
                was_interrupted = close_interrupted(client, existing.id)
                overdue = cancel_overdue(client, existing.id)
                missed_a_run = was_interrupted or overdue > 0
            deployment.work_pool_name = None
            deployment.work_queue_name = None
            runner = nightly if deployment.schedules else on_demand
            deployment_id = runner.add_deployment(deployment)
            if missed_a_run and deployment.schedules and isinstance(deployment_id, UUID):
                logging.getLogger("backstock").info(
                    "%s missed a retrain, and runs one now.", config.catalog
                )
                client.create_flow_run_from_deployment(deployment_id)


def _is_not_about_capacity(record: logging.LogRecord) -> bool:
    return "(at capacity)" not in str(record.msg)


async def _run_until_stopped(runners: list[Runner], server: psutil.Popen) -> None:
    """Let the runners work until a signal comes, or a runner or the server ends.

    Runs are cancelled while the server can still record that. The processes that they leave are
    ended.
    """
    stop = asyncio.Event()
    earlier_children = set(psutil.Process().children(recursive=True))
    loop = asyncio.get_running_loop()
    polling = [asyncio.create_task(runner.start()) for runner in runners]

    def has_ended() -> bool:
        return any(task.done() for task in polling)

    while not (all(runner.started for runner in runners) or has_ended()):
        await asyncio.sleep(0.05)
    for signal_number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(signal_number, lambda *_: loop.call_soon_threadsafe(stop.set))
    while not (stop.is_set() or has_ended() or server.poll() is not None):
        for run in set(psutil.Process().children()) - earlier_children:
            tie_to_this_process(run.pid)
        await asyncio.sleep(0.5)
    children = psutil.Process().children(recursive=True)
    started = [child for child in children if child not in earlier_children]
    try:
        if server.poll() is not None:
            for task in polling:
                task.cancel()
            raise ResourceError("Prefect's server ended, so serving stops. Start it again.")
        await asyncio.gather(*(runner.astop() for runner in runners if runner.started))
        await asyncio.gather(*polling)
    finally:
        terminate(started)


@contextmanager
def _stopped_by_signals() -> Iterator[None]:
    """Let SIGINT and SIGTERM end the block quietly, even while the server is still starting."""
    signals = (signal.SIGINT, signal.SIGTERM)
    earlier_handlers = [
        signal.signal(signal_number, signal.default_int_handler) for signal_number in signals
    ]
    try:
        yield
    except KeyboardInterrupt:
        pass
    finally:
        for signal_number, handler in zip(signals, earlier_handlers, strict=True):
            signal.signal(signal_number, handler)
