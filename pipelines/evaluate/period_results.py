"""What a policy, the oracle or the retailer earned, sold and held in each period."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import torch
from torch import Tensor

from ..core.sharding import map_arrays
from ..core.tensors import as_array, map_tensors
from ..simulate.sample_path import SamplePath
from .scores import Score, map_series


@dataclass(frozen=True, kw_only=True)
class PeriodResults:
    """Series x periods, in double precision. The series are there once for each draw."""

    reward: np.ndarray
    """The profit. The last period's includes the write-down of the stock that is left."""
    sales: np.ndarray
    lost: np.ndarray
    ending_stock: np.ndarray
    channel_sales: np.ndarray
    """Series x periods x channels."""
    path: SamplePath
    """It has the prices that were charged, and the demand at those prices."""
    limits: np.ndarray | None = None
    """As `Score.limits`."""

    @property
    def channel_lost(self) -> np.ndarray:
        """Series x periods x channels: the demand that was not met."""
        return (as_array(self.path.demand) - self.channel_sales).clip(0)

    def score(self, draws: int, fold_lengths: np.ndarray | None = None) -> Score:
        """Return the mean over the draws: per series, or series x folds of those lengths."""
        total: Callable[[np.ndarray], np.ndarray]
        if fold_lengths is None:
            average_stock = self.ending_stock.mean(1)
            total = partial(np.sum, axis=1)
        else:
            total = partial(np.add.reduceat, indices=fold_lengths.cumsum() - fold_lengths, axis=1)
            average_stock = total(self.ending_stock / fold_lengths.repeat(fold_lengths))

        def channel_totals(values: np.ndarray) -> tuple[np.ndarray, ...]:
            return tuple(total(channel) for channel in np.moveaxis(values, 2, 0))

        def mean_over_draws(values: np.ndarray) -> np.ndarray:
            return values if draws == 1 else values.reshape(draws, -1, *values.shape[1:]).mean(0)

        all_draws = Score(
            reward=total(self.reward),
            sales=total(self.sales),
            lost=total(self.lost),
            average_stock=average_stock,
            by_period=self.reward,
            channel_sales=channel_totals(self.channel_sales),
            channel_lost=channel_totals(self.channel_lost),
        )
        return map_series(mean_over_draws, all_draws)


def best_by_series(first: PeriodResults, second: PeriodResults) -> PeriodResults:
    """Return, for each series, the results with the higher total reward; the first on a tie."""
    first_wins = first.reward.sum(1) >= second.reward.sum(1)

    def mask(axes: int) -> np.ndarray:
        return np.expand_dims(first_wins, tuple(range(1, axes)))

    def choose_array(of_first: np.ndarray, of_second: np.ndarray) -> np.ndarray:
        return np.where(mask(of_first.ndim), of_first, of_second)

    def choose_tensor(of_first: Tensor, of_second: Tensor) -> Tensor:
        return torch.where(torch.as_tensor(mask(of_first.ndim)), of_first, of_second)

    best = map_arrays(choose_array, first, second)
    return replace(best, path=map_tensors(choose_tensor, first.path, second.path))
