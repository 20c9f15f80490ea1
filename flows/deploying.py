"""The flows as Prefect deployments, and registering them with a server and work pool."""

import os
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any, cast
from uuid import UUID

from .. import tasks  # Turns Prefect's telemetry off, so it must come first.

# isort: split
import httpx
from prefect import get_client, runtime
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import WorkPoolCreate
from prefect.client.schemas.responses import DeploymentResponse
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.schedules import Cron
from prefect.settings import get_current_settings
from prefect.types.entrypoint import EntrypointType
from prefect.workers.process import ProcessWorker

from ..pipelines.core.config import Config, load_config
from ..pipelines.core.cron import skipped_runs
from ..pipelines.core.errors import InputError, ResourceError
from ..pipelines.core.quiet import quietly
from ..pipelines.policies.candidates import check_candidates
from ..pipelines.report.artifacts import largest_orders
from ..pipelines.workspace.runs import stages_folder
from ..tasks.flow_run import flow_config, open_context, reported_flow, run_name
from ..tasks.outages import cancel_overdue
from ..tasks.stage import RunContext, stage
from ..tasks.time_limit import watchdog
from ..tasks.turns import close_last_turn, take_turn
from . import ordering
from .backfilling import backfill
from .nightly import retrain

Configs = Sequence[Path | str] | Path | str


@dataclass(frozen=True)
class Deployed:
    """The result of `deploy`, and what `serve` reports once it is ready."""

    deployments: tuple[str, ...]
    pool: str | None
    next_runs: dict[str, datetime]
    """The time of each catalog's next retrain."""
    warnings: tuple[str, ...]


@stage("Writing the orders")
def _write_orders(
    context: RunContext, config: Config, as_of: date | None, accept_data_loss: bool
) -> ordering.Recommendation:
    recommendation = ordering.recommend_for(config, as_of, None, accept_data_loss)
    orders = recommendation.to_frame()
    context.reporter.warn(*recommendation.warnings)
    context.reporter.show("Largest orders", largest_orders(orders, recommendation.warnings))
    return recommendation


@reported_flow(lambda: run_name("recommend", runtime.flow_run.parameters["config"]))
def recommend(
    config: Path | str, as_of: date | None = None, accept_data_loss: bool = False
) -> ordering.Recommendation:
    """Write the champion's orders for the newest data, without training."""
    settings = flow_config(config)
    with (
        take_turn(settings),
        watchdog(settings) as watch,
        open_context(settings, stages_folder(settings)) as context,
        watch.time_limit(),
    ):
        return _write_orders(context, settings, as_of, accept_data_loss)


def load_catalogs(configs: Configs) -> list[Config]:
    """Load the configs, and refuse two that share a name or a workspace."""
    files = [configs] if isinstance(configs, (Path, str)) else configs
    catalogs: dict[str, Config] = {}
    for file in files:
        config = load_config(Path(file))
        check_candidates(config)
        namesake = catalogs.setdefault(config.catalog, config)
        if namesake.file != config.file:
            raise _name_taken(config, namesake.file)
        for other in catalogs.values():
            if other.root.resolve() == config.root.resolve() and other.file != config.file:
                raise InputError(
                    f"{config.file} and {other.file} share the workspace {config.root}, so their "
                    'orders would replace each other. Give each its own workspace = "...".'
                )
    return list(catalogs.values())


def deployments_of(config: Config) -> list[RunnerDeployment]:
    """Return a catalog's deployments: retrain, on its schedule, and recommend and backfill.

    Workers start runs in a folder of their own, so paths are absolute.
    """
    nightly = Cron(config.schedule.cron, timezone=config.schedule.timezone, slug="nightly")
    options_by_flow: list[tuple[Any, dict[str, Any]]] = [
        (retrain, {"parameters": {"config": str(config.file)}, "schedule": nightly}),
        (recommend, {"parameters": {"config": str(config.file)}}),
        (backfill, {"parameters": {"configs": [str(config.file)]}}),
    ]
    return [
        RunnerDeployment.from_flow(
            flow,
            name=config.catalog,
            version=version("backstock"),
            tags=["backstock"],
            concurrency_limit=None,  # Runs take turns by a lock. This removes an earlier limit.
            entrypoint_type=EntrypointType.MODULE_PATH,
            **options,
        )
        for flow, options in options_by_flow
    ]


