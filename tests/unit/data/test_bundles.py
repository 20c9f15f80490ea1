"""A kit's sales become demand for its parts."""

import numpy as np
import pytest

from backstock import flows
from backstock.pipelines.core import sharding
from backstock.pipelines.data import history_source
from backstock.pipelines.data.order_lines import read_lines
from shops import COSTS, on_order, reconciled, warned, week, weekly

KIT = "bundle,sku,quantity\nKIT,A,2\nKIT,B,\n"
SALES = weekly({"A": [1, 2, 3], "KIT": [10, 0, 20]})
NAN = pytest.approx(np.nan, nan_ok=True)


def units_of(history):
    return dict(zip(history.catalog.products.sku, history.observations.units.tolist(), strict=True))


def second_source(name):
    return f'[[history]]\npath = "{name}.csv"'


@pytest.mark.parametrize(
    ("sales", "source"),
    [
        (SALES, ""),
        (SALES + f"KIT,{week(2)},4\nKIT,{week(2)},-4\n", "lines = true"),
        (f"sku,{week(0)},{week(1)},{week(2)}\nA,1,2,3\nKIT,10,,20\n", 'wide = "units"'),
    ],
)
def test_a_kit_is_added_to_its_parts_and_is_no_series(shop, sales, source):
    history = shop.read(sales, source, bundles=KIT, products="sku,price\nKIT,9\nA,1\nB,2\n")
    assert units_of(history) == {"A": [21, 2, 43], "B": [10, 0, 20]}
    assert not history.catalog.products.new.any()
    assert reconciled(shop).units == 96


def test_a_part_takes_nothing_else_from_its_kit(shop):
    sales = weekly(
        {"A": [1, None, 3], "KIT": [10, 5, 20]},
        price={"A": [4] * 3, "KIT": [50] * 3},
        on_hand={"A": [7] * 3, "KIT": [0] * 3},
    )
    promotions = f"sku,date,promo\nKIT,{week(1)},1\n"
    history = shop.read(sales, second_source("promotions"), promotions=promotions, bundles=KIT)
    assert history.observations.price.tolist() == [[4, NAN, 4], [NAN] * 3]
    assert history.observations.on_hand.tolist() == [[7, NAN, 7], [NAN] * 3]
    assert history.observations.promo is None
    assert not warned(history.provenance, "has no sales rows")


def test_locations_and_channels_stay_apart(shop):
    rows = ["KIT,N,online,3", "KIT,S,store,5", "A,N,store,1"]
    sales = "sku,location,channel,units,date\n" + "".join(f"{row},{week(0)}\n" for row in rows)
    history = shop.read(sales, bundles=KIT)
    assert history.observations.units[:, 0].tolist() == [7, 10, 3, 5]
    assert np.nansum(history.observations.channels[0].units, axis=1).tolist() == [6, 0, 3, 0]


@pytest.mark.parametrize(("gap", "source"), [("", ""), (None, 'absent = "unknown"')])
def test_an_unrecorded_period_stays_so(shop, gap, source):
    history = shop.read(weekly({"A": [1, gap, 3], "KIT": [10, 5, 20]}), source, bundles=KIT)
    assert units_of(history) == {"A": [21, NAN, 43], "B": [10, 5, 20]}
    assert warned(history.provenance, f'"KIT" adds nothing to "A" on {week(1)}')
    assert reconciled(shop).units == 99


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (weekly({"A": [1, 2, 3]}), weekly({"KIT": [10, 0, 20]})),
        (weekly({"KIT": [10, 0, 20]}), SALES),
        (SALES, weekly({"A": [None, 2, 3]})),
        (SALES, weekly({"A": [None, 2, 3], "KIT": [None, 0, 20]})),
    ],
)
def test_sources_that_part_or_repeat_the_sales_count_them_once(shop, first, second):
    history = shop.read(first, second_source("more"), more=second, bundles=KIT)
    assert units_of(history) == {"A": [21, 2, 43], "B": [10, 0, 20]}
    assert reconciled(shop).units == 96


def test_a_source_that_adds_has_its_own_kits(shop):
    more = weekly({"A": [1, 1, 1], "KIT": [10, 1, 2]})
    history = shop.read(SALES, second_source("more") + "\nadds = true", more=more, bundles=KIT)
    assert units_of(history) == {"A": [42, 5, 48], "B": [20, 1, 22]}
    assert reconciled(shop).units == 138


