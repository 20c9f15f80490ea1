"""Made-up histories for the simulator, without files and without training."""

from dataclasses import replace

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


def replayed(
    outlook: Outlook, sales: np.ndarray | float = 0.0, poisson: np.ndarray | float = 0.0
) -> ReplayedHistory:
    """A history at the outlook's prices, whose demand is `sales` plus a Poisson of that mean."""
    zeros = np.zeros(outlook.price.shape)
    channel = CensoredSales(zeros + sales, LostSales(zeros + poisson, zeros + 1e9, zeros))
    return ReplayedHistory(channels=(channel,), price=outlook.price, unit_cost=outlook.unit_cost)


def with_elastic_demand(
    scenario: Scenario,
    rate: np.ndarray | float,
    groups: ProductGroups,
    elasticity: Tensor,
    cross_elasticity: Tensor,
) -> Scenario:
    """Each series sells a Poisson `rate` at PRICE, and the policy knows its elasticities.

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
        promoted=~ones.bool(),
    )
    outlook = replace(
        scenario.outlook, price=PRICE * ones, unit_cost=UNIT_COST * ones, pricing=pricing
    )
    process = replace(replayed(outlook, poisson=rate), response=response)
    return replace(scenario, outlook=outlook, process=process)


def believing(scenario: Scenario, **changes: object) -> Scenario:
    """The scenario with those changes to what the policy knows of prices."""
    pricing = replace(scenario.outlook.pricing, **changes)
    return replace(scenario, outlook=replace(scenario.outlook, pricing=pricing))
