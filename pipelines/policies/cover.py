"""Hold so many periods of forecast demand."""

from dataclasses import dataclass

from torch import Tensor

from ..simulate.outlook import Outlook, Terms
from .policy import BaseStock
from .tuning import Range


@dataclass(frozen=True)
class Cover(BaseStock):
    extra_periods: float = 1.0
    """Cover beyond the lead time and review period."""
    factor: float = 1.0
    """On the cover for the lead time and review period, for catalogs where those vary."""

    @classmethod
    def ranges(cls, terms: Terms) -> dict[str, Range]:
        return {"extra_periods": (-10.0, 100.0, 1.0), "factor": (0.2, 4.0, 0.2)}

    def prepare(self, outlook: Outlook) -> Tensor:
        cycle = (outlook.terms.mean_lead_time + outlook.terms.review_period)[:, None, None]
        return outlook.demand_until_next_delivery()[0] * (self.factor + self.extra_periods / cycle)