@pytest.mark.parametrize(("sku", "words"), [("KIT", 'the bundle "KIT"'), ("A", 'units for "A"')])
def test_sources_that_disagree_are_refused(shop, sku, words):
    more = weekly({sku: [None, None, 7]})
    assert words in shop.refusal(SALES, second_source("more"), more=more, bundles=KIT)


def test_kits_within_kits_and_other_spellings(shop):
    bundles = "bundle,sku,quantity\nkit,PAIR,2\nkit,a,0.5\nPAIR,A,2\nPAIR,B,1\nOLD,C,1\n"
    history = shop.read(SALES, bundles=bundles, stock="sku,on_hand\nb,4\n")
    assert units_of(history) == {"A": [46, 2, 93], "B": [20, 0, 40]}
    assert history.inventory.stock.tolist() == [0, 4]
    assert warned(history.provenance, 'the sales\' skus:\n  "OLD".')
    assert not warned(history.provenance, "none of its skus")


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("KIT,KIT,1", 'the bundle "KIT" holds "KIT"'),
        ("KIT,X,1\nX,Y,1\nY,KIT,1", '"KIT" holds "X", which holds "Y", which holds "KIT"'),
        ("KIT,A,1\nKIT,A,2", 'row 3, column "sku": "A" is in the bundle "KIT"'),
        ("KIT,A,0", '"0" is not above 0'),
        ("KIT,A,1\n,B,1", 'carry = ["bundle"]'),
    ],
)
def test_faulty_bundles_are_refused_by_name(shop, rows, words):
    assert words in shop.refusal(SALES, bundles=f"bundle,sku,quantity\n{rows}\n")


@pytest.mark.parametrize(("kits", "is_told"), [(4, False), (9, True)])
def test_a_kits_stock_is_not_counted_and_its_incoming_is(shop, kits, is_told):
    stock = f"sku,on_hand,on_order\nA,9,1\nB,30,\nKIT,{kits},5\n"
    history = shop.read(SALES, rest=COSTS, bundles=KIT, stock=stock)
    assert history.inventory.stock.tolist() == [9, 30]
    assert on_order(history) == [11, 5]
    assert warned(history.provenance, '9 of the bundle "KIT" are in stock') == is_told
    assert reconciled(shop).on_order == 16


def test_an_order_for_kits_is_one_for_their_parts(shop):
    orders = f"sku,quantity,ordered,received_quantity\nKIT,6,{week(2)},1\nA,1,{week(2)},\n"
    history = shop.read(SALES, rest=COSTS, bundles=KIT, purchase_orders=orders)
    assert on_order(history) == [11, 5]
    assert reconciled(shop).on_order == 16


def test_price_tables_go_by_a_parts_own_lines(shop):
    sales = "sku,date,units,price\nA,2024-01-01 09:00,1,4\nKIT,2024-01-01 10:00,3,50\n"
    history = shop.read(sales, "lines = true", "[segments]", "day", bundles=KIT)
    lines = read_lines(
        shop.write(sales, "lines = true", "[segments]", "day", bundles=KIT), history.sales
    )
    assert lines.frame[["series", "units", "price"]].to_numpy().tolist() == [[0, 1, 4]]
    assert warned(lines, "is a bundle")


@pytest.mark.parametrize("seed", range(3))
def test_any_bundles_give_the_matrix_product_in_any_parts_and_shards(shop, monkeypatch, seed):
    generator = np.random.default_rng(seed)
    recipe = generator.integers(0, 3, (3, 6)) + np.eye(3, 6, dtype=int)
    sold = generator.poisson(6, (9, 5)) + 1
    names = [f"K{n}" for n in range(3)] + [f"P{n}" for n in range(6)]
    rows = [f"K{kit},P{part},{recipe[kit, part]}\n" for kit, part in np.argwhere(recipe)]
    files = [{}, {}]
    for name, units in zip(names, sold.tolist(), strict=True):
        for file in [[0], [1], [0, 1]][generator.integers(3)]:
            files[file][name] = units
    monkeypatch.setattr(history_source, "PART_RECORDS", 25)
    monkeypatch.setitem(sharding.SHARD_SERIES, "week", 3)
    history = shop.read(
        weekly(files[0]),
        second_source("more"),
        more=weekly(files[1]),
        bundles="bundle,sku,quantity\n" + "".join(rows),
    )
    expected = sold[3:] + recipe.T @ sold[:3]
    np.testing.assert_array_equal(history.observations.units, expected)
    assert flows.check(shop.file).units == expected.sum()
