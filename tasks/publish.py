"""The last steps of a retrain: write the orders, write the report, and publish the run."""

from contextlib import closing
from dataclasses import replace

from ..pipelines.core.errors import InputError
from ..pipelines.decide.orders import Tonight, decide_tonight
from ..pipelines.evaluate.challenge import ChallengeOutcome
from ..pipelines.evaluate.simulator_check import INACCURACY_WARNING
from ..pipelines.evaluate.training_artifacts import TrainingArtifacts
from ..pipelines.model.bundle import load_bundled_policy
from ..pipelines.model.promotion import PromotionDecision
from ..pipelines.report.artifacts import champion_decision, largest_orders, policy_table
from ..pipelines.report.order_files import write_order_files
from ..pipelines.report.retrain_report import RetrainReport
from ..pipelines.report.run_page import write_run_page
from ..pipelines.report.summary import RunSummary, manifest
from ..pipelines.segments.tables import PriceTables
from ..pipelines.validate.nightly_checks import check_orders
from ..pipelines.workspace.files import link_or_copy, write_json, writing_parquet
from ..pipelines.workspace.runs import Run, publish_run
from ..pipelines.workspace.spill import Spill
from .stage import RunContext, stage

_FORECAST_FILE = "forecast.parquet"


@stage("Writing the orders")
def write_orders(
    context: RunContext, run: Run, trained: TrainingArtifacts, outcome: ChallengeOutcome
) -> Tonight:
    """Decide with the acting champion as it was saved, which is what `recommend` does."""
    history = trained.history.open()
    bundle, policy = load_bundled_policy(outcome.acting_folder, trained.registry)
    same_correction = trained.demand.correction.load() == bundle.correction
    with (
        closing(Spill(run.config)) as spill,
        writing_parquet(run.folder / _FORECAST_FILE) as write_forecasts,
    ):
        tonight = decide_tonight(
            history,
            bundle,
            policy,
            run.config.pricing,
            run.config.limits,
            trained.demand.point_in_time() if same_correction else None,
            context.cluster.stream,
            supply=trained.history.supply.load().full,
            spill=spill,
            write_forecasts=write_forecasts,
        )
    context.cluster.close()  # Nothing from here on needs the workers.
    warnings = check_orders(run.config, history, tonight) + tonight.warnings
    context.reporter.warn(*warnings)
    write_order_files(tonight.orders, history.as_of, run.folder)
    context.reporter.show("Largest orders", largest_orders(tonight.orders, warnings))
    return tonight


@stage("Writing the report")
def write_report(
    context: RunContext,
    run: Run,
    trained: TrainingArtifacts,
    promotion: PromotionDecision,
    tonight: Tonight,
    segments: PriceTables | None,
) -> RunSummary:
    """Write report.html into the run, and return the summary, as yet without its `seconds`."""
    reporter = context.reporter
    simulator_check = trained.check_simulator(run.config.seed)
    if simulator_check and simulator_check.is_inaccurate:
        reporter.warn(f"{simulator_check} {INACCURACY_WARNING}")
    report = RetrainReport(
        run=run,
        trained=trained,
        promotion=promotion,
        tonight=tonight,
        simulator_check=simulator_check,
        segments=segments,
    )
    summary = replace(
        report.summary(), reused=tuple(context.reused), warnings=tuple(reporter.warnings)
    )
    content = report.page_content(run.folder / _FORECAST_FILE)
    write_run_page(run.folder / "report.html", run.config.catalog, summary, content)
    champion = summary.champion
    reporter.show("Policies", policy_table(summary.policies, champion, summary.split_gain))
    reporter.show("Champion decision", champion_decision(promotion, champion, summary.reality))
    return summary


def publish(
    context: RunContext,
    run: Run,
    trained: TrainingArtifacts,
    outcome: ChallengeOutcome,
    tonight: Tonight,
    summary: RunSummary,
) -> RunSummary:
    """Complete the run's folder, and make it visible.

    This is not a task: it must not be tried again once the run has its name.
    """
    seconds = {name: round(elapsed, 2) for name, elapsed in context.seconds.items()}
    summary = replace(summary, seconds=seconds)
    for file in trained.table_files:
        link_or_copy(file, run.folder / file.name)
    hashes = trained.history.open().provenance.hashes | context.hashes
    write_json(run.folder / "manifest.json", manifest(run.config, hashes, summary))
    publish_run(run, outcome.live, tonight.period_total, promote=outcome.promotion.promoted)
    if outcome.refusal:
        raise InputError(outcome.refusal)
    return summary
