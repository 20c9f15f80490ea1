"""The stages from history to a backtest, which a retrain and a backfill share."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..pipelines.core.config import Config
from ..pipelines.evaluate.comparison import winner
from ..pipelines.policies.registry import Registry
from ..pipelines.workspace import store
from ..pipelines.workspace.reuse import Artifact
from .backtest import backtest, load_scores
from .demand import correct_demand, train_demand_model
from .ingest import Ingested
from .policies import refit_champion, train_policies
from .prices import learn_response
from .simulate import build_scenarios
from .stage import RunContext


@dataclass(frozen=True)
class TrainingArtifacts:
    data: Ingested
    demand: Artifact
    response: Artifact | None
    model: Artifact
    scenarios: Artifact
    policies: Artifact
    scores: Artifact
    registry: Registry

    def winner(self, incumbent: str | None = None) -> str:
        candidates = store.load(tuple[str, ...], self.policies / "candidates")
        rules = [name for name in candidates if self.registry.kinds[name].is_rule]
        return winner(load_scores(self.scores), candidates, rules, incumbent)


def learn_and_test(context: RunContext, config: Config, data: Ingested) -> TrainingArtifacts:
    sales = data.sales
    trade = data.trade
    time_split = data.time_split
    seed = config.seed
    demand = correct_demand(context, sales, time_split.split, config.forecast.infer_stockouts)
    pricing = config.pricing
    response = None
    registry = Registry.of(config)
    if pricing.enabled:
        holidays = config.forecast.holidays
        find_groups = pricing.find_groups
        response = learn_response(context, sales, demand, holidays, find_groups, seed)
    model = train_demand_model(context, sales, demand, response, time_split, config.forecast, seed)
    limited = bool(config.limits.given)
    scenarios = build_scenarios(context, trade, demand, model, time_split, pricing, limited)
    policies = train_policies(
        context, trade, scenarios, config.policies, registry, seed, context.cluster.device
    )
    scores = backtest(
        context,
        trade,
        scenarios,
        policies,
        registry,
        time_split,
        config.backtest,
        config.limits,
        seed,
    )
    return TrainingArtifacts(data, demand, response, model, scenarios, policies, scores, registry)


def refit(
    context: RunContext, config: Config, trained: TrainingArtifacts, names: Sequence[str]
) -> Artifact:
    inputs = (trained.data.trade, trained.demand, trained.model, trained.scenarios)
    return refit_champion(
        context, *inputs, names, trained.registry, config.seed, context.cluster.device
    )
