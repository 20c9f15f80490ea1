"""The backfill flow: walk through the past of one or more catalogs, retraining on the way."""

import math
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from .. import tasks  # noqa: F401  Turns Prefect's telemetry off, so it must come first.

# isort: split
from prefect import flow, runtime

from ..pipelines.core.errors import InputError
from ..pipelines.evaluate.walk_forward.catalog_tally import CatalogTally, failed_catalog
from ..pipelines.evaluate.walk_forward.dated_retrains import dates_folder
from ..pipelines.evaluate.walk_forward.plan import BackfillRequest
from ..pipelines.evaluate.walk_forward.result import BackfillOutput, BackfillSummary
from ..pipelines.report.artifacts import backfill_result
from ..pipelines.report.backfill_files import publish_backfill
from ..pipelines.validate.validator import prepare_validator
from ..pipelines.workspace.files import locked, remove
from ..pipelines.workspace.reuse import forget_unused
from ..tasks.backfill import plan_dates, retrain_as_of, walk_forward
from ..tasks.dated_warnings import merge_dated_warnings
from ..tasks.flow_run import flow_config, open_context, reported_flow, run_name
from ..tasks.notify import notify_of_part
from ..tasks.reporter import Reporter, say
from ..tasks.time_limit import watchdog


def _name() -> str:
    return "backfill {start} to {end}".format(**runtime.flow_run.parameters)


def _catalog_name() -> str:
    parameters = runtime.flow_run.parameters
    return run_name("backfill", parameters["config"], f"from {parameters['request'].start}")


@reported_flow(_name, prepare_validator)
def backfill(
    start: date,
    end: date,
    configs: list[Path] | Path = Path("backstock.toml"),
    every: int | None = None,
    skus: list[str] | None = None,
    categories: list[str] | None = None,
) -> BackfillSummary:
    """Walk forward from `start` to `end`, retraining `every` so many periods.

    In Python, one config may be a dict, and `frames={"history": ...}` gives DataFrames as sources.
    """
    request = BackfillRequest(start, end, every, tuple(skus or ()), tuple(categories or ()))
    named = configs if isinstance(configs, list) else [configs]
    files = list(dict.fromkeys(file.resolve() for file in named))
    if not files:
        raise InputError("Name at least one config.")
    with TemporaryDirectory(prefix="backstock-") as tables:
        tally = _walk_catalogs(files, request, Path(tables))
        tally.raise_if_all_failed()
        if tally.failures:
            notify_of_part(tally.failures)
        home = flow_config(tally.first_config)
        with watchdog(home) as watch, watch.time_limit():
            return publish_backfill(home, request, tally.results, tally.walks, tally.warnings)


def _walk_catalogs(files: list[Path], request: BackfillRequest, tables: Path) -> CatalogTally:
    """Backfill each config's catalog. Their tables wait in the folder `tables`."""
    tally = CatalogTally(len(files))
    for number, file in enumerate(files):
        try:
            walked, warnings = backfill_catalog(file, request, tables / f"{number}.parquet")
        except Exception as error:
            if len(files) == 1:
                raise
            failure = failed_catalog(file, error)
            say(f"{failure.name} failed: {failure.error}")
            tally.add_failure(failure)
        else:
            tally.add(walked, warnings)
        result = tally.results[-1]
        Reporter(result.name).show("Backfill", backfill_result(result))
    return tally


@flow(flow_run_name=_catalog_name, persist_result=False, validate_parameters=False)
def backfill_catalog(
    config: Path, request: BackfillRequest, table_file: Path
) -> tuple[BackfillOutput, list[str]]:
    """One catalog's dates. It writes only its `table_file`, and in its workspace's `backfills`.

    Each date has the whole time limit, so that a long backfill is not taken for a hang.
    """
    settings = flow_config(config)
    folder = settings.root / "backfills"
    busy = "another backfill is running here. Wait for it to end."
    with (
        locked(folder / ".lock", busy, wait=math.inf if runtime.deployment.id else 0),
        watchdog(settings, in_subflow=True) as watch,
        open_context(settings, folder / "stages") as context,
    ):
        with watch.time_limit():
            planned = plan_dates(context, settings, request)
        advance = context.reporter.progress("Backfill progress")
        retrains = []
        for day in planned.days:
            with watch.time_limit():
                retrains.append(retrain_as_of(context, settings, day))
            advance(len(retrains) / len(planned.days))
        by_date = {retrain.day: retrain.stored.warnings() for retrain in retrains}
        context.reporter.warn(*merge_dated_warnings(by_date, known=context.reporter.warnings))
        with watch.time_limit():
            walked = walk_forward(context, settings, planned, retrains, table_file)
        remove(context.folder)
        forget_unused(dates_folder(settings))
        return walked, context.reporter.warnings
