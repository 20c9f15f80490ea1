"""What a policy earned, by series and in sum."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np
import pandas as pd

ORACLE = "oracle"
IDLE = "no orders"


@dataclass(frozen=True)
class Score:
    """One policy, per series; in a backfill, per series and leg."""

    reward: np.ndarray
    sales: np.ndarray
    lost: np.ndarray
    average_stock: np.ndarray
    by_period: np.ndarray
    """Series x periods; adds up to the reward."""
    online_sales: np.ndarray | None = None
    online_lost: np.ndarray | None = None
    """Their online parts, where there are two channels."""
    _: KW_ONLY
    replayed: "Score | None" = None
    """Where it sets prices: its orders alone, at the retailer's prices."""
    doubted: "Score | None" = None
    """Where it sets prices: with every elasticity one standard error worse."""
    limits: np.ndarray | None = None
    """Draws x 2 x limits x periods: how much of each was used, and what one more was worth."""

    @property
    def online(self) -> list[np.ndarray]:
        return [each for each in (self.online_sales, self.online_lost) if each is not None]

    @property
    def arrays(self) -> list[np.ndarray]:
        return [
            self.reward,
            self.sales,
            self.lost,
            self.average_stock,
            self.by_period,
            *self.online,
        ]

    @staticmethod
    def of_draws(draws: int, *arrays: np.ndarray) -> "Score":
        """The mean, of arrays that hold all series once for each draw."""
        return Score(*(values.reshape(draws, -1, *values.shape[1:]).mean(0) for values in arrays))


def map_scores(change: Callable[..., Score], *alike: Score) -> Score:
    """`change` makes a score from those `alike`, and again from each of their variants."""
    made = change(*alike)
    first = alike[0]
    return replace(
        made,
        replayed=first.replayed and change(*(each.replayed for each in alike)),
        doubted=first.doubted and change(*(each.doubted for each in alike)),
    )


def at_your_prices(scores: dict[str, Score]) -> dict[str, Score]:
    return {name: score.replayed or score for name, score in scores.items()}


@dataclass(frozen=True)
class PolicyTotals:
    """Over the whole catalog and the held-out periods."""

    reward: float
    share_of_oracle: float
    """Of the oracle's gain over never ordering, which has a meaning when rewards are costs too."""
    fill_rate: float
    average_stock: float
    """Units on hand at a period's end, in the whole catalog."""
    online_fill_rate: float | None = None
    store_fill_rate: float | None = None

    @property
    def by_channel(self) -> list[float]:
        return [x for x in (self.online_fill_rate, self.store_fill_rate) if x is not None]


def join_shards(shards: list[dict[str, Score]], rows: list[np.ndarray]) -> dict[str, Score]:
    """`rows` are each shard's places in the whole. A series that is in several gets their mean."""
    order = np.argsort(every := np.concatenate(rows), kind="stable")
    draws = len(every) // (every.max() + 1)

    def joined(*parts: Score) -> Score:
        alike = (
            np.concatenate(x)[order] for x in zip(*(part.arrays for part in parts), strict=True)
        )
        limits = [part.limits for part in parts if part.limits is not None]
        means = (values.reshape(-1, draws, *values.shape[1:]).mean(1) for values in alike)
        return Score(*means, limits=np.concatenate(limits) if limits else None)

    return {name: map_scores(joined, *(each[name] for each in shards)) for name in shards[0]}


def totals(scores: dict[str, Score]) -> dict[str, PolicyTotals]:
    floor = scores[IDLE].reward.sum()
    ceiling = scores[ORACLE].reward.sum()

    def total(score: Score) -> PolicyTotals:
        reward = score.reward.sum()
        whole = np.array([score.sales.sum(), score.lost.sum()])
        online = np.array([values.sum() for values in score.online])
        room = ceiling - floor > 1e-6 * (abs(ceiling) + 1)
        return PolicyTotals(
            reward=float(reward),
            share_of_oracle=float((reward - floor) / (ceiling - floor)) if room else 1.0,
            fill_rate=_fill_rate(*whole),
            average_stock=float(score.average_stock.sum()),
            online_fill_rate=_fill_rate(*online) if score.online else None,
            store_fill_rate=_fill_rate(*(whole - online)) if score.online else None,
        )

    return {name: total(score) for name, score in scores.items() if name != IDLE}


def _fill_rate(sales: float, lost: float) -> float:
    return float(min(sales / (sales + lost), 1.0)) if sales + lost > 1e-6 else 1.0


def backtest_table(keys: pd.DataFrame, scores: dict[str, Score]) -> pd.DataFrame:
    """A row per series and policy. `keys` holds the series' sku and location."""
    tables = [keys.assign(policy=name, **each) for name, each in score_columns(scores).items()]
    return pd.concat(tables, ignore_index=True)


def score_columns(scores: dict[str, Score]) -> dict[str, dict[str, np.ndarray]]:
    """What the tables hold of each policy."""

    def columns(score: Score) -> dict[str, np.ndarray]:
        plain = {x: getattr(score, x) for x in ("reward", "sales", "lost", "average_stock")}
        plain |= dict(zip(("online_sales", "online_lost"), score.online, strict=False))
        if scores[ORACLE].replayed is None:
            return plain
        return plain | {
            "reward_at_your_prices": (score.replayed or score).reward,
            "reward_one_error_worse": (score.doubted or score).reward,
        }

    return {name: columns(score) for name, score in scores.items() if name != IDLE}
