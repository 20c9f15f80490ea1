"""The store of Raju et al.: its exact solver, Q-learning, and the search for (q, r)."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from backstock.pipelines.segments.exact import evaluate, optimise
from backstock.pipelines.segments.q_learning import learn
from backstock.pipelines.segments.replenishment import best_by_stock, best_fixed, best_of
from segments import PAIRS, papers_store

STORE = papers_store(dynamic_discount=False)


@pytest.mark.parametrize(
    ("dynamic", "pair", "optimum"), [(False, (10, 10), 16.4563), (True, (1, 19), 2.7195)]
)
def test_the_exact_solver_reproduces_the_independent_optimum(dynamic, pair, optimum):
    assert optimise(papers_store(dynamic).events(*pair)).profit == pytest.approx(optimum, abs=1e-4)


@pytest.mark.parametrize(("dynamic", "pair"), [(False, (18, 2)), (True, (15, 5))])
def test_per_transition_the_best_pairs_are_those_of_tables_2_and_3(dynamic, pair):
    best = best_of(papers_store(dynamic), PAIRS, "transition")
    assert (best.quantity, best.reorder_point) == pair


@pytest.mark.parametrize(("clock", "discount"), [("hour", 0), ("transition", 0), ("hour", 0.2)])
def test_q_learning_nears_the_optimum(clock, discount):
    events = STORE.events(10, 10)
    usual = optimise(events).shares
    actions = learn(events, 0, 4_000_000, clock, discount).advantages
    learnt, best, *constant = (
        worth.profit + discount * usual @ worth.values
        for worth in (
            evaluate(events, actions.argmax(1), clock, discount),
            optimise(events, clock, discount),
            *(evaluate(events, np.full(len(usual), price), clock, discount) for price in range(10)),
        )
    )
    assert 0.97 * best < learnt <= best and (learnt > max(constant) or clock == "transition")


def test_a_shop_run_customer_by_customer_earns_what_the_solver_says():
    store = replace(STORE, most_back_orders=0, most_waiting_shoppers=0, order_cost=5, lead_stages=3)
    events = store.events(12, 6)
    random = np.random.default_rng(0)
    best = optimise(events, groups=events.stock)
    prices = dict(zip(events.stock, store.actions[best.actions], strict=True))
    stock = 18
    due = np.inf
    now = 0.0
    profit = 0.0
    while now < 150_000:
        wait = min(random.exponential(1 / 3.6), due - now)
        profit -= stock * wait * 0.5 / 24
        if wait == due - now:
            now = due
            stock = stock + 12
            due = np.inf
            profit = profit - 5
        else:
            now = now + wait
            shopper = int(random.random() < 2 / 3)
            size = 1 + 2 * shopper
            price = prices[stock][shopper]
            if stock >= size and random.uniform(8, 14) > price:
                stock = stock - size
                profit = profit + size * (price - 4)
        if stock <= 6 and due == np.inf:
            due = now + random.gamma(3, 1)
    assert profit / now == pytest.approx(best.profit, rel=0.01)


@given(st.floats(0.5, 20), st.floats(0, 30), st.integers(1, 3))
def test_the_search_finds_the_best_pair_and_prices_by_stock_never_lose(holding, order, stages):
    store = replace(
        papers_store(False, holding),
        actions=STORE.actions[[4, 7, 8]],
        most_back_orders=0,
        most_waiting_shoppers=0,
        order_cost=order,
        lead_stages=stages,
    )
    fixed = best_fixed(store, range(3, 10), 9)
    found = best_by_stock(store, fixed, range(3, 10), 9).worth.profit
    best = best_of(store, ((q, r) for q in range(3, 10) for r in range(10 - q))).worth.profit
    assert fixed.worth.profit <= found <= best + 1e-4 and found >= best - 0.3
