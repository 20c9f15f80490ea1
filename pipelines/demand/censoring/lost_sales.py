"""The distribution of the demand that sales did not show: a truncated negative binomial."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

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

    def __getitem__(self, cells: Any) -> "LostSales":
        return LostSales(mean=self.mean[cells], shape=self.shape[cells], floor=self.floor[cells])

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the expectation and the variance of the lost sales.

        With S(k, r) = P(X >= k) for the shape r, at one probability of success:

            E[X | X >= k] = mean * S(k - 1, r + 1) / S(k, r)
            E[X (X - 1) | X >= k] = mean^2 * (1 + 1 / r) * S(k - 2, r + 2) / S(k, r)
        """
        any_lost = self.mean > 0
        lost = self._in_double(any_lost)
        survival = lost._survival()
        first_moment = lost.mean * lost._survival(order=1) / survival
        factorial_moment = lost.mean**2 * (1 + 1 / lost.shape) * lost._survival(order=2) / survival
        second_moment = factorial_moment + first_moment

        is_far = survival <= _FAR_TAIL
        far_mean = lost._far_tail_mean()
        far_variance = far_mean * (1 + far_mean)
        expected = np.zeros(self.mean.shape)
        variance = np.zeros(self.mean.shape)
        expected[any_lost] = np.where(is_far, far_mean, first_moment - lost.floor).clip(0)
        variance[any_lost] = np.where(is_far, far_variance, second_moment - first_moment**2).clip(0)
        return expected, variance

    def draw(self, generator: np.random.Generator) -> np.ndarray:
        """Draw the lost sales of each cell.

        X is drawn as a gamma-Poisson mixture. A draw that falls short of the floor is made again,
        by inverting the survival function.
        """
        any_lost = self.mean > 0
        lost = self._in_double(any_lost)
        units = generator.poisson(generator.gamma(lost.shape, lost.mean / lost.shape)) - lost.floor

        is_short = units < 0
        short = lost[is_short]
        survival = short._survival()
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
            mean=self.mean[cells].astype(float),
            shape=self.shape[cells].astype(float),
            floor=self.floor[cells].astype(float),
        )

    def _survival(self, order: int = 0) -> np.ndarray:
        """Return S(floor - order, shape + order), as `moments` defines it, kept above zero."""
        count = self.floor - order
        tail = special.betainc(
            count.clip(1), self.shape + order, self.mean / (self.mean + self.shape)
        )
        return np.where(count > 0, tail, 1.0).clip(_FAR_TAIL)

    def _far_tail_mean(self) -> np.ndarray:
        """Return the expected lost sales for a floor far beyond the mean.

        There the pmf of X falls off geometrically, by P(X = floor + 1) / P(X = floor) a unit.
        """
        decay = self.mean / (self.mean + self.shape) * (self.floor + self.shape) / (self.floor + 1)
        decay = decay.clip(max=1 - 1e-6)
        return decay / (1 - decay)
