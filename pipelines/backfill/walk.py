"""One shard of the catalog through all the dates, each policy carrying its own stock."""

from dataclasses import dataclass, replace

import numpy as np
import torch

from ..backtest.contest import Played, Round, contest, whole_market
from ..backtest.scores import Score
from ..backtest.shards import draws_in_shard
from ..config import Limits
from ..policies.policy import Policy
from ..simulate.outlook import Terms
from ..simulate.scenario import Scenario
from ..simulate.step import State
from ..simulate.windows import map_tensors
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
    rows: np.ndarray
    """Its place among the series that the backfill covers."""
    legs: list[Leg]
    terms: Terms
    """With the lead times and short deliveries that the market draws from."""
    opening: State
    record: Record
    salvage: float
    limits: Limits
    seed: tuple[int, int]


def score_walk(walk: Walk) -> dict[str, Score]:
    """Scores by series and leg. The retailer's count only for the series that are on record."""
    hidden = any(leg.scenario.missed.mean.any() or leg.scenario.customers for leg in walk.legs)
    draws = draws_in_shard(walk.limits, random=hidden or walk.terms.is_unreliable)
    rows = np.tile(np.arange(len(walk.rows)), draws)
    terms, generator = walk.terms.take(torch.as_tensor(rows)), np.random.default_rng(walk.seed)
    rounds = []
    for leg in walk.legs:
        scenario = leg.scenario.part(rows)
        market = replace(scenario, outlook=replace(scenario.outlook, terms=terms)).draw(generator)
        rounds.append(Round(scenario.outlook, market, leg.policies, draws))
    lengths = np.array([leg.scenario.periods for leg in walk.legs])

    def score(played: Played) -> Score:
        parts = (played.reward, played.sales, played.lost, played.left / lengths.repeat(lengths))
        firsts = lengths.cumsum() - lengths
        by_leg = [np.add.reduceat(part, firsts, axis=1) for part in (*parts, *played.online)]
        return Score.of_draws(draws, *by_leg[:4], played.reward, *by_leg[4:])

    opening, market = map_tensors(lambda values: values[rows], walk.opening), whole_market(rounds)
    yours = retailer_result(walk.record.take(rows), market, terms, walk.salvage)
    scores = contest(rounds, terms, opening, walk.salvage, score, walk.limits)
    return scores | {RETAILER: score(yours)}
