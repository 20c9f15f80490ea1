"""One shard of the catalog through all the dates, each policy carrying its own stock."""

from dataclasses import dataclass, fields, replace

import numpy as np
import torch

from ..backtest.oracle import hindsight_plan
from ..backtest.shards import DRAWS, IDLE, ORACLE, Idle, Score
from ..policies.policy import Policy
from ..simulate.outlook import Terms
from ..simulate.rollout import roll_out
from ..simulate.scenario import Scenario
from ..simulate.step import Market, State
from .retailer import Record, retailer_result

CHAMPION = "champion"
"""At each date, the policy that won that date's own backtest."""
RETAILER = "retailer"


@dataclass(frozen=True)
class Leg:
    scenario: Scenario
    policies: dict[str, Policy]


@dataclass(frozen=True)
class Walk:
    legs: list[Leg]
    terms: Terms
    """With the lead times and short deliveries that the market draws from."""
    opening: State
    record: Record
    salvage: float
    seed: tuple[int, int]


@torch.no_grad()
def score_walk(walk: Walk) -> dict[str, Score]:
    """Scores by series and leg. The retailer's count only for the series that are on record."""
    random = walk.terms.is_unreliable or any(leg.scenario.missed.mean.any() for leg in walk.legs)
    draws = DRAWS if random else 1
    rows = np.tile(np.arange(len(walk.record.known)), draws)
    scenarios = [leg.scenario.part(rows) for leg in walk.legs]
    terms, generator = walk.terms.take(torch.as_tensor(rows)), np.random.default_rng(walk.seed)
    markets = [
        replace(each, outlook=replace(each.outlook, terms=terms)).draw(generator)
        for each in scenarios
    ]
    market = Market(*(torch.cat([getattr(m, f.name) for m in markets], 1) for f in fields(Market)))
    opening = State(*(values[rows] for values in vars(walk.opening).values()))
    opening = opening.valued_at(market.unit_cost[:, 0])
    demand, price = market.demand.double().numpy(), market.price.double().numpy()
    lengths = np.array([each.periods for each in scenarios])

    def score(by_period: np.ndarray, sales: np.ndarray, left: np.ndarray) -> Score:
        parts = (by_period, sales, (demand - sales).clip(0), left / lengths.repeat(lengths))
        by_leg = [np.add.reduceat(part, lengths.cumsum() - lengths, axis=1) for part in parts]
        return Score(*(x.reshape(draws, -1, x.shape[1]).mean(0) for x in (*by_leg, by_period)))

    scores = {}
    for name in (*walk.legs[0].policies, IDLE):
        state, outcomes = opening, []
        for leg, scenario, drawn in zip(walk.legs, scenarios, markets, strict=True):
            policy = Idle() if name == IDLE else leg.policies[name]
            rollout = roll_out(policy, scenario.outlook, drawn, state, carried=True)
            state, outcome = rollout.states[-1], rollout.outcome
            outcomes.append(torch.stack([outcome.profit, outcome.sales, outcome.left]))
        profit, sales, left = torch.cat(outcomes, 2).double().numpy()
        profit[:, -1] -= (1 - walk.salvage) * state.cost.numpy()
        scores[name] = score(profit, sales, left)

    reviews = torch.cat([each.outlook.may_order for each in scenarios], 1)
    plan = hindsight_plan(terms, reviews, market, opening, walk.salvage)
    record = walk.record.take(rows)
    return scores | {
        ORACLE: score(plan.by_period, plan.sales, plan.left.clip(0)),
        RETAILER: score(*retailer_result(record, demand, price, terms, walk.salvage)),
    }
