"""One shard of the catalog through all the dates, each policy carrying its own stock."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.config_schema import LimitsConfig
from ...core.tensors import Window, map_tensors
from ...policies.base import Policy
from ...simulate.scenario import Scenario
from ...simulate.state import State
from ...supply.terms import Terms
from ..backtest import draws_in_shard
from ..evaluation import Played, Round, evaluate_policies, whole_market
from ..scores import Score
from .retailer import Record, retailer_result

CHAMPION = "champion"
"""At each date, the policy that won that date's own backtest."""
RETAILER = "retailer"


@dataclass(frozen=True)
class Fold:
    scenario: Scenario
    policies: dict[str, Policy]


@dataclass(frozen=True)
class Walk:
    rows: np.ndarray
    """Its place among the series that the backfill covers."""
    folds: list[Fold]
    terms: Terms
    """With the lead times and short deliveries that the market draws from."""
    opening: State
    record: Record
    salvage: float
    limits: LimitsConfig
    seed: tuple[int, int]


def score_walk(walk: Walk) -> dict[str, Score]:
    """Scores by series and leg. The retailer's count only for the series that are on record."""
    hidden = any(fold.scenario.process.is_random for fold in walk.folds)
    draws = draws_in_shard(walk.limits, random=hidden or walk.terms.is_unreliable)
    rows = np.tile(np.arange(len(walk.rows)), draws)
    terms = Window.of(rows, range(0)).select(walk.terms)
    generator = np.random.default_rng(walk.seed)
    rounds = []
    for fold in walk.folds:
        scenario = fold.scenario.part(rows)
        market = replace(scenario, outlook=replace(scenario.outlook, terms=terms)).draw(generator)
        rounds.append(Round(scenario.outlook, market, fold.policies, draws))
    lengths = np.array([fold.scenario.periods for fold in walk.folds])

    def score(played: Played) -> Score:
        parts = (played.reward, played.sales, played.lost, played.left / lengths.repeat(lengths))
        firsts = lengths.cumsum() - lengths
        by_leg = [np.add.reduceat(part, firsts, axis=1) for part in (*parts, *played.online)]
        return Score.of_draws(draws, *by_leg[:4], played.reward, *by_leg[4:])

    opening = map_tensors(lambda values: values[rows], walk.opening)
    market = whole_market(rounds)
    yours = retailer_result(walk.record.take(rows), market, terms, walk.salvage)
    scores = evaluate_policies(rounds, terms, opening, walk.salvage, score, walk.limits)
    return scores | {RETAILER: score(yours)}
