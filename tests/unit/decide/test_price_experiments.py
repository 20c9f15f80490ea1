"""Night after night, for products that are assigned to ucb_ssp."""

import numpy as np
import pandas as pd
import pytest

from backstock.pipelines.core.errors import InputError
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.decide.orders import decide_tonight
from backstock.pipelines.demand.censoring.em import fit_correction
from backstock.pipelines.demand.elasticity.cross import cross_table
from backstock.pipelines.demand.elasticity.model import PriceResponse
from backstock.pipelines.demand.forecast.dispersion import Dispersion
from backstock.pipelines.demand.forecast.features import choose_schema
from backstock.pipelines.demand.forecast.model import DemandModel
from backstock.pipelines.model.bundle import ModelBundle
from backstock.pipelines.policies.candidates import check_candidates
from backstock.pipelines.policies.pricing.ssp.ucb import UcbSsp
from backstock.pipelines.policies.rules.tuned_quantile import TunedQuantile
from backstock.pipelines.validate.suites import validate_prices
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
    """For A, and for B with the same past. The champion knows nothing of their prices."""

    def night(units=(200,) * 20, price=(9.99,) * 20, table=ASSIGNED, policy=None, on_hand=None):
        columns = {"price": price} | ({} if on_hand is None else {"on_hand": on_hand})
        sales = weekly(
            dict.fromkeys("AB", units), **{k: dict.fromkeys("AB", x) for k, x in columns.items()}
        )
        config = shop.write(sales, rest=CONFIG + table, stock="sku,on_hand\nA,300\nB,300\n")
        history = read_history(config)
        series = history.catalog.products[["sku", "location"]].assign(
            elasticity=-1.5, standard_error=1.0, anchor=9.99, lacks="its price has never moved"
        )
        response = PriceResponse(series, (), cross_table([], [], np.zeros(0), np.zeros(0)))
        model = DemandModel(
            choose_schema(history.sales, None), 2, None, Dispersion(), response=response
        )
        champion = ModelBundle("rule", "week", history.as_of, fit_correction(history.sales), model)
        return decide_tonight(history, champion, policy or TunedQuantile(), config.pricing)

    return night


def test_only_the_assigned_product_gets_a_trial_and_a_rerun_changes_nothing(night):
    tonight = night()
    without = night(table="")
    tried, other = tonight.orders.itertuples()
    assert (
        tried.price in (9.09, 10.89)
        and f"A trial price of {tried.price}, from 9.99" in tried.reason
    )
    assert tonight.orders.iloc[1].equals(without.orders.iloc[1]) and other.price == 9.99
    assert (tried.forecast < other.forecast) == (tried.price > 9.99)
    assert warned(tonight, "the 1 series assigned to it") and not warned(without, "ucb_ssp")
    validate_prices(tonight.prices, 0.1)
    pd.testing.assert_frame_equal(night().orders, tonight.orders)


def test_as_champion_it_learns_on_every_product(night):
    tonight = night(table="beyond_seen = true", policy=UcbSsp())
    assert tonight.orders.reason.str.contains("A trial price").all()
    assert not warned(tonight, "assigned")


def test_without_room_it_says_how_to_make_some(night):
    tonight = night(table='skus = ["A", "a"]')
    assert tonight.orders.price[0] == 9.99 and "no room for a trial" in tonight.orders.reason[0]
    assert warned(tonight, "Set beyond_seen = true") and warned(tonight, '"a", are not in the cat')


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
    assert 7 <= min(price) <= max(price) <= 14 and all(round(100 * x) % 10 == 9 for x in price)
    assert (np.abs(np.diff(price)) <= 0.1 * np.array(price[:-1]) + 1e-9).all()


def test_a_markdown_that_sold_out_is_learnt_from_its_demand(night):
    price = np.tile([9.99, 10.89, 9.99, 9.09], 10)
    demand = np.random.default_rng(0).poisson(200 * (price / 9.99) ** -4)
    stock = np.where(np.arange(40) % 8 == 3, 120, 999)
    corrected, raw = (
        night(np.minimum(demand, stock), price, on_hand=left).prices.elasticity[0]
        for left in ((stock - demand).clip(0), None)
    )
    assert corrected < -3.3 and raw > -2.5


def test_assigning_products_needs_pricing(shop):
    with pytest.raises(InputError, match=r"Add \[pricing\] enabled = true"):
        check_candidates(shop.write("", rest='[pricing.ucb_ssp]\nskus = ["A"]'))
