"""The nightly flow."""

from datetime import date
from pathlib import Path

from .. import tasks  # noqa: F401  Turns Prefect's telemetry off, so it must come first.

# isort: split
from prefect import runtime

from ..pipelines.core.config import load_config
from ..pipelines.report.summary import RunSummary
from ..pipelines.synthetic.retailer import write_sample
from ..pipelines.workspace.runs import open_run
from ..tasks.challenge import challenge, sitting_champion
from ..tasks.flow_run import open_context, reported_flow, run_name
from ..tasks.ingest import ingest
from ..tasks.learning import learn_and_test, refit
from ..tasks.publish import publish, write_orders, write_report
from ..tasks.segments import price_segments
from ..tasks.time_limit import watchdog
from ..tasks.turns import take_turn


def _name() -> str:
    given = runtime.flow_run.parameters
    return run_name("retrain", given["config"], given["as_of"] and f"as of {given['as_of']}")


@reported_flow(_name)
def retrain(
    config: Path | str = "backstock.toml", as_of: date | None = None, accept_data_loss: bool = False
) -> RunSummary:
    """Turn a retailer's files into tonight's orders."""
    settings = load_config(Path(config))
    with (
        take_turn(settings, nightly=as_of is None),
        watchdog(settings) as watching,
        open_context(settings, settings.root / "stages") as context,
        watching.time_limit(),
        open_run(settings, as_of, accept_data_loss) as run,
    ):
        data = ingest(context, run)
        tables = price_segments(context, run, data) if settings.segments else None
        trained = learn_and_test(context, settings, data)
        incumbent = sitting_champion(run, trained)
        winner = trained.winner(incumbent.policy if incumbent and not incumbent.unfit else None)
        chosen = challenge(
            context, run, trained, refit(context, settings, trained, [winner]), incumbent
        )
        orders = write_orders(context, run, trained, chosen)
        summary = write_report(context, run, trained, chosen, orders, tables)
        return publish(context, run, trained, orders, summary)


def demo(folder: Path | str = "demo", channels: bool = False) -> RunSummary:
    """Write a sample retailer's files into `folder`, and retrain on them."""
    return retrain(write_sample(Path(folder), skus=80, channels=channels))
