"""Hold so many periods of forecast demand, whatever the costs and the forecast's error."""

from dataclasses import dataclass
from typing import Self

from torch import Tensor

from ...simulate.outlook import Outlook
from ...simulate.scenario import Scenario
from ...supply.terms import Terms
from ..base import BaseStock, Training
from ..tuning import Range, tune


@dataclass(frozen=True)
class Cover(BaseStock):
    """Orders up to the demand of `factor` x (lead time + review period) + `extra_periods`."""

    extra_periods: float = 1.0
    """The safety stock, in periods of demand."""
    factor: float = 1.0
    """Multiplies the lead time and review period, for catalogs in which those vary."""

    @classmethod
    def ranges(cls, terms: Terms) -> dict[str, Range]:
        return {"extra_periods": (-10.0, 100.0, 1.0), "factor": (0.2, 4.0, 0.2)}

    @classmethod
    def fit(cls, scenario: Scenario, training: Training) -> Self:
        """Tune without a ridge. The defaults ignore the costs, so it would weaken this baseline."""
        return tune(cls(), cls.ranges(scenario.outlook.terms), scenario, training.seed, ridge=False)

    def prepare(self, outlook: Outlook) -> Tensor:
        cycle = (outlook.terms.mean_lead_time + outlook.terms.review_period)[:, None, None]
        mean, _ = outlook.demand_until_next_delivery()
        return mean * (self.factor + self.extra_periods / cycle)
