"""What a policy may know about prices in any market, and the state that they are in."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

from torch import Tensor

from ...core.tensors import PerPeriod, PerSeries
from ..forecast import PeriodForecast
from .groups import ProductGroups
from .menu import PriceMenu


@dataclass(frozen=True)
class PriceState:
    """Each series' regular price, between two periods."""

    price: PerSeries
    """In double precision."""
    age: PerSeries
    """Periods since it changed."""
    market: PerSeries | None = None
    """What else the market carries from period to period, such as a competitor's price."""
    experimenting: bool = False
    """Whether prices are being tried out, so that no best one is known."""

    def under_experiment(self, experimenting: bool) -> "PriceState":
        return replace(self, experimenting=experimenting)


@dataclass(frozen=True, kw_only=True)
class PriceOutlook(ABC):
    """The source of each period's price menu. Series x periods, each as it looked just before.

    A retailer's is `ElasticPricing`, and each paper's market has its own.
    """

    groups: ProductGroups
    free: PerPeriod
    """Whether the policy sets the regular price. Where it does not, the retailer's stands."""
    forecast_price: PerPeriod
    """The regular price that the forecast until the next delivery is for, in double precision."""
    exposure: PerPeriod
    """The share of that forecast that meets the regular price, and no promotion's."""

    @property
    def review_period(self) -> int:
        """The fewest periods between two changes of a price."""
        return 1

    @abstractmethod
    def opening_state(self) -> PriceState:
        """The prices before the first period."""

    @abstractmethod
    def menu(
        self, forecast: PeriodForecast, period: int, state: PriceState, is_empty: Tensor
    ) -> PriceMenu:
        """One period's options. A series that `is_empty` is expected to have nothing to sell."""
