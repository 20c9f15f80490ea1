"""The shards' scores, put together."""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from .shards import IDLE, ORACLE, Score


@dataclass(frozen=True)
class PolicyTotals:
    """Over the whole catalog and the held-out periods."""

    reward: float
    share_of_oracle: float
    """Of the oracle's gain over never ordering, which has a meaning when rewards are costs too."""
    fill_rate: float
    average_stock: float
    """Units on hand at a period's end, in the whole catalog."""


def join_shards(shards: list[dict[str, Score]]) -> dict[str, Score]:
    def joined(name: str, field: str) -> np.ndarray:
        return np.concatenate([getattr(shard[name], field) for shard in shards])

    return {name: Score(*(joined(name, f.name) for f in fields(Score))) for name in shards[0]}


def totals(scores: dict[str, Score]) -> dict[str, PolicyTotals]:
    floor, ceiling = scores[IDLE].reward.sum(), scores[ORACLE].reward.sum()

    def total(score: Score) -> PolicyTotals:
        reward, demand = score.reward.sum(), score.sales.sum() + score.lost.sum()
        room = ceiling - floor > 1e-6 * (abs(ceiling) + 1)
        return PolicyTotals(
            reward=float(reward),
            share_of_oracle=float((reward - floor) / (ceiling - floor)) if room else 1.0,
            fill_rate=float(score.sales.sum() / demand) if demand else 1.0,
            average_stock=float(score.average_stock.sum()),
        )

    return {name: total(score) for name, score in scores.items() if name != IDLE}


def backtest_table(keys: pd.DataFrame, scores: dict[str, Score]) -> pd.DataFrame:
    """A row per series and policy. `keys` holds the series' sku and location."""
    columns = ("reward", "sales", "lost", "average_stock")
    tables = [
        keys.assign(policy=name, **{c: getattr(score, c) for c in columns})
        for name, score in scores.items()
        if name != IDLE
    ]
    return pd.concat(tables, ignore_index=True)
