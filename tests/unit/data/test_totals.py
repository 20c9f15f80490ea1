"""Totals that look like data rows are told by their sums."""

import numpy as np
import pandas as pd
import pytest

from backstock.pipelines.data import history_source
from backstock.pipelines.data.sums import Labels, Tally, find_totals
from shops import warned, week

MUG, CUP, HOE, SAW = np.random.default_rng(0).poisson([[20], [9], [4], [12]], (4, 8))
FLAT = np.ones(8, int)
PIVOT = 'wide = "units"\ncolumns = { sku = "Row Labels" }'


def wide(rows, heading="sku"):
    lines = [[heading, *map(week, range(8))], *([name, *units] for name, units in rows)]
    return "".join(",".join(map(str, line)) + "\n" for line in lines)


def by_store(stores, heading="location"):
    rows = (
        f"{sku},{store},{week(n)},{units[n] * size}\n"
        for store, units in stores.items()
        for sku, size in (("A", 1), ("B", 2))
        for n in range(8)
    )
    return f"sku,{heading},date,units\n" + "".join(rows)


def names(history, field):
    return set(history.catalog.products[field])


@pytest.mark.parametrize(
    "stores",
    [
        {"North": MUG, "South": CUP, "Total": MUG + CUP},
        {"All stores": MUG + CUP + HOE, "North": MUG, "South": CUP},
        {"North": MUG, "Company": MUG + CUP, "South": CUP},
        {"North": 10 * FLAT, "South": 5 * FLAT, "Company": 15 * FLAT},
    ],
)
def test_a_location_that_sums_the_others_is_left_out(shop, monkeypatch, stores):
    monkeypatch.setattr(history_source, "PART_RECORDS", 10)
    history = shop.read(by_store(stores))
    assert names(history, "location") == {"North", "South"}
    assert warned(history.provenance, "total rows are left out (16 in all)")


@pytest.mark.parametrize(
    ("stores", "is_doubted"),
    [
        ({"North": MUG, "South": MUG}, False),
        ({"All stores": MUG}, False),
        ({"SoMa": 2 * MUG, "North": CUP, "South": HOE}, False),
        ({"North": MUG, "South": CUP, "West": (MUG + CUP)[::-1]}, False),
        ({"Store 1": 10 * FLAT, "Store 2": 5 * FLAT, "Store 3": 15 * FLAT}, True),
        ({"North": MUG, "South": CUP, "Total": HOE}, True),
        ({"North": MUG, "South": CUP, "Company": MUG + CUP + (np.arange(8) == 3)}, True),
    ],
)
def test_a_location_stays_unless_its_sums_are_sure(shop, stores, is_doubted):
    history = shop.read(by_store(stores))
    assert names(history, "location") == set(stores)
    assert warned(history.provenance, "may be a total") == is_doubted


def test_the_config_can_say_that_a_sum_is_real(shop):
    sales = wide([("Tea", MUG), ("Coffee", CUP), ("Paper cup", MUG + CUP)])
    assert shop.read(sales, 'wide = "units"').series == 2
    assert shop.read(sales, 'wide = "units"\nnot_totals = ["Paper cup"]').series == 3


@pytest.mark.parametrize("shapes", [(MUG, CUP, HOE), (10 * FLAT, 5 * FLAT, 3 * FLAT)])
def test_the_outlines_of_a_pivot_in_compact_form(shop, shapes):
    mug, cup, hoe = shapes
    kitchen = [("Mug", mug), ("Cup", cup)]
    above = [("Kitchen", mug + cup), *kitchen, ("Garden", hoe), ("Hoe", hoe)]
    for rows in (
        above,
        [("Home", mug + cup + hoe), *above, ("Grand Total", mug + cup + hoe)],
        [*kitchen, ("Kitchen Total", mug + cup), ("Hoe", hoe), ("Garden Total", hoe)],
        [*above[:3], ("Hoe", hoe), ("Hoe", hoe)],
        [*kitchen, ("Hoe", hoe), ("Yhteenlaskettu", mug + cup + hoe)],
    ):
        history = shop.read(wide(rows, "Row Labels"), PIVOT)
        assert names(history, "sku") == {"Mug", "Cup", "Hoe"}
        assert history.observations.units.sum() == sum(shapes).sum()


def test_a_compact_pivot_of_products_under_stores_is_refused(shop):
    rows = [("North", MUG + CUP), ("Mug", MUG), ("Cup", CUP)]
    rows += [("South", HOE + SAW), ("Mug", HOE), ("Cup", SAW)]
    assert "tabular form" in shop.refusal(wide(rows, "Row Labels"), PIVOT)


@pytest.mark.parametrize(("heading", "more"), [("size", ""), ("channel", "online = []")])
def test_a_total_over_a_column_that_is_no_key(shop, heading, more):
    sales = by_store({"online": MUG, "store": CUP, "Total": MUG + CUP}, heading)
    history = shop.read(sales, f"lines = true\n{more}")
    assert history.observations.units.sum() == 3 * (MUG + CUP).sum()


