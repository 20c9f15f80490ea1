"""The distribution of the demand that sales did not show: a truncated negative binomial."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .hazard import hazard_and_survival

DISPERSION_RANGE = (1e-3, 5.0)
"""The bounds of a fitted dispersion, which is 1 / shape."""
_FAR_TAIL = 1e-12
"""A tail probability this small is too imprecise to divide by."""


@dataclass(frozen=True)
class LostSales:
    """Lost sales are X - floor, for a negative binomial X given that X >= floor.

    The fields have one shape, usually series x periods.
    """

    mean: np.ndarray
    """The mean of X before truncation, in units; 0 where nothing was lost."""
    shape: np.ndarray
    """The variance of X is mean + mean^2 / shape."""
    floor: np.ndarray
    """The units that X is known to have reached."""

    @staticmethod
    def with_moments(mean: np.ndarray, variance: np.ndarray) -> "LostSales":
        """Match an untruncated negative binomial. A variance below the mean counts as the mean."""
        shape = mean**2 / np.maximum(variance - mean, 1e-6 * mean + 1e-12)
        return LostSales(
            mean=mean, shape=np.where(mean > 0, shape.clip(1e-3), 1.0), floor=np.zeros_like(mean)
        )

    def where(self, condition: np.ndarray, other: "LostSales") -> "LostSales":
        """Return this distribution where the condition holds, and the other one elsewhere."""
        return LostSales(
            mean=np.where(condition, self.mean, other.mean),
            shape=np.where(condition, self.shape, other.shape),
            floor=np.where(condition, self.floor, other.floor),
        )

    def on_grid(self, cells: np.ndarray, shape: tuple[int, ...]) -> "LostSales":
        """Put flat arrays at the flat positions `cells` of that shape. No other cell loses any."""
        grid = LostSales(mean=np.zeros(shape), shape=np.ones(shape), floor=np.zeros(shape))
        grid.mean.put(cells, self.mean)
        grid.shape.put(cells, self.shape)
        grid.floor.put(cells, self.floor)
        return grid

    def __getitem__(self, cells: Any) -> "LostSales":
        return LostSales(mean=self.mean[cells], shape=self.shape[cells], floor=self.floor[cells])

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the expectation and the variance of the lost sales.

        With the hazard h = P(X = k) / P(X >= k) at the floor k, and the odds o = mean / shape:

            E[X | X >= k] = mean + k h (1 + o)
            E[X (X - 1) | X >= k] = (mean + o) E[X | X >= k] + k (k - 1) h (1 + o)
        """
        any_lost = self.mean > 0
        lost = self._in_double(any_lost)
        hazard, survival = hazard_and_survival(lost.mean, lost.shape, lost.floor)
        odds = lost.mean / lost.shape
        lift = lost.floor * hazard * (1 + odds)
        lost_mean = lost.mean + lift - lost.floor
        lost_variance = lost.mean * (1 + odds) + lift * (odds - lost_mean)

        is_far = survival <= _FAR_TAIL
        far_mean = lost[is_far]._far_tail_mean()
        lost_mean[is_far] = far_mean
        lost_variance[is_far] = far_mean * (1 + far_mean)
        expected = np.zeros(self.mean.shape)
        variance = np.zeros(self.mean.shape)
        expected[any_lost] = lost_mean.clip(0)
        variance[any_lost] = lost_variance.clip(0)
        return expected, variance

    def draw(self, generator: np.random.Generator) -> np.ndarray:
        """Draw the lost sales of each cell.

        X is drawn as a gamma-Poisson mixture. A draw that falls short of the floor is made again,
        by inverting the survival function.
        """
        from scipy import stats  # It takes half a second, which `recommend` need not spend.

        any_lost = self.mean > 0
        lost = self._in_double(any_lost)
        units = generator.poisson(generator.gamma(lost.shape, lost.mean / lost.shape)) - lost.floor

        is_short = units < 0
        short = lost[is_short]
        _, survival = hazard_and_survival(short.mean, short.shape, short.floor)
        survival = survival.clip(_FAR_TAIL)
        tail_probability = (1 - generator.random(len(survival))) * survival
        success = short.shape / (short.mean + short.shape)
        inverted = stats.nbinom.isf(tail_probability, short.shape, success) - short.floor
        geometric = generator.geometric(1 / (1 + short._far_tail_mean())) - 1
        units[is_short] = np.where(survival <= _FAR_TAIL, geometric, inverted).clip(0)

        drawn = np.zeros(self.mean.shape)
        drawn[any_lost] = units
        return drawn

    def _in_double(self, cells: np.ndarray) -> "LostSales":
        """Return those cells in double precision."""
        return LostSales(
            mean=self.mean[cells].astype(float, copy=False),
            shape=self.shape[cells].astype(float, copy=False),
            floor=self.floor[cells].astype(float, copy=False),
        )

    def _far_tail_mean(self) -> np.ndarray:
        """Return the expected lost sales for a floor far beyond the mean.

        There the pmf of X falls off geometrically, by P(X = floor + 1) / P(X = floor) a unit.
        """
        decay = self.mean / (self.mean + self.shape) * (self.floor + self.shape) / (self.floor + 1)
        decay = decay.clip(max=1 - 1e-6)
        return decay / (1 - decay)
