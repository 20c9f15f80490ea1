"""The backfill flow."""

import math
from dataclasses import replace
from datetime import date
from pathlib import Path

from .. import tasks  # noqa: F401  Turns Prefect's telemetry off, so it must come first.

# isort: split
from prefect import flow, runtime

from ..pipelines.core.config import catalog_name, load_config
from ..pipelines.core.errors import HandOverError, InputError, ResourceError
from ..pipelines.evaluate.walk_forward.plan import BackfillRequest
from ..pipelines.evaluate.walk_forward.result import BackfillSummary, CatalogResult, Walked
from ..pipelines.report.artifacts import backfill_result
from ..pipelines.report.backfill_files import publish_backfill
from ..pipelines.workspace.files import locked, remove
from ..pipelines.workspace.reuse import forget_unused
from ..tasks.backfill import dates_folder, plan_dates, retrain_as_of, walk_forward, warnings_of
from ..tasks.dated_warnings import merge_dated_warnings
from ..tasks.flow_run import open_context, reported_flow, run_name
from ..tasks.notify import notify_of_part
from ..tasks.reporter import Reporter, say
from ..tasks.time_limit import watchdog


def _name() -> str:
    return "backfill {start} to {end}".format(**runtime.flow_run.parameters)


def _catalog_name() -> str:
    given = runtime.flow_run.parameters
    return run_name("backfill", given["config"], f"from {given['request'].start}")


@reported_flow(_name)
def backfill(
    start: date,
    end: date,
    configs: list[Path] | Path = Path("backstock.toml"),
    every: int | None = None,
    skus: list[str] | None = None,
    categories: list[str] | None = None,
) -> BackfillSummary:
    """Walk forward from `start` to `end`, retraining `every` so many periods."""
    request = BackfillRequest(start, end, every, tuple(skus or ()), tuple(categories or ()))
    files = list(
        dict.fromkeys(f.resolve() for f in (configs if isinstance(configs, list) else [configs]))
    )
    if not files:
        raise InputError("Name at least one config.")
    results: list[CatalogResult] = []
    walks = {}
    warnings = []
    for file in files:
        try:
            walked, noted = backfill_catalog(file, request)
            result = walked.result
        except Exception as error:
            if len(files) == 1:
                raise
            result = _failed(file, error)
            say(f"{result.name} failed: {result.error}")
        if result.name in (each.name for each in results):
            result = replace(result, name=f"{result.name} ({len(results) + 1})")
        if not result.error:
            walks[result.name] = walked
            warnings += [f"{result.name}: {each}" if len(files) > 1 else each for each in noted]
        results.append(result)
        Reporter(result.name).show("Backfill", backfill_result(result))
    if not walks:
        kind = InputError if all(each.bad_input for each in results) else ResourceError
        raise kind("\n".join(f"{each.name}: {each.error}" for each in results))
    if failures := [f"{each.name}: {each.error}" for each in results if each.error]:
        notify_of_part("\n".join(failures))
    home = load_config(next(each.config for each in results if not each.error))
    with watchdog(home) as watching, watching.time_limit():
        return publish_backfill(home, request, results, walks, warnings)


@flow(flow_run_name=_catalog_name, persist_result=False, validate_parameters=False)
def backfill_catalog(config: Path, request: BackfillRequest) -> tuple[Walked, list[str]]:
    """One catalog's dates. It writes nothing outside its workspace's `backfills`.

    Each date has the whole time limit, so that a long backfill is not taken for a hang.
    """
    settings = load_config(config)
    folder = settings.root / "backfills"
    busy = "another backfill is running here. Wait for it to end."
    with (
        locked(folder / ".lock", busy, wait=math.inf if runtime.deployment.id else 0),
        watchdog(settings, in_subflow=True) as watching,
        open_context(settings, folder / "stages") as context,
    ):
        with watching.time_limit():
            remove(context.folder / "whole")
            planned = plan_dates(context, settings, request)
        advance = context.reporter.progress("Backfill progress")
        dates = []
        for day in planned.days:
            with watching.time_limit():
                dates.append(retrain_as_of(context, settings, day))
            advance(len(dates) / len(planned.days))
        by_date = {retrain.date: warnings_of(kept) for retrain, kept in dates}
        context.reporter.warn(*merge_dated_warnings(by_date, known=context.reporter.warnings))
        with watching.time_limit():
            walked = walk_forward(context, settings, planned, dates)
        remove(context.folder)
        forget_unused(dates_folder(settings))
        return walked, context.reporter.warnings


def _failed(file: Path, error: Exception) -> CatalogResult:
    try:
        name = load_config(file).catalog
    except InputError:
        name = catalog_name(file)
    worded = isinstance(error, (InputError, HandOverError, ResourceError))
    message = str(error) if worded else f"{type(error).__name__}: {error}"
    return CatalogResult(name, file, message, bad_input=isinstance(error, InputError))
