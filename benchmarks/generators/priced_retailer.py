"""A generated retailer whose markdowns come with promotions and whose prices rise in season."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from backstock.pipelines.synthetic.market import PLANNED_WEEKS, SampleMarket, make_market
from backstock.pipelines.synthetic.retailer import write_retailer

STYLES = {
    "weekly": "regular prices also move a little every week",
    "steps": "regular prices are also reset about every ten weeks",
    "markdowns": "only the depth of the markdowns varies",
    "substitutes": "as weekly, and each category's products are substitutes",
    "confounded": "nothing but season and promotions moves a price, so no response can be told",
}
_CATEGORIES = 4
_GRID_PRICES = 41
_SWEEPS = 3
"""The best prices are sought for one series at a time, in so many sweeps over all."""


@dataclass(frozen=True)
class PricedRetailer:
    """The config of a generated retailer's files, and the true demand behind them."""

    config: Path
    market: SampleMarket
    rate: np.ndarray
    """Mean demand at the recorded prices, series x weeks, plans included."""
    elasticity: np.ndarray
    """The elasticity of each row's demand to each column's price, series x series."""

    @property
    def keys(self) -> pd.DataFrame:
        return self.market.products[["sku", "location"]]

    def rate_at(self, price: np.ndarray, week: int) -> np.ndarray:
        """Return each series' mean demand in that week, had these been the prices."""
        log_change = np.log(price / self.market.price[:, week])
        return self.rate[:, week] * np.exp(self.elasticity @ log_change)


def write_priced_retailer(
    folder: Path, style: str = "steps", skus: int = 60, weeks: int = 130, seed: int = 0
) -> PricedRetailer:
    """Write the files and a config with pricing on. `style` is one of STYLES."""
    random = np.random.default_rng(seed)
    plain = make_market(skus, weeks, random)
    products = plain.products
    week = np.arange(weeks + PLANNED_WEEKS)
    sku = pd.factorize(products.sku)[0]
    shape = (skus, len(week))
    category = pd.factorize(products.category.groupby(sku).first())[0]

    peak_week = random.uniform(0, 52, _CATEGORIES)[category] + random.normal(0, 2, skus)
    season = np.cos(2 * np.pi * (week - peak_week[:, None]) / 52)
    promo = random.random(shape) < 0.12
    markdown = 0.2 if style == "confounded" else random.uniform(0.1, 0.3, shape)
    log_regular = 0.08 * season + _price_noise(style, shape, random)
    log_regular[:, weeks:] = log_regular[:, [weeks - 1]]
    list_price = plain.price.max(1, keepdims=True)
    price = (list_price * (np.exp(log_regular) * (1 - promo * markdown))[sku]).round(2)

    category_elasticity = random.uniform(-3.2, -1.6, _CATEGORIES)
    own_elasticity = (category_elasticity[category] + random.normal(0, 0.3, skus))[sku]
    elasticity = np.diag(own_elasticity)
    base_rate = random.lognormal(2.8, 0.8, skus)[sku] * random.uniform(0.7, 1.3, len(sku))
    if style == "substitutes":
        group = products.groupby(["category", "location"]).ngroup().to_numpy()
        related = (group[:, None] == group) & ~np.eye(len(sku), dtype=bool)
        weight = np.where(related, base_rate, 0)
        total_weight = weight.sum(1, keepdims=True).clip(1e-9)
        elasticity += -0.4 * own_elasticity[:, None] * weight / total_weight
    drift = np.cumsum(random.normal(0, 0.015, shape), axis=1)
    log_lift = (0.5 * season + 0.4 * promo + drift)[sku] + elasticity @ np.log(price / list_price)
    rate = base_rate[:, None] * np.exp(log_lift)
    past_rate = rate[:, :weeks]
    market = replace(
        plain,
        products=products.assign(pack_size=1),
        launch=np.zeros_like(plain.launch),
        rate=past_rate,
        demand=random.poisson(past_rate * random.gamma(25, 1 / 25, past_rate.shape)).astype(float),
        price=price,
        promo=promo[sku].astype(int),
    )
    config = write_retailer(folder, market)
    config.write_text(f"{config.read_text()}\n[pricing]\nenabled = true\n")
    return PricedRetailer(config=config, market=market, rate=rate, elasticity=elasticity)


def margin_shares(retailer: PricedRetailer, orders: Path, max_change: float) -> tuple[float, float]:
    """Return the coming week's true margin at the prices in `orders`, and at the old ones.

    Both are shares of the best margin in the range of past prices, within `max_change` of the old
    price. Promoted series are left out.
    """
    market = retailer.market
    week = market.rate.shape[1]
    old_price = market.price[:, week]
    past_prices = market.price[:, :week]
    free = market.promo[:, week] == 0
    unit_cost = market.products.unit_cost.to_numpy()
    lowest = np.maximum.reduce([past_prices.min(1), old_price * (1 - max_change), unit_cost])
    highest = np.minimum(past_prices.max(1), old_price * (1 + max_change))
    grid = np.linspace(lowest, highest, _GRID_PRICES)

    def margin(price: np.ndarray) -> np.ndarray:
        return (price - unit_cost) * retailer.rate_at(price, week)

    best_price = old_price.copy()
    for series in np.tile(np.flatnonzero(free), _SWEEPS):
        moved = np.arange(len(old_price)) == series
        candidates = [np.where(moved, prices, best_price) for prices in grid]
        best_price = max([best_price, *candidates], key=lambda price: margin(price).sum())
    new_price = retailer.keys.merge(pd.read_csv(orders)).price.to_numpy()
    best_margin = margin(best_price)[free].sum()
    return margin(new_price)[free].sum() / best_margin, margin(old_price)[free].sum() / best_margin


def _price_noise(style: str, shape: tuple[int, int], random: np.random.Generator) -> np.ndarray:
    """Return the moves of the log regular price that the season does not explain, SKUs x weeks."""
    noise = random.normal(0, 0.06, shape)  # Always drawn, so that later draws stay in step.
    if style in ("markdowns", "confounded"):
        return np.zeros(shape)
    if style == "steps":
        resets = np.where(random.random(shape) < 0.1, np.arange(shape[1]), 0)
        return np.take_along_axis(noise, np.maximum.accumulate(resets, axis=1), 1)
    return noise
