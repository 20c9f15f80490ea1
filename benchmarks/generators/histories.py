"""Made-up histories for the simulator, without files and without training."""

from dataclasses import replace
from typing import Any

import numpy as np
import torch
from torch import Tensor

from backstock.pipelines.demand.censoring.lost_sales import LostSales
from backstock.pipelines.simulate.markets.history import (
    CensoredSales,
    ElasticResponse,
    ReplayedHistory,
)
from backstock.pipelines.simulate.outlook import Outlook
from backstock.pipelines.simulate.pricing.elastic import ElasticPricing
from backstock.pipelines.simulate.pricing.groups import ProductGroups
from backstock.pipelines.simulate.pricing.guard_rails import GuardRails
from backstock.pipelines.simulate.scenario import Scenario

PRICE = 10.0
UNIT_COST = 6.0
_POISSON_SHAPE = 1e9
"""A negative binomial of so large a shape is a Poisson."""


def replayed(
    outlook: Outlook, sales: np.ndarray | float = 0.0, poisson: np.ndarray | float = 0.0
) -> ReplayedHistory:
    """Return a history at the outlook's prices, whose demand is `sales` plus a Poisson draw.

    `poisson` is that draw's mean. Both are series x periods, or broadcast to that.
    """
    zeros = np.zeros(outlook.price.shape)
    lost_sales = LostSales(mean=zeros + poisson, shape=zeros + _POISSON_SHAPE, floor=zeros)
    channel = CensoredSales(zeros + sales, lost_sales)
    return ReplayedHistory(channels=(channel,), price=outlook.price, unit_cost=outlook.unit_cost)


def with_elastic_demand(
    scenario: Scenario,
    rate: np.ndarray | float,
    groups: ProductGroups,
    elasticity: Tensor,
    cross_elasticity: Tensor,
) -> Scenario:
    """Make each series sell a Poisson `rate` at PRICE, and tell the policy its elasticities.

    A price may move by 10% a period, and from 30% below PRICE to 40% above.
    """
    ones = torch.ones_like(scenario.outlook.price)
    price = PRICE * ones.double()
    pricing = ElasticPricing(
        groups=groups,
        free=ones.bool(),
        forecast_price=price,
        exposure=ones,
        guard_rails=GuardRails(max_change=0.1, review_period=1),
        elasticity=elasticity,
        cross_elasticity=cross_elasticity,
        lowest=0.7 * price,
        highest=1.4 * price,
        regular_price=price,
        age=ones,
    )
    response = ElasticResponse(
        groups=groups,
        elasticity=elasticity,
        standard_error=torch.zeros_like(elasticity),
        cross_elasticity=cross_elasticity,
        recorded_price=price,
        promoted=torch.zeros_like(ones, dtype=torch.bool),
    )
    outlook = replace(
        scenario.outlook, price=PRICE * ones, unit_cost=UNIT_COST * ones, pricing=pricing
    )
    process = replace(replayed(outlook, poisson=rate), response=response)
    return replace(scenario, outlook=outlook, process=process)


def with_price_outlook(scenario: Scenario, **changes: Any) -> Scenario:
    """Change what the policy knows of prices. The customers stay as they are."""
    assert isinstance(scenario.outlook.pricing, ElasticPricing)
    pricing = replace(scenario.outlook.pricing, **changes)
    return replace(scenario, outlook=replace(scenario.outlook, pricing=pricing))
