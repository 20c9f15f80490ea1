"""The stage that turns a history and its models into scenarios for the simulator."""

from ..pipelines.model.scenarios import ScenarioInputs
from ..pipelines.model.stage_results import StoredScenarios
from ..pipelines.validate.suites import validate_scenario
from .stage import StageOutput, reusable


@reusable("Turning history into a simulator", StoredScenarios)
def build_scenarios(out: StageOutput[StoredScenarios], inputs: ScenarioInputs) -> None:
    """Build the scenarios to train and to refit on. The backtest builds its own, shard by shard."""
    scenarios = inputs.open()
    stored = out.result
    for build, artifact in ((scenarios.train, stored.train), (scenarios.refit, stored.refit)):
        scenario = build()
        validate_scenario(scenarios.history.sales, scenario, inputs.time_split.first)
        artifact.save(scenario)
