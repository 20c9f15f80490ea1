"""Random scenarios with everything that the simulator has to handle."""

import numpy as np
import torch

from backstock.pipelines.simulate.outlook import CHANNELS, MEMORY, Outlook, Terms
from backstock.pipelines.simulate.scenario import Scenario
from backstock.pipelines.simulate.step import State
from backstock.pipelines.uncensor.missed import Missed


def random_scenario(seed, series=6, periods=14, lots=True, dtype=torch.float32):
    random = np.random.default_rng(seed)
    cells, longest = (series, periods), int(random.integers(0, 4))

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
    price, cost = tensor(random.uniform(3, 8, cells)), tensor(random.uniform(2, 4, cells))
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
    missed = Missed(rate * (random.random(cells) < 0.2), np.full(cells, 5.0), sales)
    on_hand = tensor(random.integers(0, 30, cells))
    return Scenario(np.arange(series), outlook, sales, missed, price, cost, on_hand)


def random_state(seed, scenario):
    """With open orders, each due within the longest lead time."""
    random, width = np.random.default_rng(seed), scenario.outlook.terms.lead_time.shape[1]
    shape = (scenario.series, width - 1)
    on_order = torch.tensor(random.integers(0, 9, shape)).to(scenario.price)
    lead_time = torch.tensor(random.integers(np.arange(1, width), width, shape))
    on_hand = scenario.on_hand[:, 0]
    return State(on_hand, 0 * on_hand, on_order, 0 * on_order, lead_time, 0 * on_order + 0.75)
