"""Tonight's orders, from a champion with textbook settings."""

import openpyxl
import pytest

from backstock.pipelines.core.errors import InputError
from backstock.pipelines.report.workbook import write_workbook
from shops import COSTS, decide, warned, week, weekly

ORDERS = "sku,quantity,ordered,due,received\n"


@pytest.fixture
def line(shop):
    """The order line of one product that sells 10 a week. `orders` are (units, placed, due)."""

    def line(on_hand=0, orders=(), rules="", costs=COSTS):
        rows = "".join(f"A,{units},{week(placed)},{week(due)},\n" for units, placed, due in orders)
        history = shop.read(
            weekly({"A": [10] * 20}),
            rest=costs + rules,
            stock=f"sku,on_hand\nA,{on_hand}\n",
            purchase_orders=ORDERS + rows,
        )
        tonight = decide(history)
        return tonight.orders.assign(warnings=[tonight.warnings]).iloc[0]

    return line


@pytest.mark.slow
def test_a_shortage_before_the_arrival_does_not_enlarge_the_order(line):
    assert 10 <= line(0).order_quantity == line(5).order_quantity <= 16
    assert line(30).order_quantity < 10
    assert line(60).order_quantity == 0
    assert "about 30 should sell in the next 3 weeks, with 5 on hand" in line(5).reason


@pytest.mark.slow
@pytest.mark.parametrize("rules", ["", "pack_size = 6", "min_order = 50", "order_cost = 10.0"])
def test_entering_tonights_order_leaves_nothing_more_to_order(line, rules):
    first = line(rules=rules).order_quantity
    again = line(orders=[(first, 20, 22)], rules=rules)
    assert first > 0
    assert (again.order_quantity, again.on_order) == (0, first)
    assert "already" in again.reason


def test_a_part_of_tonights_order_counts_toward_it(line):
    assert line(orders=[(4, 20, 22)]).order_quantity == line().order_quantity - 4


def test_an_overdue_order_is_counted_and_flagged(line):
    late = line(orders=[(60, 10, 12)])
    assert late.order_quantity == 0
    assert "past due" in late.reason
    assert warned(late, "past due")


def test_an_order_due_far_ahead_does_not_cover_the_weeks_before(line):
    far = line(orders=[(500, 19, 40)])
    assert (far.order_quantity, far.on_order) == (line().order_quantity, 500)
    assert line(orders=[(500, 19, 40)], rules="max_stock = 505.0").order_quantity == 5


def test_a_minimum_order_without_need_orders_nothing(line):
    assert line(200, rules="min_order = 50").order_quantity == 0


def test_no_pack_is_ordered_that_would_exceed_the_maximum_stock(line):
    capped = line(5, rules="pack_size = 50\nmax_stock = 54")
    assert capped.order_quantity == 0
    assert "maximum stock" in capped.reason


def test_a_price_below_cost_orders_nothing(line):
    loss = line(costs=COSTS.replace("1.0", "0.0"), rules="price = 2.0\nunit_cost = 3.0")
    assert loss.order_quantity == 0
    assert "2.00 does not cover the unit cost of 3.00" in loss.reason


def test_no_order_between_reviews(line):
    waiting = line(orders=[(1, 19, 21)], rules="review_period = 3")
    assert waiting.order_quantity == 0
    assert "next review is in 2" in waiting.reason
    assert line(orders=[(1, 17, 21)], rules="review_period = 3").order_quantity >= 30


def test_thin_series_get_sane_orders(shop):
    series = {"never": [0] * 30, "once": [0] * 9 + [1] + [0] * 20, "young": [None] * 28 + [5, 7]}
    history = shop.read(weekly(series), rest=COSTS, stock="sku,on_hand\nunsold,3\n")
    orders = decide(history).orders.set_index("sku")
    assert orders.order_quantity[["never", "once", "unsold"]].tolist() == [0, 0, 0]
    assert 4 <= orders.order_quantity["young"] <= 12
    assert "never sold" in orders.reason["never"]
    assert "not been on sale" in orders.reason["unsold"]


def test_a_champion_of_another_period_is_refused(shop):
    with pytest.raises(InputError, match="decides by the day"):
        decide(shop.read(weekly({"A": [1] * 9}), rest=COSTS), period="day")


