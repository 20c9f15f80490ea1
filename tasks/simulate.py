"""The stage that turns a history and its models into scenarios for the simulator."""

from ..pipelines.core.config_schema import PricingConfig
from ..pipelines.core.time_split import TimeSplit
from ..pipelines.data.views import TradeView
from ..pipelines.model.scenarios import RetrainScenarios
from ..pipelines.model.stage_results import StoredDemand, StoredDemandModels, StoredScenarios
from ..pipelines.validate.suites import validate_scenario
from .stage import StageOutput, reusable


@reusable("Turning history into a simulator", StoredScenarios)
def build_scenarios(
    out: StageOutput[StoredScenarios],
    trade: TradeView,
    demand: StoredDemand,
    models: StoredDemandModels,
    time_split: TimeSplit,
    pricing: PricingConfig,
    *,
    as_one: bool,
) -> None:
    """Build the scenarios to train, refit and test on, one at a time.

    The last comes in shards, unless shared limits need it `as_one`.
    """
    history = trade.load()
    scenarios = RetrainScenarios(
        history=history,
        time_split=time_split,
        point_in_time=demand.point_in_time().whole(),
        smoothed_to_split=demand.smoothed_to_split(),
        smoothed=demand.smoothed(),
        fit=models.fit.load(),
        held_out=models.held_out(),
        pricing=pricing,
    )
    stored = out.result
    for build, artifact in ((scenarios.train, stored.train), (scenarios.refit, stored.refit)):
        scenario = build()
        validate_scenario(history.sales, scenario, time_split.first)
        artifact.save(scenario)
    for scenario in scenarios.tests(as_one=as_one):
        validate_scenario(history.sales, scenario, time_split.warm)
        stored.save_test(scenario)
