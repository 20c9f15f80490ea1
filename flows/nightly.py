"""The nightly flow."""

from datetime import date
from pathlib import Path

from .. import tasks  # noqa: F401  Turns Prefect's telemetry off, so it must come first.

# isort: split
from prefect import flow

from ..pipelines.config import load_config
from ..pipelines.report.summary import RunSummary
from ..pipelines.sample.retailer import write_sample
from ..pipelines.workspace import open_run
from ..tasks.backtest import backtest
from ..tasks.demand import correct_demand, train_demand_model
from ..tasks.ingest import ingest
from ..tasks.policies import refit_champion, train_policies
from ..tasks.publish import publish, write_orders
from ..tasks.simulate import build_scenarios
from ..tasks.stage import recorded_to_the_end


@flow(persist_result=False)
def retrain(
    config: Path | str = "backstock.toml", as_of: date | None = None, accept_data_loss: bool = False
) -> RunSummary:
    """Turn a retailer's files into tonight's orders."""
    settings = load_config(Path(config))
    with open_run(settings, as_of, accept_data_loss) as run, recorded_to_the_end(run):
        history = ingest(run)
        demand = correct_demand(run, history)
        model = train_demand_model(run, history, demand)
        scenarios = build_scenarios(run, history, demand, model)
        policies = train_policies(run, history, scenarios)
        verdict = backtest(run, history, scenarios, policies)
        champion = refit_champion(run, history, demand, model, scenarios, verdict)
        return publish(run, history, model, verdict, write_orders(run, history, champion))


def demo(folder: Path | str = "demo") -> RunSummary:
    """Write a sample retailer's files into `folder`, and retrain on them."""
    return retrain(write_sample(Path(folder), skus=80))
