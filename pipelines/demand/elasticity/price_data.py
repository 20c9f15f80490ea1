"""The prices and demand of some series, in the periods that a price response can be fitted on."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...data.sales_history import SalesHistory
from ..censoring.demand import SmoothedDemand
from ..forecast.plans import effective_values
from .model import plausible_prices

_MIN_LOG_PRICE_RANGE = 0.01
"""A price that has stayed within this range has never moved."""
_MIN_PERIODS = 8


@dataclass(frozen=True, kw_only=True)
class PriceSummary:
    """What each series has to show. Each array has an entry per series."""

    anchor: np.ndarray
    """The median price since the launch; NaN if there never was one."""
    has_moved: np.ndarray
    units_sold: np.ndarray
    """In the usable periods."""

    @property
    def any_evidence(self) -> bool:
        return bool((self.has_moved & (self.units_sold > 0)).any())


@dataclass(frozen=True, kw_only=True)
class PriceData:
    """Some series' history and demand, with their prices as series x periods."""

    history: SalesHistory
    demand: SmoothedDemand
    log_price: np.ndarray
    """The log of price over the anchor; 0 where there is no plausible price."""
    usable: np.ndarray
    """Whether a period has both a price and evidence of demand, in a series with enough such."""
    summary: PriceSummary

    @staticmethod
    def of(history: SalesHistory, demand: SmoothedDemand) -> "PriceData":
        anchor = _median_price(history)
        log_price = np.log(plausible_prices(history, anchor) / anchor[:, None])
        usable = demand.informative & ~np.isnan(log_price)
        usable &= usable.sum(1, keepdims=True) >= _MIN_PERIODS
        highest = log_price.max(axis=1, where=usable, initial=-np.inf)
        lowest = log_price.min(axis=1, where=usable, initial=np.inf)
        summary = PriceSummary(
            anchor=anchor,
            has_moved=highest - lowest >= _MIN_LOG_PRICE_RANGE,
            units_sold=np.where(usable, demand.sales, 0).sum(1),
        )
        return PriceData(
            history=history,
            demand=demand,
            log_price=np.nan_to_num(log_price),
            usable=usable,
            summary=summary,
        )


def _median_price(history: SalesHistory) -> np.ndarray:
    price = effective_values(history, "price", history.periods)
    on_sale = np.where((price > 0) & history.observations.listed, price, np.nan)
    return pd.DataFrame(on_sale).median(axis=1).to_numpy()
