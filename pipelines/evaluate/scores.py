"""What each policy earned: per series, in total, and as the columns of the output tables."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np
import pandas as pd

from ..core.sharding import Sharded, map_arrays
from ..simulate.channels import ONLINE

ORACLE = "oracle"
IDLE = "no orders"
"""The name of the policy that never orders."""
RETAILER = "retailer"
"""The name of the score of what the retailer really did."""
_NEGLIGIBLE = 1e-6


@dataclass(frozen=True)
class Score:
    """One policy's results, as a mean over the draws.

    Arrays are per series, and in a walk-forward series x folds, unless they say otherwise.
    """

    reward: np.ndarray
    sales: np.ndarray
    lost: np.ndarray
    average_stock: np.ndarray
    """Units on hand at the end of a period."""
    by_period: np.ndarray
    """Series x periods: the reward."""
    _: KW_ONLY
    channel_sales: tuple[np.ndarray, ...] = ()
    """The sales of each channel. NumPy would round sums differently if the channels were an axis,
    so each has its own array."""
    channel_lost: tuple[np.ndarray, ...] = ()
    at_retailers_prices: "Score | None" = None
    """For a policy that sets prices: the score of its orders alone, at the retailer's prices."""
    elasticity_stressed: "Score | None" = None
    """For a policy that sets prices: its score if every elasticity is one standard error worse."""
    limits: np.ndarray | None = None
    """Draws x (use, shadow price) x shared limits x periods; None without such limits."""

    @property
    def has_channels(self) -> bool:
        """Whether the outputs tell the online channel from the store."""
        return len(self.channel_sales) > 1

    @property
    def total(self) -> "Score":
        """The sum of all its series, as a score of one row."""
        summed = map_series(lambda values: values.sum(0, keepdims=True), self)
        return replace(summed, limits=self.limits)

    def parts(self) -> Iterator["Score"]:
        """Yield itself, as a `ShardedScore` yields its shards."""
        yield self


@dataclass(frozen=True)
class ShardedScore:
    """One policy's results on a catalog: their sum in memory, and each series' in shards."""

    total: Score
    """The sum of all the series, as a score of one row. Only it has the `limits`."""
    shards: Sharded[Score]

    @property
    def reward(self) -> np.ndarray:
        """Per series. Each use reads all the shards."""
        return self.shards.map(lambda _, score: score.reward).whole()

    @property
    def limits(self) -> np.ndarray | None:
        return self.total.limits

    @property
    def at_retailers_prices(self) -> "ShardedScore | None":
        return self._within("at_retailers_prices")

    @property
    def elasticity_stressed(self) -> "ShardedScore | None":
        return self._within("elasticity_stressed")

    def parts(self) -> Iterator[Score]:
        """Read the shards' scores in turn. All policies of an evaluation have the same shards."""
        return (score for _, score in self.shards)

    def cut_like(self, other: "ShardedScore") -> "ShardedScore":
        """Return it in the other's shards. An incumbent's differ if it relates other products."""
        rows = other.shards.rows
        return replace(self, shards=Sharded(rows, lambda number: self.shards.take(rows[number])))

    def _within(self, field: str) -> "ShardedScore | None":
        total = getattr(self.total, field)
        if total is None:
            return None
        return ShardedScore(total, self.shards.map(lambda _, score: getattr(score, field)))


AnyScore = Score | ShardedScore


def map_series(change: Callable[..., np.ndarray], *scores: Score) -> Score:
    """Apply `change` to the arrays that the scores, and those within them, have in the same place.

    The result has no `limits`, since they have no axis of series.
    """
    return map_arrays(change, *(replace(score, limits=None) for score in scores))


def join_shards(shards: list[dict[str, Score]], rows: list[np.ndarray]) -> dict[str, Score]:
    """Return the scores of all series, given each shard's scores and the positions of its series.

    A series that is in several shards, one for each draw, gets their mean.
    """
    all_rows = np.concatenate(rows)
    order = np.argsort(all_rows, kind="stable")
    draws = len(all_rows) // (all_rows.max() + 1)

    def join(*parts: np.ndarray) -> np.ndarray:
        values = np.concatenate(parts)[order]
        return values.reshape(-1, draws, *values.shape[1:]).mean(1)

    joined = {}
    for name in shards[0]:
        scores = [shard[name] for shard in shards]
        joined[name] = map_series(join, *scores)
        limits = [score.limits for score in scores if score.limits is not None]
        if limits:
            joined[name] = replace(joined[name], limits=np.concatenate(limits))
    return joined


