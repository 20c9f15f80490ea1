"""Unit and holding costs that are given as rates."""

import pytest

from shops import steady, weekly


def test_rates_fill_only_the_costs_that_are_not_given(shop):
    products = "sku,price,unit_cost,holding_cost\nP0,10,,\nP1,10,2,\nP2,10,,9\n"
    rest = "[defaults]\nmargin = 0.4\nholding_rate = 0.52"
    filled = shop.read(weekly(steady()), rest=rest, products=products).catalog.products
    assert filled.unit_cost.tolist() == [6, 2, 6]
    assert filled.holding_cost.tolist() == pytest.approx([0.06, 0.02, 9])
