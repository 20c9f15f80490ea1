"""The stages of a retrain, in order."""

from datetime import date
from pathlib import Path

from ..pipelines.model.promotion import find_incumbent
from ..pipelines.report.summary import RunSummary
from ..pipelines.workspace.runs import open_run, stages_folder
from ..tasks.challenge import challenge
from ..tasks.flow_run import flow_config, open_context
from ..tasks.ingest import ingest
from ..tasks.learning import learn_and_test, refit
from ..tasks.publish import publish, write_orders, write_report
from ..tasks.segments import price_segments
from ..tasks.time_limit import watchdog
from ..tasks.turns import take_turn


def run_stages(config: Path | str, as_of: date | None, accept_data_loss: bool) -> RunSummary:
    """Do the work of `retrain`, within its flow run."""
    settings = flow_config(config)
    with (
        take_turn(settings, nightly=as_of is None),
        watchdog(settings) as watch,
        open_context(settings, stages_folder(settings)) as context,
        watch.time_limit(),
        open_run(settings, as_of, accept_data_loss) as run,
    ):
        context.cluster.start_if_large()
        history = ingest(context, run)
        segments = price_segments(context, run, history) if settings.segments else None
        trained = learn_and_test(context, settings, history)
        tested = list(trained.backtest.scores.load())
        incumbent = find_incumbent(settings, history.open(), tested, history.supply.load().full)
        refitted = refit(context, settings, trained, [trained.winner(incumbent)])
        outcome = challenge(context, run, trained, refitted, incumbent)
        tonight = write_orders(context, run, trained, outcome)
        summary = write_report(context, run, trained, outcome.promotion, tonight, segments)
        return publish(context, run, trained, outcome, tonight, summary)
