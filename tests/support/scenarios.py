"""Random scenarios with everything that the simulator has to handle."""

from dataclasses import replace

import numpy as np
import torch

from backstock.pipelines.demand.censoring.lost_sales import LostSales
from backstock.pipelines.simulate.channels import CHANNEL_LOOKBACK, ChannelOutlook
from backstock.pipelines.simulate.markets.history import (
    CensoredSales,
    ElasticResponse,
    ReplayedHistory,
)
from backstock.pipelines.simulate.outlook import LOOKBACK, PAST_FEATURES, Outlook
from backstock.pipelines.simulate.pricing.elastic import ElasticPricing
from backstock.pipelines.simulate.pricing.groups import ProductGroups
from backstock.pipelines.simulate.pricing.guard_rails import GuardRails
from backstock.pipelines.simulate.scenario import Scenario
from backstock.pipelines.simulate.state import State
from backstock.pipelines.supply.terms import Terms


def random_scenario(seed, series=6, periods=14, lots=True, dtype=torch.float32):
    random = np.random.default_rng(seed)
    cells = (series, periods)
    longest = int(random.integers(0, 4))

    def tensor(values):
        return torch.tensor(np.array(values), dtype=dtype)

    def some(*options):
        return tensor(random.choice(options if lots else options[:1], series))

    rate = random.uniform(0.3, 20, (series, 1))
    review = random.integers(1, 3, series)
    terms = Terms(
        holding_cost=tensor(random.uniform(0.05, 0.5, series)),
        stockout_cost=tensor(random.uniform(0, 2, series)),
        order_cost=some(0, 3),
        review_period=tensor(review),
        pack_size=some(1, 1, 6),
        min_order=some(0, 0, 10),
        max_stock=some(np.inf, 60),
        fulfilment_cost=tensor(np.zeros((series, 1))),
        lead_time_pmf=tensor(random.dirichlet(np.ones(longest + 1), series)),
        fill_outcomes=tensor(random.choice([1, 1, 0.5], (series, 4))),
    )
    mean = tensor(rate[:, :, None] * random.uniform(0.8, 1.2, (*cells, longest + 2)))
    price = tensor(random.uniform(3, 8, cells))
    cost = tensor(random.uniform(2, 4, cells))
    outlook = Outlook(
        terms=terms,
        past=tensor(random.normal(size=(series, LOOKBACK + periods, PAST_FEATURES))),
        mean=mean,
        variance=2 * mean,
        correlation=0.1,
        price=price,
        unit_cost=cost,
        may_order=torch.tensor(np.arange(periods) % review[:, None] == 0),
    )
    sales = random.poisson(rate, cells).astype(float)
    missed = LostSales(rate * (random.random(cells) < 0.2), np.full(cells, 5.0), sales)
    on_hand = tensor(random.integers(0, 30, cells))
    history = ReplayedHistory(channels=(CensoredSales(sales, missed),), price=price, unit_cost=cost)
    return Scenario(members=np.arange(series), outlook=outlook, process=history, on_hand=on_hand)


def without_lost_sales(scenario):
    """Demand is then the sales, in every draw."""
    channels = tuple(
        replace(part, lost_sales=replace(part.lost_sales, mean=np.zeros_like(part.sales)))
        for part in scenario.process.channels
    )
    return replace(scenario, process=replace(scenario.process, channels=channels))


def with_terms(scenario, **changes):
    terms = replace(scenario.outlook.terms, **changes)
    return replace(scenario, outlook=replace(scenario.outlook, terms=terms))


def priced_scenario(seed, series=6, periods=14, rails=None, lots=True):
    """Pairs of substitutes, with promotions; every fifth series has no evidence to price by."""
    scenario = random_scenario(seed, series, periods, lots)
    random = np.random.default_rng(seed)
    rows = np.arange(series)
    one = torch.ones(series, periods)
    regular = torch.tensor(random.uniform(5, 8, (series, 1)).round(2)) * one
    promo = torch.tensor(random.random(one.shape) < 0.15)
    listed = torch.where(promo, (0.8 * regular).round(decimals=2), regular)
    related = ProductGroups.of(rows // 2, rows % 2)
    own = -torch.tensor(random.uniform(1, 4, series)).float()
    cross = 0.5 * torch.eye(2)[1 - rows % 2]
    pricing = ElasticPricing(
        groups=related,
        free=torch.tensor(rows % 5 < 4)[:, None] & one.bool(),
        forecast_price=regular,
        exposure=(~promo).float(),
        guard_rails=rails or GuardRails(0.1, 1),
        elasticity=own,
        cross_elasticity=cross,
        lowest=0.85 * regular,
        highest=1.25 * regular,
        regular_price=regular,
        age=99 * one,
    )
    response = ElasticResponse(
        groups=related,
        elasticity=own,
        standard_error=torch.full_like(own, 0.4),
        cross_elasticity=cross,
        recorded_price=listed,
        promoted=promo,
    )
    return replace(
        scenario,
        outlook=replace(scenario.outlook, price=regular.float(), pricing=pricing),
        process=replace(scenario.process, price=listed.float(), response=response),
    )


def with_channels(scenario, seed=0):
    """The first series sells in store only, and the second online only."""
    random = np.random.default_rng(seed)
    series, periods = scenario.sales.shape
    share = np.append([0, 1], random.uniform(0.1, 0.9, series - 2))[:, None] + 0 * scenario.sales
    online = random.binomial(scenario.sales.astype(int), share)
    missed = scenario.process.channels[0].lost_sales
    parts = tuple(
        CensoredSales(1.0 * sales, LostSales(missed.mean * part, missed.shape, 1.0 * sales))
        for sales, part in ((online, share), (scenario.sales - online, 1 - share))
    )
    share, past = (
        torch.tensor(x).to(scenario.outlook.price)
        for x in (share, random.poisson(4, (series, CHANNEL_LOOKBACK + periods, 3)))
    )
    shipping = torch.tensor(random.uniform(0, 3, series)).to(share)
    terms = replace(
        scenario.outlook.terms,
        fulfilment_cost=torch.stack([shipping, torch.zeros_like(shipping)], 1),
    )
    channels = ChannelOutlook(share=share, usual_share=share, dispersion=(1.0, 0.02), past=past)
    outlook = replace(scenario.outlook, terms=terms, channels=channels)
    return replace(scenario, outlook=outlook, process=replace(scenario.process, channels=parts))


def random_state(seed, scenario):
    """With open orders, each due within the longest lead time."""
    random = np.random.default_rng(seed)
    width = scenario.outlook.terms.lead_time_pmf.shape[1]
    shape = (scenario.series, width - 1)
    on_order = torch.tensor(random.integers(0, 9, shape)).to(scenario.outlook.price)
    lead_time = torch.tensor(random.integers(np.arange(1, width), width, shape))
    on_hand = scenario.on_hand[:, 0]
    return replace(
        State.holding(on_hand, scenario.outlook.terms),
        on_order=on_order,
        lead_time=lead_time,
        fill=torch.full_like(on_order, 0.75),
    )
