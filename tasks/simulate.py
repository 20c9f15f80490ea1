"""History to scenarios."""

from collections.abc import Iterator

from ..pipelines import store
from ..pipelines.config import Pricing
from ..pipelines.forecast.response.training import Responses
from ..pipelines.forecast.training import Fitted, Timeline
from ..pipelines.ingest.views import View
from ..pipelines.sharding import Sharded, save_shard
from ..pipelines.simulate.parts import Sources
from ..pipelines.simulate.scenario import Scenario
from ..pipelines.uncensor.correction import Seen
from ..pipelines.validate.suites import validate_scenario
from ..pipelines.workspace.reuse import Kept
from .demand import load_demand, load_held_out
from .stage import Output, reusable


@reusable("Turning history into a simulator")
def build_scenarios(
    out: Output,
    trade: View,
    corrected: Kept,
    model: Kept,
    response: Kept | None,
    timeline: Timeline,
    pricing: Pricing,
    as_one: bool,
) -> None:
    """Shared limits need the scenario to test on `as_one`; otherwise it comes in shards."""
    history, fitted = trade.load(), store.load(Fitted, model.folder)
    sources = Sources(
        history,
        timeline,
        Seen.gathered(load_demand(corrected, "nightly")),
        load_demand(corrected, "before_split"),
        load_demand(corrected, "hindsight"),
        fitted,
        load_held_out(model),
        store.load(Responses, response.folder) if response else None,
        pricing,
    )
    for part in ("train", "refit"):
        validate_scenario(history, scenario := sources.scenario(part), timeline.first)
        store.save(scenario, out.folder / part)
    for scenario in sources.tests(as_one=as_one):
        validate_scenario(history, scenario, timeline.warm)
        save_shard(scenario.members, scenario, out.folder / "test")


def load_tests(scenarios: Kept) -> Iterator[Scenario]:
    return (scenario for _, scenario in Sharded.load(Scenario, scenarios / "test"))
