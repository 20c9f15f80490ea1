"""The baselines of the dual-agent paper (sections 3.8 and 4.3).

The paper fits them to a stationary demand. Here they get the same forecast and price response as
every other policy, and their settings are tuned by replay.
"""

from dataclasses import dataclass
from typing import ClassVar

from torch import Tensor

from ...simulate.decision import Observation
from ...simulate.outlook import Outlook
from ...supply.terms import Terms
from ..rules.quantiles import critical_ratio, gamma_quantile
from ..tuning import Range
from .price_rule import PriceRule


@dataclass(frozen=True)
class BaseStockListPrice(PriceRule):
    """Below the base stock, order up to it at the list price. Above it, mark down."""

    clearance: float = 1.0
    shift: float = -0.5
    """Added to the critical ratio's log-odds."""

    @classmethod
    def ranges(cls, terms: Terms) -> dict[str, Range]:
        return {"shift": (-6.0, 6.0, 0.5)}

    def prepare(self, outlook: Outlook) -> Tensor:
        ratio = critical_ratio(outlook, outlook.terms.review_period[:, None], self.shift)
        return gamma_quantile(*outlook.demand_until_next_delivery(), ratio[:, :, None])

    def stock_up(self, observation: Observation) -> tuple[Tensor, Tensor]:
        gap = observation.prepared[:, 0] - observation.position
        return gap, (-gap).clamp(min=0)


@dataclass(frozen=True)
class Substitutes(BaseStockListPrice):
    """After Song and others: a group's prices and base stocks are set together, given the
    surplus of its overstocked products."""

    jointly: ClassVar[bool] = True


@dataclass(frozen=True)
class MyopicPricing(BaseStockListPrice):
    """Bernstein, Li and Shang: the best price for this period's stock, and base stock on a
    position in which that stock counts for less, since the price will work it off."""

    price_settings: ClassVar[tuple[str, ...]] = ("markup", "clearance", "scarcity")

    clearance: float = 0.5
    scarcity: float = 0.5
    weight: float = 0.9
    """On the stock at hand."""

    @classmethod
    def ranges(cls, terms: Terms) -> dict[str, Range]:
        return super().ranges(terms) | {"weight": (0.2, 1.2, 0.2)}

    def stock_up(self, observation: Observation) -> tuple[Tensor, Tensor]:
        level = observation.prepared[:, 0]
        available = observation.available
        usual = level / (observation.terms.mean_lead_time + observation.terms.review_period)
        discounted = (1 - self.weight) * (available - usual)
        return level - observation.position + discounted, (available - usual).clamp(min=0)