def find_deployment(client: SyncPrefectClient, name: str) -> DeploymentResponse | None:
    try:
        return client.read_deployment_by_name(name)
    except ObjectNotFound:
        return None


def summarise_deployments(
    catalogs: list[Config], pool: str | None, warnings: Sequence[str] = ()
) -> Deployed:
    """Describe the catalogs' deployments, and add warnings about their schedules."""
    names = [deployment.full_name for config in catalogs for deployment in deployments_of(config)]
    skipped = [warning for config in catalogs for warning in skipped_runs(config.schedule.cron)]
    return Deployed(
        deployments=tuple(names),
        pool=pool,
        next_runs={config.catalog: config.schedule.next_time() for config in catalogs},
        warnings=tuple(dict.fromkeys([*warnings, *skipped])),
    )


@quietly()
def deploy(configs: Configs = "backstock.toml", pool: str = "backstock") -> Deployed:
    """Register retrain, recommend and backfill with the server in PREFECT_API_URL."""
    catalogs = load_catalogs(configs)
    if not get_current_settings().api.url:
        raise InputError(
            "PREFECT_API_URL is not set. Set it to your Prefect server's API, such as "
            "http://127.0.0.1:4200/api, or start one with `backstock serve`."
        )
    try:
        with get_client(sync_client=True) as client:
            for config in catalogs:
                existing = find_deployment(client, f"{retrain.name}/{config.catalog}")
                other = Path(existing.parameters.get("config", "")) if existing else config.file
                if other.is_file() and not other.samefile(config.file):
                    raise _name_taken(config, other)
            warnings = _ensure_pool(client, pool)
            for config in catalogs:
                warnings += _register(client, config, pool)
    except httpx.TransportError:
        raise ResourceError("The Prefect server in PREFECT_API_URL does not answer.") from None
    return summarise_deployments(catalogs, pool, warnings)


def _register(client: SyncPrefectClient, config: Config, pool: str) -> list[str]:
    """Register a catalog's deployments with the pool, and return warnings.

    A retrain that a reboot cut short is made up for with one run.
    """
    warnings = []
    for deployment in deployments_of(config):
        deployment.job_variables = {"env": {name: os.environ[name] for name in tasks.QUIET}}
        deployment_id = cast(UUID, deployment.apply(work_pool_name=pool))
        if close_last_turn(client, config, str(deployment.flow_name)) and deployment.schedules:
            cancel_overdue(client, deployment_id)
            client.create_flow_run_from_deployment(deployment_id)
            warnings.append(f"The last retrain of {config.catalog} was cut short. One runs now.")
    return warnings


def _ensure_pool(client: SyncPrefectClient, pool: str) -> list[str]:
    """Create the work pool if it is absent, and return a warning if it has no worker."""
    cure = f"Nothing runs until you start one: prefect worker start --pool {shlex.quote(pool)}"
    try:
        is_ready = client.read_work_pool(pool).status == "READY"
    except ObjectNotFound:
        template = ProcessWorker.get_default_base_job_template()
        try:
            new_pool = WorkPoolCreate(name=pool, type="process", base_job_template=template)
        except ValueError:
            raise InputError(f'--pool "{pool}" is not a name that Prefect allows.') from None
        client.create_work_pool(new_pool)
        return [f'The work pool "{pool}" was not there, and now is, without a worker. {cure}']
    return [] if is_ready else [f'The work pool "{pool}" has no worker. {cure}']


def _name_taken(config: Config, other: Path) -> InputError:
    return InputError(
        f'{config.file}: the name "{config.catalog}" is also that of {other}, and one schedule '
        'would replace the other. Give one of them its own name = "..." at the top.'
    )
