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


@dataclass(frozen=True)
class Truth:
    """Series x weeks, plans included."""

    config: Path
    market: SampleMarket
    rate: np.ndarray
    elasticity: np.ndarray
    """Series x series."""

    @property
    def keys(self) -> pd.DataFrame:
        return self.market.products[["sku", "location"]]

    def rate_at(self, price: np.ndarray, week: int) -> np.ndarray:
        moves = np.log(price / self.market.price[:, week])
        return self.rate[:, week] * np.exp(self.elasticity @ moves)


def write_priced_retailer(
    folder: Path, style: str = "steps", skus: int = 60, weeks: int = 130, seed: int = 0
) -> Truth:
    random = np.random.default_rng(seed)
    plain = make_market(skus, weeks, random)
    products = plain.products
    week = np.arange(weeks + PLANNED_WEEKS)
    sku = pd.factorize(products.sku)[0]
    cells = (skus, len(week))
    category = pd.factorize(products.category.groupby(sku).first())[0]

    peak = random.uniform(0, 52, 4)[category] + random.normal(0, 2, skus)
    season = np.cos(2 * np.pi * (week - peak[:, None]) / 52)
    promo = random.random(cells) < 0.12
    depth = 0.2 if style == "confounded" else random.uniform(0.1, 0.3, cells)
    noise = random.normal(0, 0.06, cells) * (style not in ("markdowns", "confounded"))
    if style == "steps":
        reset = np.maximum.accumulate(np.where(random.random(cells) < 0.1, week, 0), axis=1)
        noise = np.take_along_axis(noise, reset, 1)
    regular = 0.08 * season + noise
    regular[:, weeks:] = regular[:, [weeks - 1]]
    usual = plain.price.max(1, keepdims=True)
    price = (usual * (np.exp(regular) * (1 - promo * depth))[sku]).round(2)

    own = (random.uniform(-3.2, -1.6, 4)[category] + random.normal(0, 0.3, skus))[sku]
    elasticity = np.diag(own)
    base = random.lognormal(2.8, 0.8, skus)[sku] * random.uniform(0.7, 1.3, len(sku))
    if style == "substitutes":
        shelf = products.groupby(["category", "location"]).ngroup().to_numpy()
        others = (shelf[:, None] == shelf) * base * (1 - np.eye(len(sku)))
        elasticity += -0.4 * own[:, None] * others / others.sum(1, keepdims=True).clip(1e-9)
    drift = np.cumsum(random.normal(0, 0.015, cells), axis=1)
    moved = (0.5 * season + 0.4 * promo + drift)[sku] + elasticity @ np.log(price / usual)
    rate = base[:, None] * np.exp(moved)
    past = rate[:, :weeks]
    market = replace(
        plain,
        products=products.assign(pack_size=1),
        launch=0 * plain.launch,
        rate=past,
        demand=random.poisson(past * random.gamma(25, 1 / 25, past.shape)).astype(float),
        price=price,
        promo=promo[sku].astype(int),
    )
    config = write_retailer(folder, market)
    config.write_text(f"{config.read_text()}\n[pricing]\nenabled = true\n")
    return Truth(config, market, rate, elasticity)
