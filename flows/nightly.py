"""The nightly flow: train on the files, challenge the champion, and publish the orders."""

from datetime import date
from pathlib import Path

from .. import tasks  # noqa: F401  Turns Prefect's telemetry off, so it must come first.

# isort: split
from prefect import runtime

from ..pipelines.core.config import load_config
from ..pipelines.model.promotion import find_incumbent
from ..pipelines.report.summary import RunSummary
from ..pipelines.synthetic.retailer import write_sample
from ..pipelines.validate.validator import prepare_validator
from ..pipelines.workspace.runs import open_run
from ..tasks.challenge import challenge
from ..tasks.flow_run import open_context, reported_flow, run_name
from ..tasks.ingest import ingest
from ..tasks.learning import learn_and_test, refit
from ..tasks.publish import publish, write_orders, write_report
from ..tasks.segments import price_segments
from ..tasks.time_limit import watchdog
from ..tasks.turns import take_turn


def _name() -> str:
    parameters = runtime.flow_run.parameters
    as_of = parameters["as_of"]
    return run_name("retrain", parameters["config"], f"as of {as_of}" if as_of else None)


@reported_flow(_name, prepare_validator)
def retrain(
    config: Path | str = "backstock.toml", as_of: date | None = None, accept_data_loss: bool = False
) -> RunSummary:
    """Turn a retailer's files into tonight's orders."""
    settings = load_config(Path(config))
    with (
        take_turn(settings, nightly=as_of is None),
        watchdog(settings) as watch,
        open_context(settings, settings.root / "stages") as context,
        watch.time_limit(),
        open_run(settings, as_of, accept_data_loss) as run,
    ):
        history = ingest(context, run)
        segments = price_segments(context, run, history) if settings.segments else None
        trained = learn_and_test(context, settings, history)
        tested = list(trained.backtest.scores.load())
        incumbent = find_incumbent(settings, history.open(), tested)
        refitted = refit(context, settings, trained, [trained.winner(incumbent)])
        outcome = challenge(context, run, trained, refitted, incumbent)
        tonight = write_orders(context, run, trained, outcome)
        summary = write_report(context, run, trained, outcome.promotion, tonight, segments)
        return publish(context, run, trained, outcome, tonight, summary)


def demo(folder: Path | str = "demo", channels: bool = False) -> RunSummary:
    """Write a sample retailer's files into `folder`, and retrain on them."""
    return retrain(write_sample(Path(folder), skus=80, channels=channels))
