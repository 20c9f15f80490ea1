"""The distribution of the demand that sales did not show."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from ...core.sharding import map_arrays

_FAR_TAIL = 1e-12


@dataclass(frozen=True)
class LostSales:
    """Missed units are X - floor, for a negative binomial X given that X >= floor.

    A mean of 0 says that nothing was missed. The variance of X is mean + mean^2 / shape.
    """

    mean: np.ndarray
    shape: np.ndarray
    floor: np.ndarray

    @staticmethod
    def with_moments(mean: np.ndarray, variance: np.ndarray) -> "LostSales":
        """A variance below the mean counts as the mean."""
        shape = mean**2 / np.maximum(variance - mean, 1e-6 * mean + 1e-12)
        return LostSales(mean, np.where(mean > 0, shape.clip(1e-3), 1.0), np.zeros_like(mean))

    def where(self, cells: np.ndarray, other: "LostSales") -> "LostSales":
        """Itself in those cells, and elsewhere the other."""
        return map_arrays(partial(np.where, cells), self, other)

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """Expectation and variance of the missed units."""
        hidden, mean, shape, floor = self._hidden()
        reached = _tail(floor, shape, mean / (mean + shape))
        first = mean * _tail(floor - 1, shape + 1, mean / (mean + shape)) / reached
        falling = mean**2 * (1 + 1 / shape) * _tail(floor - 2, shape + 2, mean / (mean + shape))
        second = falling / reached + first

        odds = _far_tail_odds(mean, shape, floor)
        far = reached <= _FAR_TAIL
        expected, variance = np.zeros((2, *self.mean.shape))
        expected[hidden] = np.where(far, odds, first - floor).clip(0)
        variance[hidden] = np.where(far, odds * (1 + odds), second - first**2).clip(0)
        return expected, variance

    def draw(self, generator: np.random.Generator) -> np.ndarray:
        """Draws that fall short of the floor are made again, by inverting the tail."""
        hidden, mean, shape, floor = self._hidden()
        units = generator.poisson(generator.gamma(shape, mean / shape)) - floor
        short = units < 0
        mean = mean[short]
        shape = shape[short]
        floor = floor[short]
        reached = _tail(floor, shape, mean / (mean + shape))
        beyond = (1 - generator.random(len(mean))) * reached
        near = stats.nbinom.isf(beyond, shape, shape / (mean + shape)) - floor
        far = generator.geometric(1 / (1 + _far_tail_odds(mean, shape, floor))) - 1
        units[short] = np.where(reached <= _FAR_TAIL, far, near).clip(0)
        missed = np.zeros(self.mean.shape)
        missed[hidden] = units
        return missed

    def __getitem__(self, cells: Any) -> "LostSales":
        return LostSales(self.mean[cells], self.shape[cells], self.floor[cells])

    def _hidden(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        hidden = self.mean > 0
        mean, shape, floor = (x[hidden].astype(float) for x in (self.mean, self.shape, self.floor))
        return hidden, mean, shape, floor


def _tail(count: np.ndarray, shape: np.ndarray, success: np.ndarray) -> np.ndarray:
    """P(X >= count), kept above zero."""
    tail = np.where(count > 0, special.betainc(count.clip(1), shape, success), 1.0)
    return tail.clip(_FAR_TAIL)


def _far_tail_odds(mean: np.ndarray, shape: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """Far beyond its mean X falls off geometrically; this is that geometric's expectation."""
    decay = (mean / (mean + shape) * (floor + shape) / (floor + 1)).clip(max=1 - 1e-6)
    return decay / (1 - decay)