def test_the_head_of_an_outline_whose_inner_level_is_added_up(shop):
    sales = wide([("Mug,", MUG + CUP), (",S", MUG), (",L", CUP)], "sku,size")
    history = shop.read(sales, 'wide = "units"\nlines = true\ncarry = ["sku"]')
    assert history.observations.units.sum() == (MUG + CUP).sum()


def test_a_customer_named_total_stays(shop):
    history = shop.read(by_store({"Other": MUG, "Total": CUP}, "account"), "lines = true")
    assert history.observations.units.sum() == 3 * (MUG + CUP).sum()


@pytest.mark.parametrize(
    "stock",
    [
        "sku,on_hand\nMug,5\nCup,7\nHoe,2\nEverything,14\n",
        "sku,on_hand\nKitchen,12\nMug,5\nCup,7\nGarden,2\nHoe,2\n",
        "sku,on_hand\nMug,5\nCup,7\nKitchen Total,12\nHoe,2\n",
        "name,sku,on_hand\na,Mug,5\nb,Cup,7\nc,Hoe,2\nTotal,3 items,99\n",
        "sku,bin,on_hand\nMug,a,1\nMug,b,4\nMug,Total,5\nCup,a,7\nCup,Total,7\nHoe,a,2\n",
    ],
)
def test_the_totals_of_a_stock_file(shop, stock):
    sales = wide([("Mug", MUG), ("Cup", CUP), ("Hoe", HOE)])
    history = shop.read(sales, 'wide = "units"', stock=stock, rest="lines = true")
    assert history.inventory.stock.tolist() == [7, 2, 5]


def test_stock_of_what_sells_is_no_total(shop):
    sales = wide([("Mug", MUG), ("Cup", CUP), ("Hoe", HOE), ("Total", SAW // 4)])
    history = shop.read(
        sales, 'wide = "units"', stock="sku,on_hand\nMug,5\nCup,7\nHoe,2\nTotal,14\n"
    )
    assert history.inventory.stock.tolist() == [7, 2, 5, 14]


def totals_among(units):
    """Return the rows of a matrix, series x days, that are taken for totals."""
    series, day = np.indices(units.shape).reshape(2, -1)
    tally = Tally.of_nothing(len(units))
    tally.add(series, Tally.of_cells(units.ravel().astype(float)), day)
    labels = pd.Series([f"P{n}" for n in range(len(units))], dtype="str")
    return find_totals(Labels(names=labels, tally=tally, is_real=np.zeros(len(units), bool))).totals


@pytest.mark.parametrize("seed", range(20))
def test_chance_makes_no_total_and_every_planted_one_is_found(seed):
    random = np.random.default_rng(seed)
    series = random.choice([3, 30, 3000])
    units = random.poisson(random.gamma(0.5, 2, (series, 1)), (series, random.integers(2, 30)))
    assert len(totals_among(units)) == 0
    groups = [random.poisson(8, (size, 12)) for size in (2, *random.integers(1, 6, 5))]
    outline = np.vstack([np.vstack([group.sum(axis=0), group]) for group in groups])
    heads = np.cumsum([0, *(len(group) + 1 for group in groups[:-1])])
    assert totals_among(outline).tolist() == heads.tolist()
    assert totals_among(outline[::-1]).tolist() == sorted(len(outline) - 1 - heads)


def by_series(sizes, units):
    rows = (
        f"{sku},{store},{week(n)},{units[n] * size}\n"
        for sku, by_store in sizes.items()
        for store, size in by_store.items()
        for n in range(8)
    )
    return "sku,location,date,units\n" + "".join(rows)


@pytest.mark.parametrize("units", [10 * FLAT, MUG])
def test_products_that_move_in_step_add_up_by_chance_in_several_stores(shop, units):
    sizes = {"Tea": (1, 3), "Coffee": (2, 1), "Milk": (3, 4), "Bread": (9, 2)}
    sales = by_series({sku: {"North": n, "South": s} for sku, (n, s) in sizes.items()}, units)
    assert names(shop.read(sales), "sku") == set(sizes)


@pytest.mark.parametrize(("size", "series"), [(1, 3), (14, 2)])
def test_a_row_that_says_total_in_both_keys_must_be_as_large_as_one(shop, size, series):
    sizes = {"Tea": {"North": 5}, "Coffee": {"South": 9}, "Total": {"All": size}}
    assert shop.read(by_series(sizes, MUG)).series == series


def test_a_new_product_whose_stock_is_by_chance_the_sum_stays(shop):
    sales = wide([("P-1", MUG), ("P-2", CUP), ("P-3", HOE)])
    stock = "sku,on_hand\nP-1,5\nP-2,7\nP-3,2\nP-4,14\n"
    history = shop.read(sales, 'wide = "units"', stock=stock)
    assert history.inventory.stock.tolist() == [5, 7, 2, 14]
    assert warned(history.provenance, "may be a total")
