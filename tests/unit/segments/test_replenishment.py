"""The search for (q, r) in the store of Raju et al."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from backstock.pipelines.segments.replenishment import best_by_stock, best_fixed, best_of
from solvers.segments import PAIRS, papers_store


@pytest.mark.parametrize(("dynamic", "pair"), [(False, (18, 2)), (True, (15, 5))])
def test_per_transition_the_best_pairs_are_those_of_tables_2_and_3(dynamic, pair):
    best = best_of(papers_store(dynamic), PAIRS, "transition")
    assert (best.quantity, best.reorder_point) == pair


@given(st.floats(0.5, 20), st.floats(0, 30), st.integers(1, 3))
def test_the_search_finds_the_best_pair_and_prices_by_stock_never_lose(
    holding_per_day, order_cost, lead_stages
):
    store = papers_store(dynamic_discount=False, holding_per_day=holding_per_day)
    store = replace(
        store,
        actions=store.actions[[4, 7, 8]],
        max_back_orders=0,
        max_waiting_shoppers=0,
        order_cost=order_cost,
        lead_stages=lead_stages,
    )
    capacity = 9
    quantities = range(3, capacity + 1)
    all_pairs = [(q, r) for q in quantities for r in range(capacity - q + 1)]
    fixed = best_fixed(store, quantities, capacity)
    by_stock = best_by_stock(store, fixed, quantities, capacity)
    best = best_of(store, all_pairs)
    assert fixed.profit <= by_stock.profit <= best.profit + 1e-4
    assert by_stock.profit >= best.profit - 0.3
