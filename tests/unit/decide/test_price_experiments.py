"""Night after night, for products that are assigned to ucb_ssp."""

import numpy as np
import pandas as pd
import pytest

from backstock.pipelines.core.errors import InputError
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.decide.orders import decide_tonight
from backstock.pipelines.policies.candidates import check_candidates
from backstock.pipelines.policies.pricing.ssp.ucb import UcbSsp
from backstock.pipelines.policies.rules.tuned_quantile import TunedQuantile
from backstock.pipelines.validate.suites import validate_prices
from given_response import champion_with_response
from shops import warned, weekly

CONFIG = """[defaults]
holding_cost = 0.05
lead_time = 1
unit_cost = 6
min_price = 7
max_price = 14
[pricing]
enabled = true
endings = [0.09]
[pricing.ucb_ssp]
"""
ASSIGNED = 'skus = ["A"]\nbeyond_seen = true\n'


@pytest.fixture
def night(shop):
    """Decide for A and B, which have the same past. The champion knows no price response."""

    def night(units=(200,) * 20, price=(9.99,) * 20, table=ASSIGNED, policy=None, on_hand=None):
        columns = {"price": dict.fromkeys("AB", price)}
        if on_hand is not None:
            columns["on_hand"] = dict.fromkeys("AB", on_hand)
        sales = weekly(dict.fromkeys("AB", units), **columns)
        config = shop.write(sales, rest=CONFIG + table, stock="sku,on_hand\nA,300\nB,300\n")
        history = read_history(config)
        champion = champion_with_response(
            history,
            elasticity=-1.5,
            standard_error=1.0,
            anchor=9.99,
            lacks="its price has never moved",
        )
        return decide_tonight(history, champion, policy or TunedQuantile(), config.pricing)

    return night


@pytest.mark.slow
def test_only_the_assigned_product_gets_a_trial_and_a_rerun_changes_nothing(night):
    tonight = night()
    without = night(table="")
    tried, other = tonight.orders.itertuples()
    assert tried.price in (9.09, 10.89)
    assert f"A trial price of {tried.price}, from 9.99" in tried.reason
    assert tonight.orders.iloc[1].equals(without.orders.iloc[1])
    assert other.price == 9.99
    assert (tried.forecast < other.forecast) == (tried.price > 9.99)
    assert warned(tonight, "the 1 series assigned to it")
    assert not warned(without, "ucb_ssp")
    validate_prices(tonight.prices, 0.1)
    pd.testing.assert_frame_equal(night().orders, tonight.orders)


def test_as_champion_it_learns_on_every_product(night):
    tonight = night(table="beyond_seen = true", policy=UcbSsp())
    assert tonight.orders.reason.str.contains("A trial price").all()
    assert not warned(tonight, "assigned")


def test_without_room_it_says_how_to_make_some(night):
    tonight = night(table='skus = ["A", "a"]')
    assert tonight.orders.price[0] == 9.99
    assert "no room for a trial" in tonight.orders.reason[0]
    assert warned(tonight, "Set beyond_seen = true")
    assert warned(tonight, '"a", are not in the cat')


@pytest.mark.slow
@pytest.mark.parametrize(("elasticity", "best"), [(-1.8, 13.5), (-5, 7.5)])
def test_week_by_week_it_finds_the_best_price_within_the_guard_rails(night, elasticity, best):
    random = np.random.default_rng(0)
    price = [9.99] * 20
    units = random.poisson(200, 20).tolist()
    for _ in range(16):
        tonight = night(units, price)
        price.append(tonight.orders.price[0])
        units.append(random.poisson(200 * (price[-1] / 9.99) ** elasticity))
    assert tonight.prices.elasticity[0] == pytest.approx(elasticity, abs=0.5)
    assert np.mean(price[-4:]) == pytest.approx(best, rel=0.08)
    assert 7 <= min(price) <= max(price) <= 14
    assert all(round(100 * charged) % 10 == 9 for charged in price)
    assert (np.abs(np.diff(price)) <= 0.1 * np.array(price[:-1]) + 1e-9).all()


def test_a_markdown_that_sold_out_is_learnt_from_its_demand(night):
    price = np.tile([9.99, 10.89, 9.99, 9.09], 10)
    demand = np.random.default_rng(0).poisson(200 * (price / 9.99) ** -4)
    stock = np.where(np.arange(40) % 8 == 3, 120, 999)
    sales = np.minimum(demand, stock)
    ending_stock = (stock - demand).clip(0)
    corrected = night(sales, price, on_hand=ending_stock).prices.elasticity[0]
    raw = night(sales, price).prices.elasticity[0]
    assert corrected < -3.3
    assert raw > -2.5


def test_assigning_products_needs_pricing(shop):
    with pytest.raises(InputError, match=r"Add \[pricing\] enabled = true"):
        check_candidates(shop.write("", rest='[pricing.ucb_ssp]\nskus = ["A"]'))
