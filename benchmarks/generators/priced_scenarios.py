"""Scenarios with a known price response: related products, and prices that have never moved."""

from dataclasses import replace

import numpy as np
import torch

from backstock.pipelines.simulate.markets.lost_sales import LostSalesMarket
from backstock.pipelines.simulate.pricing.elastic import PRICE_LOOKBACK, PriceHistory
from backstock.pipelines.simulate.pricing.groups import ProductGroups
from backstock.pipelines.simulate.scenario import Scenario
from generators.histories import PRICE, with_elastic_demand, with_price_outlook

ELASTICITY = torch.tensor([[-3.0, 1.0, -0.4], [1.0, -3.0, 0.0], [-0.4, 0.0, -2.2]])
"""The elasticity of each row's demand to each column's price, among the three products."""


def three_products(shops: int, periods: int, *, jointly: bool = True) -> Scenario:
    """Return shops with two substitutes and a complement of the first.

    That is as in section 4.3 of the dual-agent paper. Each product sells a Poisson 8 at a price of
    10, and costs 6. Unless `jointly`, the policy knows of no relation, and each product answers
    for its own reward.
    """
    series = 3 * shops
    case = LostSalesMarket("poisson", mean=8, holding_cost=0.4, stockout_cost=1, lead_time=3)
    shop, product = np.divmod(np.arange(series), 3)
    own_elasticity = ELASTICITY.diag()
    scenario = with_elastic_demand(
        case.scenario(series, periods),
        rate=case.mean,
        groups=ProductGroups.of(shop, product),
        elasticity=own_elasticity.repeat(shops),
        cross_elasticity=(ELASTICITY - own_elasticity.diag()).repeat(shops, 1),
    )
    if jointly:
        return scenario
    return with_price_outlook(
        scenario, groups=ProductGroups.unrelated(series), cross_elasticity=torch.zeros(series, 1)
    )


def untried_prices(series: int, periods: int, mean: float) -> Scenario:
    """Return products that have only ever sold for 10, and cost 6.

    Their level of demand wanders from `mean`, and the forecast is right for that price. Their
    elasticities are drawn from -1.5 to -5.
    """
    random = np.random.default_rng(0)
    drift = random.normal(0, 0.03, (series, PRICE_LOOKBACK + periods)).cumsum(1)
    rate = mean * np.exp(drift - drift[:, PRICE_LOOKBACK, None])
    demand = torch.tensor(random.poisson(rate)).float()
    rate = rate[:, PRICE_LOOKBACK:]
    elasticity = -torch.tensor(random.uniform(1.5, 5, series)).float()

    case = LostSalesMarket("poisson", mean=mean, holding_cost=0.05, stockout_cost=0.0, lead_time=2)
    scenario = case.scenario(series, periods)
    forecast = torch.tensor(rate).float()[:, :, None].expand(-1, -1, case.lead_time + 1)
    terms = replace(scenario.outlook.terms, order_cost=torch.full((series,), 5.0))
    outlook = replace(scenario.outlook, terms=terms, mean=forecast, variance=forecast)
    scenario = with_elastic_demand(
        replace(scenario, outlook=outlook),
        rate=rate,
        groups=ProductGroups.unrelated(series),
        elasticity=elasticity,
        cross_elasticity=torch.zeros(series, 1),
    )
    history = PriceHistory(
        price=torch.full_like(demand, PRICE),
        demand=demand,
        censored=torch.zeros_like(demand, dtype=torch.bool),
    )
    return with_price_outlook(scenario, history=history)