def add_to_totals(so_far: dict[str, Score], shard: dict[str, Score]) -> dict[str, Score]:
    """Return each policy's `total` with one more shard. Before the first, `so_far` is empty."""

    def add(one: Score, other: Score) -> Score:
        total = map_series(np.add, one, other)
        if one.limits is None or other.limits is None:
            return total
        used = one.limits[:, 0] + other.limits[:, 0]
        shadow_prices = one.limits[:, 1]  # They are common to all shards.
        return replace(total, limits=np.stack([used, shadow_prices], axis=1))

    return {
        name: add(so_far[name], score.total) if so_far else score.total
        for name, score in shard.items()
    }


def without_pricing(scores: dict[str, Score]) -> dict[str, Score]:
    """Return each policy's score at the retailer's prices."""
    return {name: score.at_retailers_prices or score for name, score in scores.items()}


@dataclass(frozen=True)
class PolicyTotals:
    """A policy over all the series and periods scored. Its field names are keys of `--json`."""

    reward: float
    share_of_oracle: float
    """Its gain over never ordering, as a share of the oracle's. Unlike a ratio of the rewards,
    that has a meaning when they are negative."""
    fill_rate: float
    """The share of demand that was met."""
    average_stock: float
    """Units on hand at the end of a period, in all the series together."""
    online_fill_rate: float | None = None
    """This and the next are None with one channel."""
    store_fill_rate: float | None = None

    @property
    def by_channel(self) -> list[float]:
        """The fill rates online and in store; empty with one channel."""
        return [rate for rate in (self.online_fill_rate, self.store_fill_rate) if rate is not None]


def totals(scores: Mapping[str, AnyScore]) -> dict[str, PolicyTotals]:
    """Return the totals of every policy but the one that never orders."""
    floor = scores[IDLE].total.reward.sum()
    ceiling = scores[ORACLE].total.reward.sum()
    oracle_gains = ceiling - floor > _NEGLIGIBLE * (abs(ceiling) + 1)

    def total(score: Score) -> PolicyTotals:
        reward = score.reward.sum()
        sales = score.sales.sum()
        lost = score.lost.sum()
        overall = PolicyTotals(
            reward=float(reward),
            share_of_oracle=float((reward - floor) / (ceiling - floor)) if oracle_gains else 1.0,
            fill_rate=_fill_rate(sales, lost),
            average_stock=float(score.average_stock.sum()),
        )
        if not score.has_channels:
            return overall
        online_sales = score.channel_sales[ONLINE].sum()
        online_lost = score.channel_lost[ONLINE].sum()
        return replace(
            overall,
            online_fill_rate=_fill_rate(online_sales, online_lost),
            store_fill_rate=_fill_rate(sales - online_sales, lost - online_lost),
        )

    return {name: total(score.total) for name, score in scores.items() if name != IDLE}


def _fill_rate(sales: float, lost: float) -> float:
    demand = sales + lost
    return float(min(sales / demand, 1.0)) if demand > _NEGLIGIBLE else 1.0


def backtest_table(keys: pd.DataFrame, scores: dict[str, Score]) -> pd.DataFrame:
    """Return a row per policy and series. `keys` holds each series' sku and location."""
    by_policy = score_columns(scores)
    tables = [keys.assign(policy=name, **columns) for name, columns in by_policy.items()]
    return pd.concat(tables, ignore_index=True)


def score_columns(scores: dict[str, Score]) -> dict[str, dict[str, np.ndarray]]:
    """Return each policy's columns of backtest.parquet or backfill.parquet."""
    any_sets_prices = scores[ORACLE].at_retailers_prices is not None

    def columns_of(score: Score) -> dict[str, np.ndarray]:
        columns = {
            "reward": score.reward,
            "sales": score.sales,
            "lost": score.lost,
            "average_stock": score.average_stock,
        }
        if score.has_channels:
            columns["online_sales"] = score.channel_sales[ONLINE]
            columns["online_lost"] = score.channel_lost[ONLINE]
        if any_sets_prices:
            columns["reward_at_your_prices"] = (score.at_retailers_prices or score).reward
            columns["reward_one_error_worse"] = (score.elasticity_stressed or score).reward
        return columns

    return {name: columns_of(score) for name, score in scores.items() if name != IDLE}
