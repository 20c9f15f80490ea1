"""The warning that tonight's total is far from the usual one."""

from backstock.pipelines.decide.totals import RecentPurchases, compare_total
from backstock.pipelines.workspace.totals import record_total
from shops import steady, week, weekly


def warnings_for(units, config, history):
    purchases = RecentPurchases.of(history.inventory, history.observations).totals
    return compare_total(config, history.as_of, units, purchases)


def test_a_total_far_from_recent_ones_is_warned_of(shop):
    config = shop.write()
    history = shop.read(weekly(steady()))
    assert warnings_for(10_000, config, history) == []
    for number, units in enumerate([90, 110, 100], 27):
        record_total(config, week(number), units)
    record_total(config, week(30), 1000)
    assert "1,000 units, against 100 in recent orders" in warnings_for(1000, config, history)[0]
    assert [len(warnings_for(units, config, history)) for units in (0, 60, 190)] == [1, 0, 0]


def test_before_any_run_the_total_is_set_against_the_purchase_orders(shop):
    rows = "".join(f"P0,30,{week(number)},{week(number + 1)}\n" for number in range(10, 29))
    history = shop.read(weekly(steady()), purchase_orders="sku,quantity,ordered,received\n" + rows)
    config = shop.write()
    assert "your recent purchase orders" in warnings_for(300, config, history)[0]
    assert warnings_for(35, config, history) == []
