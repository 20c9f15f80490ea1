"""Hold so many periods of forecast demand."""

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
    extra_periods: float = 1.0
    """Cover beyond the lead time and review period."""
    factor: float = 1.0
    """On the cover for the lead time and review period, for catalogs where those vary."""

    @classmethod
    def ranges(cls, terms: Terms) -> dict[str, Range]:
        return {"extra_periods": (-10.0, 100.0, 1.0), "factor": (0.2, 4.0, 0.2)}

    @classmethod
    def fit(cls, scenario: Scenario, training: Training) -> Self:
        """Its defaults know nothing of the costs, so a ridge would weaken the yardstick."""
        return tune(cls(), cls.ranges(scenario.outlook.terms), scenario, training.seed, ridge=False)

    def prepare(self, outlook: Outlook) -> Tensor:
        cycle = (outlook.terms.mean_lead_time + outlook.terms.review_period)[:, None, None]
        return outlook.demand_until_next_delivery()[0] * (self.factor + self.extra_periods / cycle)
