"""A missing or unused cost is reported."""

from backstock.pipelines.data.costs import check_costs
from backstock.pipelines.data.ingest import read_history
from exports import (
    channel_sales,
)
from shops import COSTS, steady, warned, weekly


def test_a_few_series_without_a_lead_time_do_not_stop_the_catalog(shop):
    products = "sku,lead_time\n" + "".join(f"P{n},3\n" for n in range(1, 9))
    tables = {"rest": COSTS.replace("lead_time", "# "), "products": products}
    history = check_costs(shop.write(**tables), shop.read(weekly(steady(9)), **tables))
    assert history.catalog.products.set_aside.tolist() == ["it has no lead_time"] + [""] * 8


def test_a_shipping_cost_without_a_channel_is_not_dropped_in_silence(shop):
    config = shop.write(channel_sales(("A", 0, "store", 1)), rest=COSTS + "shipping_cost = 1.0")
    assert warned(check_costs(config, read_history(config)).provenance, "shipping_cost is ignored")
