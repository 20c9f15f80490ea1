"""A synthetic weekly catalog and its true demand, for the sample retailer and the benchmarks.

The order of the random draws is part of the result: a seed must keep giving the same market.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import signal, special

PLANNED_WEEKS = 10
"""Prices and promotions are known this far beyond the last week of demand."""


class _Category(NamedTuple):
    amplitude: float
    """The height of the yearly season, in log demand."""
    peak_week: int
    typical_price: float


class _Supplier(NamedTuple):
    lead_time: int
    """The lead time that it states, in weeks."""
    slip_probability: float
    """The probability that a delivery slips by one more week."""


_STORE_SIZES = {"North": 1.3, "South": 0.7}
_CATEGORIES = {
    "Drinks": _Category(amplitude=0.45, peak_week=30, typical_price=3.0),
    "Garden": _Category(amplitude=0.8, peak_week=22, typical_price=14.0),
    "Pantry": _Category(amplitude=0.1, peak_week=2, typical_price=4.0),
    "Toys": _Category(amplitude=0.7, peak_week=50, typical_price=20.0),
}
_SUPPLIERS = {
    "Local": _Supplier(lead_time=1, slip_probability=0.05),
    "Regional": _Supplier(lead_time=2, slip_probability=0.2),
    "Import": _Supplier(lead_time=3, slip_probability=0.35),
}
_WEEKS_PER_YEAR = 52
_PROMO_PROBABILITY = 0.07
_PROMO_DISCOUNTS = (0.1, 0.15, 0.2)
_PROMO_LIFT = 0.3
"""The share by which a promotion raises demand, beyond the effect of its discount."""
_LATE_LAUNCH_PROBABILITY = 0.15
_GAMMA_SHAPE = 12
"""Demand is Poisson at a gamma-distributed rate of this shape, and so negative binomial."""
_MAX_DELAY_WEEKS = 3


@dataclass(frozen=True)
class SampleMarket:
    """The truth about each series, a SKU in one store. Arrays are series x weeks unless noted."""

    products: pd.DataFrame
    """A row for each series."""
    launch: np.ndarray
    """The first week with demand, per series."""
    rate: np.ndarray
    """The expected demand."""
    demand: np.ndarray
    price: np.ndarray
    promo: np.ndarray
    """1 in a promotion, else 0. This and `price` run PLANNED_WEEKS further than the rest."""
    lead_time: np.ndarray
    """The weeks that an order placed in that week takes to arrive."""
    online: np.ndarray | None = None
    """The part of the demand that comes online, if any does."""


def make_market(
    skus: int, weeks: int, generator: np.random.Generator, first_number: int = 1
) -> SampleMarket:
    """Draw `skus` products, each sold in every store, with seasons, drift and promotions.

    Their codes are numbered from `first_number`.
    """
    category_names = generator.choice(list(_CATEGORIES), skus)
    supplier_names = generator.choice(list(_SUPPLIERS), skus)
    categories = [_CATEGORIES[name] for name in category_names]
    suppliers = [_SUPPLIERS[name] for name in supplier_names]
    base_rate = generator.lognormal(1.7, 1.2, skus)
    typical_price = np.array([category.typical_price for category in categories])
    regular_price = np.round(typical_price * generator.lognormal(0, 0.3, skus), 1) + 0.09
    unit_cost = np.round(regular_price * generator.uniform(0.5, 0.7, skus), 2)
    stated_lead_time = np.array([supplier.lead_time for supplier in suppliers])
    products = pd.DataFrame(
        {
            "sku": [
                f"{name[:3].upper()}-{n:04}" for n, name in enumerate(category_names, first_number)
            ],
            "category": category_names,
            "supplier": supplier_names,
            "unit_cost": unit_cost,
            "holding_cost": np.round(0.03 * unit_cost, 3),
            "lead_time": stated_lead_time,
            "pack_size": np.select([base_rate > 40, base_rate > 15], [12, 6], 1),
        }
    )

    # The expected demand, SKUs x weeks.
    week = np.arange(weeks + PLANNED_WEEKS)
    promo = generator.random((skus, len(week))) < _PROMO_PROBABILITY
    discount = np.where(promo, generator.choice(_PROMO_DISCOUNTS, promo.shape), 0.0)
    drift = np.cumsum(generator.normal(0, 0.03, promo.shape), axis=1)
    amplitude = np.array([category.amplitude for category in categories])
    peak_week = np.array([category.peak_week for category in categories])
    season = amplitude[:, None] * np.cos(2 * np.pi * (week - peak_week[:, None]) / _WEEKS_PER_YEAR)
    elasticity = -generator.uniform(1.2, 2.8, (skus, 1))
    lift = (1 - discount) ** elasticity * (1 + _PROMO_LIFT * promo)
    late_launch = generator.integers(0, weeks - 3, skus)
    launch = np.where(generator.random(skus) < _LATE_LAUNCH_PROBABILITY, late_launch, 0)
    launched = week >= launch[:, None]
    sku_rate = np.where(launched, base_rate[:, None] * np.exp(season + drift) * lift, 0.0)

    # What happens, series x weeks. `sku` gives each series' SKU.
    sku = np.repeat(np.arange(skus), len(_STORE_SIZES))
    location = list(_STORE_SIZES) * skus
    store_size = np.array([_STORE_SIZES[store] for store in location])
    rate = sku_rate[sku, :weeks] * store_size[:, None]
    slip_probability = np.array([supplier.slip_probability for supplier in suppliers])
    delay = generator.geometric(1 - slip_probability[sku, None], rate.shape) - 1
    rate_noise = generator.gamma(_GAMMA_SHAPE, 1 / _GAMMA_SHAPE, rate.shape)
    return SampleMarket(
        products=products.iloc[sku].assign(location=location).reset_index(drop=True),
        launch=launch[sku],
        rate=rate,
        demand=generator.poisson(rate * rate_noise).astype(float),
        price=np.round(regular_price[:, None] * (1 - discount), 2)[sku],
        promo=promo[sku].astype(int),
        lead_time=stated_lead_time[sku, None] + delay.clip(max=_MAX_DELAY_WEEKS),
    )


def with_online_shop(market: SampleMarket, generator: np.random.Generator) -> SampleMarket:
    """Split the demand between the store and an online channel, and add a shipping cost.

    Each series has its own online share, which wanders, grows, and rises in a promotion.
    """
    series, weeks = market.demand.shape
    shocks = generator.normal(0, 0.2, (series, weeks))
    autoregressive = signal.lfilter([1.0], [1.0, -0.9], shocks)
    trend = generator.normal(-0.7, 0.6, (series, 1)) + 0.15 * np.arange(weeks) / _WEEKS_PER_YEAR
    online_share = special.expit(trend + autoregressive + 0.5 * market.promo[:, :weeks])
    return replace(
        market,
        products=market.products.assign(shipping_cost=(0.2 * market.products.unit_cost).round(2)),
        online=generator.binomial(market.demand.astype(int), online_share).astype(float),
    )
