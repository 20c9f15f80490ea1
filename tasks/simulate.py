"""History to scenarios."""

from collections.abc import Iterator

from ..pipelines.core.config_schema import PricingConfig
from ..pipelines.core.time_split import TimeSplit
from ..pipelines.data.views import TradeView
from ..pipelines.demand.censoring.demand import PointInTimeDemand
from ..pipelines.demand.forecast.training import DemandFit
from ..pipelines.model.scenarios import RetrainScenarios
from ..pipelines.simulate.markets.history import STORED_AS
from ..pipelines.simulate.scenario import Scenario
from ..pipelines.validate.suites import validate_scenario
from ..pipelines.workspace import store
from ..pipelines.workspace.reuse import Artifact
from ..pipelines.workspace.shards import load_shards, save_shard
from .demand import load_held_out, load_point_in_time, load_smoothed, load_smoothed_to_split
from .stage import StageOutput, reusable


@reusable("Turning history into a simulator")
def build_scenarios(
    out: StageOutput,
    trade: TradeView,
    corrected: Artifact,
    model: Artifact,
    time_split: TimeSplit,
    pricing: PricingConfig,
    as_one: bool,
) -> None:
    """Shared limits need the scenario to test on `as_one`; otherwise it comes in shards."""
    history = trade.load()
    sources = RetrainScenarios(
        history=history,
        time_split=time_split,
        point_in_time=PointInTimeDemand.gathered(load_point_in_time(corrected)),
        smoothed_to_split=load_smoothed_to_split(corrected),
        smoothed=load_smoothed(corrected),
        fit=store.load(DemandFit, model.folder),
        held_out=load_held_out(model),
        pricing=pricing,
    )
    for part, build in (("train", sources.train), ("refit", sources.refit)):
        scenario = build()
        validate_scenario(history.sales, scenario, time_split.first)
        store.save(scenario, out.folder / part)
    for scenario in sources.tests(as_one=as_one):
        validate_scenario(history.sales, scenario, time_split.warm)
        save_shard(scenario.members, scenario, out.folder / "test")


def load_tests(scenarios: Artifact) -> Iterator[Scenario]:
    return (
        scenario for _, scenario in load_shards(Scenario, scenarios / "test", stored_as=STORED_AS)
    )
