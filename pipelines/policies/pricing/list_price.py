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
from ..rules.quantiles import SHIFT_RANGE, newsvendor_level
from ..tuning import Range
from .price_rule import PriceRule


@dataclass(frozen=True)
class BaseStockListPrice(PriceRule):
    """Below the base-stock level, orders up to it at the list price. Above it, marks down."""

    clearance: float = 1.0
    shift: float = -0.5
    """Added to the critical ratio's log-odds: more of it means more safety stock."""

    @classmethod
    def ranges(cls, terms: Terms) -> dict[str, Range]:
        return {"shift": SHIFT_RANGE}

    def prepare(self, outlook: Outlook) -> Tensor:
        """Return the base-stock level at the retailer's price: series x periods x 1."""
        return newsvendor_level(outlook, self.shift)

    def order_and_surplus(self, observation: Observation) -> tuple[Tensor, Tensor]:
        (base_stock_level,) = observation.prepared.unbind(1)
        need = base_stock_level - observation.position
        return need, (-need).clamp(min=0)


@dataclass(frozen=True)
class Substitutes(BaseStockListPrice):
    """Sets a group's prices and base stocks together, given the surplus of its overstocked
    products. It follows Song and others."""

    jointly: ClassVar[bool] = True


@dataclass(frozen=True)
class MyopicPricing(BaseStockListPrice):
    """Takes the best price for this period's stock, after Bernstein, Li and Shang.

    It orders up to a base-stock level from a position in which that stock counts for less, since
    the price will work it off.
    """

    price_settings: ClassVar[tuple[str, ...]] = ("markup", "clearance", "scarcity")

    clearance: float = 0.5
    scarcity: float = 0.5
    weight: float = 0.9
    """What a unit at hand counts for in the position, beyond one period's share of the level."""

    @classmethod
    def ranges(cls, terms: Terms) -> dict[str, Range]:
        return super().ranges(terms) | {"weight": (0.2, 1.2, 0.2)}

    def order_and_surplus(self, observation: Observation) -> tuple[Tensor, Tensor]:
        (base_stock_level,) = observation.prepared.unbind(1)
        cycle = observation.terms.mean_lead_time + observation.terms.review_period
        excess = observation.available - base_stock_level / cycle
        order = base_stock_level - observation.position + (1 - self.weight) * excess
        return order, excess.clamp(min=0)
