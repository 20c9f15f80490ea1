"""The stages from history to a backtest, which a retrain and a backfill share."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..pipelines import store
from ..pipelines.backtest.comparison import winner
from ..pipelines.config import Config
from ..pipelines.policies.registry import Registry
from ..pipelines.workspace.reuse import Kept
from .backtest import backtest, load_scores
from .demand import correct_demand, train_demand_model
from .ingest import Ingested
from .policies import refit_champion, train_policies
from .prices import learn_response
from .simulate import build_scenarios
from .stage import Stages


@dataclass(frozen=True)
class Learnt:
    data: Ingested
    demand: Kept
    response: Kept | None
    model: Kept
    scenarios: Kept
    policies: Kept
    scores: Kept
    registry: Registry

    def winner(self, sitting: str | None = None) -> str:
        candidates = store.load(tuple[str, ...], self.policies / "candidates")
        rules = [name for name in candidates if self.registry.kinds[name].is_rule]
        return winner(load_scores(self.scores), candidates, rules, sitting)


def learn_and_test(stages: Stages, config: Config, data: Ingested) -> Learnt:
    sales, trade, timeline, seed = data.sales, data.trade, data.timeline, config.seed
    demand = correct_demand(stages, sales, timeline.split, config.forecast.infer_stockouts)
    pricing, response, registry = config.pricing, None, Registry.of(config)
    if pricing.enabled:
        holidays, find_groups = config.forecast.holidays, pricing.find_groups
        response = learn_response(stages, sales, demand, holidays, find_groups, seed)
    model = train_demand_model(stages, sales, demand, response, timeline, config.forecast, seed)
    limited = bool(config.limits.given)
    scenarios = build_scenarios(stages, trade, demand, model, response, timeline, pricing, limited)
    policies = train_policies(
        stages, trade, scenarios, config.policies, registry, seed, stages.cluster.device
    )
    scores = backtest(
        stages, trade, scenarios, policies, registry, timeline, config.backtest, config.limits, seed
    )
    return Learnt(data, demand, response, model, scenarios, policies, scores, registry)


def refit(stages: Stages, config: Config, learnt: Learnt, names: Sequence[str]) -> Kept:
    inputs = (learnt.data.trade, learnt.demand, learnt.model, learnt.scenarios)
    return refit_champion(
        stages, *inputs, names, learnt.registry, config.seed, stages.cluster.device
    )
