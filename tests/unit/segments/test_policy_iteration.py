"""The exact solver for the store of Raju et al., against independent values and a simulation."""

from dataclasses import replace

import numpy as np
import pytest

from backstock.pipelines.segments.policy_iteration import optimise
from solvers.segments import papers_store


@pytest.mark.parametrize(
    ("dynamic", "pair", "optimum"), [(False, (10, 10), 16.4563), (True, (1, 19), 2.7195)]
)
def test_the_exact_solver_reproduces_the_independent_optimum(dynamic, pair, optimum):
    assert optimise(papers_store(dynamic).events(*pair)).profit == pytest.approx(optimum, abs=1e-4)


@pytest.mark.slow
def test_a_shop_run_customer_by_customer_earns_what_the_solver_says():
    quantity = 12
    reorder_point = 6
    store = replace(
        papers_store(dynamic_discount=False),
        max_back_orders=0,
        max_waiting_shoppers=0,
        order_cost=5,
        lead_stages=3,
    )
    events = store.events(quantity, reorder_point)
    best = optimise(events, groups=events.stock)
    prices = dict(zip(events.stock, store.actions[best.actions], strict=True))

    # The paper's figures are written out here, so that the simulation does not rest on the model.
    generator = np.random.default_rng(0)
    stock = quantity + reorder_point
    delivery_time = np.inf
    now = 0.0
    profit = 0.0
    while now < 150_000:
        wait = min(generator.exponential(1 / 3.6), delivery_time - now)
        profit -= stock * wait * 0.5 / 24
        if wait == delivery_time - now:
            now = delivery_time
            delivery_time = np.inf
            stock += quantity
            profit -= 5
        else:
            now += wait
            is_shopper = generator.random() < 2 / 3
            single_price, volume_price = prices[stock]
            size = 3 if is_shopper else 1
            price = volume_price if is_shopper else single_price
            if stock >= size and generator.uniform(8, 14) > price:
                stock -= size
                profit += size * (price - 4)
        if stock <= reorder_point and delivery_time == np.inf:
            delivery_time = now + generator.gamma(3, 1)
    assert profit / now == pytest.approx(best.profit, rel=0.01)
