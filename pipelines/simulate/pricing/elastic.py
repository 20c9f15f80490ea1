"""A retailer's price menus: within the guard rails, and valued by constant elasticities."""

from dataclasses import dataclass
from typing import Annotated

import torch
from torch import Tensor

from ...core.tensors import Axes, PerPeriod, PerSeries
from ..forecast import PeriodForecast
from .guard_rails import GuardRails
from .menu import PriceMenu, log_ratio
from .outlook import PriceOutlook, PriceState

PRICE_LOOKBACK = 156
"""Periods of `PriceHistory` that are known before each decision."""


@dataclass(frozen=True)
class PriceHistory:
    """Past prices and the demand at each: series x periods, the newest last."""

    price: Tensor
    demand: Tensor
    """NaN in a period that says nothing about the regular price, such as a promotion's."""
    censored: Tensor
    """Whether `demand` is only what could be sold."""


@dataclass(frozen=True, kw_only=True)
class ElasticPricing(PriceOutlook):
    """The price response that a policy believes in. Prices are in double precision."""

    guard_rails: GuardRails
    elasticity: PerSeries
    cross_elasticity: PerSeries
    """Series x slots."""
    lowest: PerPeriod
    highest: PerPeriod
    regular_price: PerPeriod
    """The retailer's own, which the period's forecast is for."""
    age: PerPeriod
    """Periods since the retailer changed it."""
    history: Annotated[PriceHistory, Axes(periods=True, lookback=PRICE_LOOKBACK)] | None = None
    """The retailer's own, from PRICE_LOOKBACK periods before the first."""

    @property
    def review_period(self) -> int:
        return self.guard_rails.review_period

    def opening_state(self) -> PriceState:
        return PriceState(self.regular_price[:, 0], self.age[:, 0])

    def menu(
        self, forecast: PeriodForecast, period: int, state: PriceState, is_empty: Tensor
    ) -> PriceMenu:
        """Option 0 is the nearest to the present price.

        With nothing to sell there is no choice. Any price but the best would serve only to talk
        down the lost demand, or to drive it to related products. An experiment knows no best price
        yet, and keeps the present one.
        """
        free = self.free[:, period]
        regular = self.regular_price[:, period]
        exposure = self.exposure[:, period]
        present = torch.where(free, state.price, regular)
        may_change = free & (state.age >= self.review_period)
        if state.experimenting:
            may_change = may_change & ~is_empty
        price = self.guard_rails.options(present, self.lowest[:, period], self.highest[:, period])
        price = torch.where(may_change[:, None], price, present[:, None])

        # All in logs: the options against the present price, and that against the forecasts'.
        change = log_ratio(price, present[:, None])
        off_regular = log_ratio(present, regular)
        off_forecast = log_ratio(present, self.forecast_price[:, period])
        change_now = change + off_regular[:, None]
        change_later = (change + off_forecast[:, None]) * free[:, None]
        cross = self.groups.cross_effect(self.cross_elasticity, off_regular * exposure)[:, None]
        elasticity = self.elasticity[:, None]
        has_relatives = self.cross_elasticity.shape[1] > 1
        menu = PriceMenu(
            price=price,
            log_change=change,
            demand=forecast.mean[:, None] * (elasticity * change_now + cross).exp(),
            forecast_lift=(elasticity * change_later * exposure[:, None] + cross).exp(),
            unit_cost=forecast.unit_cost,
            dispersion=forecast.variance / forecast.mean,
            context=torch.stack([3 * off_regular, exposure * may_change], 1),
            groups=self.groups,
            cross_elasticity=self.cross_elasticity if has_relatives else None,
        )
        return menu.only_best(is_empty)
