"""A made-up catalog and its true demand."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import signal, special

PLANNED_WEEKS = 10

_STORES = {"North": 1.3, "South": 0.7}
_CATEGORIES = {
    # name: (height of the season, week of its peak, typical price)
    "Drinks": (0.45, 30, 3.0),
    "Garden": (0.8, 22, 14.0),
    "Pantry": (0.1, 2, 4.0),
    "Toys": (0.7, 50, 20.0),
}
_SUPPLIERS = {
    # name: (stated lead time, chance that a delivery slips by one more week)
    "Local": (1, 0.05),
    "Regional": (2, 0.2),
    "Import": (3, 0.35),
}


@dataclass(frozen=True)
class SampleMarket:
    """Series x weeks; price and promo run PLANNED_WEEKS further."""

    products: pd.DataFrame
    launch: np.ndarray
    rate: np.ndarray
    """Expected demand."""
    demand: np.ndarray
    price: np.ndarray
    promo: np.ndarray
    lead_time: np.ndarray
    online: np.ndarray | None = None
    """The part of the demand that comes online, if any does."""


def with_online_shop(market: SampleMarket, generator: np.random.Generator) -> SampleMarket:
    """Each series has its own online share, which wanders, grows, and rises in a promotion."""
    series, weeks = market.demand.shape
    wander = signal.lfilter([1.0], [1.0, -0.9], generator.normal(0, 0.2, (series, weeks)))
    usual = generator.normal(-0.7, 0.6, (series, 1)) + 0.15 * np.arange(weeks) / 52
    share = special.expit(usual + wander + 0.5 * market.promo[:, :weeks])
    return replace(
        market,
        products=market.products.assign(shipping_cost=(0.2 * market.products.unit_cost).round(2)),
        online=generator.binomial(market.demand.astype(int), share).astype(float),
    )


def make_market(skus: int, weeks: int, generator: np.random.Generator) -> SampleMarket:
    category = generator.choice(list(_CATEGORIES), skus)
    supplier = generator.choice(list(_SUPPLIERS), skus)
    height, peak, typical = np.array([_CATEGORIES[name] for name in category]).T
    stated, slip = np.array([_SUPPLIERS[name] for name in supplier]).T
    base = generator.lognormal(1.7, 1.2, skus)
    shelf_price = np.round(typical * generator.lognormal(0, 0.3, skus), 1) + 0.09
    unit_cost = np.round(shelf_price * generator.uniform(0.5, 0.7, skus), 2)
    products = pd.DataFrame(
        {
            "sku": [f"{name[:3].upper()}-{n:04}" for n, name in enumerate(category, 1)],
            "category": category,
            "supplier": supplier,
            "unit_cost": unit_cost,
            "holding_cost": np.round(0.03 * unit_cost, 3),
            "lead_time": stated.astype(int),
            "pack_size": np.select([base > 40, base > 15], [12, 6], 1),
        }
    )

    week = np.arange(weeks + PLANNED_WEEKS)
    promo = generator.random((skus, len(week))) < 0.07
    discount = promo * generator.choice([0.1, 0.15, 0.2], promo.shape)
    drift = np.cumsum(generator.normal(0, 0.03, promo.shape), axis=1)
    season = height[:, None] * np.cos(2 * np.pi * (week - peak[:, None]) / 52)
    lift = (1 - discount) ** -generator.uniform(1.2, 2.8, (skus, 1)) * (1 + 0.3 * promo)
    launch = generator.integers(0, weeks - 3, skus) * (generator.random(skus) < 0.15)
    rate = base[:, None] * np.exp(season + drift) * lift * (week >= launch[:, None])

    sku = np.repeat(np.arange(skus), len(_STORES))
    rate = rate[sku, :weeks] * np.tile(list(_STORES.values()), skus)[:, None]
    delay = generator.geometric(1 - slip[sku, None], rate.shape).clip(max=4) - 1
    return SampleMarket(
        products=products.iloc[sku].assign(location=list(_STORES) * skus).reset_index(drop=True),
        launch=launch[sku],
        rate=rate,
        demand=generator.poisson(rate * generator.gamma(12, 1 / 12, rate.shape)).astype(float),
        price=np.round(shelf_price[:, None] * (1 - discount), 2)[sku],
        promo=promo[sku].astype(int),
        lead_time=stated[sku, None].astype(int) + delay,
    )
