"""Tuning a rule's settings by replay."""

import pytest

from backstock.pipelines.policies.rules.capped_base_stock import CappedBaseStock
from backstock.pipelines.policies.tuning import tune
from backstock.pipelines.simulate.markets.lost_sales import LostSalesMarket


def test_where_a_search_starts_does_not_move_what_it_is_drawn_to(full_tuning):
    market = LostSalesMarket("poisson", mean=50, holding_cost=1, stockout_cost=9, lead_time=2)
    scenario = market.scenario(16, 60)
    rule = CappedBaseStock()
    ranges = rule.ranges(scenario.outlook.terms)
    from_default = tune(rule, ranges, scenario, seed=0)
    from_afar = tune(rule, ranges, scenario, seed=0, start=CappedBaseStock(shift=2.0, cap=2.0))
    half_a_step = 0.25
    assert from_default != rule
    assert from_afar.shift == pytest.approx(from_default.shift, abs=half_a_step)
    assert from_afar.cap == pytest.approx(from_default.cap, abs=half_a_step)