def test_an_order_that_costs_more_than_it_saves_is_not_placed(line):
    dear = line(rules="order_cost = 500.0")
    assert dear.order_quantity == 0
    assert "cost more than it saves" in dear.reason


def test_new_discontinued_and_dormant_products(shop):
    series = {"A": [10] * 40, "B": [20] * 40, "C": [90] * 40, "old": [20] * 40, "gone": [20] * 8}
    products = "sku,category,discontinued\n" + "".join(
        f"{sku},Toys,{'yes' if sku in ('old', 'never') else ''}\n"
        for sku in [*series, "new", "never"]
    )
    history = shop.read(weekly(series), 'absent = "unknown"', COSTS, products=products)
    orders = decide(history).orders.set_index("sku")
    assert orders.order_quantity[["old", "gone"]].tolist() == [0, 0]
    assert "never" not in orders.index
    assert "is discontinued" in orders.reason["old"]
    assert "off sale" in orders.reason["gone"]
    assert orders.forecast["new"] == orders.forecast["B"]
    assert 15 < orders.order_quantity["new"] < 45
    assert "borrowed from Toys" in orders.reason["new"]


def test_a_product_file_full_of_unsold_products_launches_none(shop):
    products = "sku,category\nA,Toys\n" + "".join(f"old{n},Toys\n" for n in range(30))
    history = shop.read(weekly({"A": [10] * 20}), rest=COSTS, products=products)
    assert history.series == 1
    assert warned(history.provenance, "too many to be new")


def test_a_supplier_that_delivers_short_is_asked_for_more(shop, line):
    rows = "".join(f"A,Acme,10,{week(n)},{week(n + 2)},{6 + 2 * (n % 2)}\n" for n in range(16))
    header = "sku,supplier,quantity,ordered,received,received_quantity\n"
    history = shop.read(weekly({"A": [10] * 20}), rest=COSTS, purchase_orders=header + rows)
    short = decide(history).orders.iloc[0]
    assert short.order_quantity >= line().order_quantity / 0.75
    assert short.supplier == "Acme"
    assert "delivers 70%" in short.reason


def test_the_workbook_groups_by_supplier_and_keeps_text_as_text(shop):
    skus = ["=1+1", "0017", "<b>x</b>", "1E5", "idle"]
    suppliers = ["Zeta", "=Acme", "Zeta", "", "Zeta"]
    products = "sku,supplier\n" + "".join(
        f"{sku},{supplier}\n" for sku, supplier in zip(skus, suppliers, strict=True)
    )
    sales = weekly({sku: [0 if sku == "idle" else 10] * 20 for sku in skus})
    history = shop.read(sales, rest=COSTS + "price = 3.0\nunit_cost = 2.0", products=products)
    orders = decide(history).orders
    file = shop.folder / "orders.xlsx"
    write_workbook(orders, history.as_of, file)

    ordered, idle = openpyxl.load_workbook(file, data_only=True)
    units = orders.order_quantity.max()
    assert [(row[0], row[1] or "", row[3], row[5]) for row in list(ordered.values)[1:]] == [
        ("=Acme", "0017", units, 2 * units),
        ("Total =Acme", "", units, 2 * units),
        ("No supplier", "1E5", units, 2 * units),
        ("Total No supplier", "", units, 2 * units),
        ("Zeta", "<b>x</b>", units, 2 * units),
        ("Zeta", "=1+1", units, 2 * units),
        ("Total Zeta", "", 2 * units, 4 * units),
        ("Grand total", "", 4 * units, 8 * units),
    ]
    assert idle["B2"].value == "idle"
    assert "f" not in {
        cell.data_type for row in openpyxl.load_workbook(file).active["A:C"] for cell in row
    }


def test_deliveries_that_contradict_the_stated_lead_time_are_warned_of(shop):
    rows = "".join(f"A,10,{week(n)},,{week(n + 6)}\n" for n in range(12))
    history = shop.read(weekly({"A": [10] * 20}), rest=COSTS, purchase_orders=ORDERS + rows)
    tonight = decide(history)
    assert warned(tonight, "than lead_time says")
    assert "7 weeks" in tonight.orders.reason[0]


def test_same_period_delivery(line):
    instant = COSTS.replace("lead_time = 2", "lead_time = 0")
    assert line(4, costs=instant).order_quantity == line(0, costs=instant).order_quantity - 4 > 5
    assert line(0, orders=[(30, 19, 19)], costs=instant).order_quantity == 0
