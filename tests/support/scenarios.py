"""Random scenarios with everything that the simulator has to handle."""

from dataclasses import replace

import numpy as np
import torch

from backstock.pipelines.demand.censoring.lost_sales import LostSales
from backstock.pipelines.simulate.channels import RECALL, ChannelOutlook
from backstock.pipelines.simulate.markets.history import Customers
from backstock.pipelines.simulate.outlook import CHANNELS, MEMORY, Outlook, Terms
from backstock.pipelines.simulate.pricing.groups import ProductGroups
from backstock.pipelines.simulate.pricing.guard_rails import GuardRails
from backstock.pipelines.simulate.pricing.outlook import PriceOutlook
from backstock.pipelines.simulate.scenario import Replayed, Scenario
from backstock.pipelines.simulate.step import State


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
        lead_time=tensor(random.dirichlet(np.ones(longest + 1), series)),
        fill=tensor(random.choice([1, 1, 0.5], (series, 4))),
    )
    mean = tensor(rate[:, :, None] * random.uniform(0.8, 1.2, (*cells, longest + 2)))
    price = tensor(random.uniform(3, 8, cells))
    cost = tensor(random.uniform(2, 4, cells))
    outlook = Outlook(
        terms=terms,
        past=tensor(random.normal(size=(series, MEMORY + periods, CHANNELS))),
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
    return Scenario(np.arange(series), outlook, sales, missed, price, cost, on_hand)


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
    pricing = PriceOutlook(
        *(
            rails or GuardRails(0.1, 1),
            related,
            own,
            cross,
            (torch.tensor(rows % 5 < 4)[:, None] * one) > 0,
        ),
        *(0.85 * regular, 1.25 * regular, regular, 99 * one, regular, 1.0 * ~promo),
    )
    return replace(
        scenario,
        outlook=replace(scenario.outlook, price=regular.float(), pricing=pricing),
        price=listed.float(),
        customers=Customers(related, own, 0 * own + 0.4, cross, listed, promo, one[..., None]),
    )


def with_channels(scenario, seed=0):
    """The first series sells in store only, and the second online only."""
    random = np.random.default_rng(seed)
    series, periods = scenario.sales.shape
    share = np.append([0, 1], random.uniform(0.1, 0.9, series - 2))[:, None] + 0 * scenario.sales
    online = random.binomial(scenario.sales.astype(int), share)
    missed = scenario.missed
    parts = tuple(
        Replayed(1.0 * sales, LostSales(missed.mean * part, missed.shape, 1.0 * sales))
        for sales, part in ((online, share), (scenario.sales - online, 1 - share))
    )
    share, past = (
        torch.tensor(x).to(scenario.price)
        for x in (share, random.poisson(4, (series, RECALL + periods, 3)))
    )
    shipping = torch.tensor(random.uniform(0, 3, series)).to(share)
    terms = replace(scenario.outlook.terms, shipping_cost=shipping)
    channels = ChannelOutlook(share, share, (1.0, 0.02), past)
    outlook = replace(scenario.outlook, terms=terms, channels=channels)
    return replace(scenario, outlook=outlook, channels=parts)


def random_state(seed, scenario):
    """With open orders, each due within the longest lead time."""
    random = np.random.default_rng(seed)
    width = scenario.outlook.terms.lead_time.shape[1]
    shape = (scenario.series, width - 1)
    on_order = torch.tensor(random.integers(0, 9, shape)).to(scenario.price)
    lead_time = torch.tensor(random.integers(np.arange(1, width), width, shape))
    on_hand = scenario.on_hand[:, 0]
    return State(on_hand, 0 * on_hand, on_order, 0 * on_order, lead_time, 0 * on_order + 0.75)
