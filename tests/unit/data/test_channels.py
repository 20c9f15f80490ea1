"""Two channels, from the files to corrected demand and the forecast share."""

from datetime import timedelta

import numpy as np
import pytest

from backstock import flows
from backstock.pipelines.core.config import load_config
from backstock.pipelines.data.costs import check_costs
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.demand.censoring.correction import correct_demand, point_in_time_demand
from backstock.pipelines.demand.censoring.demand import (
    PointInTimeDemand,
    PointInTimeEstimate,
    SmoothedDemand,
)
from backstock.pipelines.demand.censoring.em import fit_correction
from backstock.pipelines.demand.forecast.online_share import fit_shares
from backstock.pipelines.synthetic.market import make_market, with_online_shop
from backstock.pipelines.synthetic.retailer import write_retailer
from shops import COSTS, MONDAY, warned, week


def sales(*rows, more=""):
    lines = (",".join(map(str, [sku, week(number), *rest])) for sku, number, *rest in rows)
    return "\n".join([f"sku,date,channel,units{more}", *lines]) + "\n"


def corrected(history, kind=SmoothedDemand):
    return correct_demand(history.sales, fit_correction(history.sales), kind)


def test_the_channels_are_kept_apart_and_added_up(shop):
    rows = [("A", 0, "Web", 1, 2.0), ("A", 0, "app", 2, 2.0), ("A", 0, "In-Store", 9, 4.0)]
    history = shop.read(sales(*rows, ("A", 1, "POS", 5, 4), ("B", 1, "POS", 7, 1), more=",price"))
    online, store = history.observations.channels
    np.testing.assert_array_equal(history.observations.units, [[12, 5], [np.nan, 7]])
    np.testing.assert_array_equal(online.units, [[3, 0], [np.nan, np.nan]])
    assert store.units[0].tolist() == [9, 5] and history.observations.price[0].tolist() == [3.5, 4]
    assert warned(history.provenance, "Online and store prices differ")
    assert history.until(1).observations.channels[0].units.shape == (2, 1)


def test_equal_rows_of_two_channels_both_count(shop):
    assert shop.read(
        sales(("A", 0, "online", 4), ("A", 0, "store", 4))
    ).observations.units.tolist() == [[8]]


@pytest.mark.parametrize(("counts", "stock"), [((7, 7), 7), ((7, ""), 7), ((2, 5), 7)])
def test_a_stock_written_twice_counts_once_and_its_parts_are_added(shop, counts, stock):
    rows = [("A", 0, "online", 1, counts[0]), ("A", 0, "store", 1, counts[1])]
    history = shop.read(sales(*rows, more=",on_hand"))
    assert history.inventory.stock.tolist() == [stock] and warned(
        history.provenance, "added up"
    ) == (counts == (2, 5))


def test_an_unknown_channel_is_refused_until_the_online_ones_are_listed(shop):
    text = sales(("A", 0, "store", 1), ("A", 0, "Amazon", 2), ("A", 0, "Trade", 4))
    assert 'sales.csv, row 3, column "channel": "Amazon" is not known' in shop.refusal(text)
    assert shop.read(text, 'online = ["amazon"]').observations.channels[0].units.tolist() == [[2]]
    merged = shop.read(text, "online = []")
    assert merged.observations.units.tolist() == [[7]] and not merged.observations.channels
    assert "row 2" in shop.refusal(sales(("A", 0, "", 1), ("A", 0, "web", 1)))


def test_a_file_for_each_channel(shop):
    web = f"sku,date,units\nA,{MONDAY},2\n"
    own = '[[history]]\npath = "web.csv"\nchannel = "online"'
    assert "these have none" in shop.refusal(web.replace(",2\n", ",5\n"), rest=own, web=web)
    history = shop.read(None, 'channel = "store"', own)
    assert [each.units.item() for each in history.observations.channels] == [2, 5]


def test_init_finds_the_channel_and_takes_no_rows_for_order_lines(tmp_path):
    rows = [("A", n, name, 3 + n) for n in range(6) for name in ("Web", "Wholesale")]
    (tmp_path / "sales.csv").write_text(sales(*rows).replace("channel", "Sales Channel"))
    source = load_config(flows.init(tmp_path).config).history[0]
    assert (source.columns["channel"], source.online, source.lines) == (
        "Sales Channel",
        ["Web"],
        False,
    )


def test_a_shipping_cost_without_a_channel_is_not_dropped_in_silence(shop):
    config = shop.write(sales(("A", 0, "store", 1)), rest=COSTS + "shipping_cost = 1.0")
    assert warned(check_costs(config, read_history(config)).provenance, "shipping_cost is ignored")


def test_each_channels_hidden_demand_is_recovered_and_its_share_foreseen(tmp_path):
    generator = np.random.default_rng(5)
    market = with_online_shop(make_market(30, 100, generator), generator)
    history = read_history(load_config(write_retailer(tmp_path, market)))
    rows = history.catalog.products[["sku", "location"]].merge(market.products.reset_index())[
        "index"
    ]
    demand = corrected(history)
    truths = (market.online[rows], (market.demand - market.online)[rows])
    for own, truth in zip(demand.channels, truths, strict=True):
        hidden = (truth - own.sales)[own.censored].sum()
        assert (own.expected - own.sales)[own.censored].sum() == pytest.approx(hidden, rel=0.25)
    assert demand.expected == pytest.approx(sum(each.expected for each in demand.channels))

    point_in_time = PointInTimeDemand.of(corrected(history, PointInTimeEstimate))
    shares = fit_shares(history.observations, point_in_time, 70, 0).predict(
        history.sales, point_in_time
    )
    coming, usual = (
        np.abs(each[:, 70:100] * market.demand[rows, 70:] - truths[0][:, 70:]).sum()
        for each in (shares.coming, shares.usual)
    )
    assert coming < 0.95 * usual
    earlier = history.until(70)
    model = fit_shares(history.observations, point_in_time, 70, 0)
    point_in_time = point_in_time_demand(earlier.sales, fit_correction(history.sales))
    assert model.predict(earlier.sales, point_in_time).usual == pytest.approx(shares.usual[:, :71])


def test_a_shared_stock_that_runs_out_is_corrected_once(shop):
    random = np.random.default_rng(0)
    rows = []
    for sku, number in np.ndindex(10, 60):
        stock = random.integers(24, 45)
        online = random.binomial(sold := min(random.poisson(30), stock), 0.5)
        rows += [
            (sku, number, "web", online, stock - sold),
            (sku, number, "store", sold - online, ""),
        ]
    text = sales(*rows, more=",on_hand")
    apart = corrected(shop.read(text))
    merged = corrected(shop.read(text, "online = []"))
    assert (apart.expected > apart.sales).any()
    assert apart.expected == pytest.approx(merged.expected)


def test_a_store_that_is_shut_on_sundays_gets_no_share_then(shop):
    lines = ["sku,date,channel,units"]
    for sku, day in np.ndindex(4, 139):
        for channel, units in (("web", 5), ("store", 10 * (day % 7 < 6))):
            lines.append(f"{sku},{MONDAY + timedelta(day)},{channel},{units}")
    history = shop.read("\n".join(lines), period="day")
    point_in_time = point_in_time_demand(history.sales, fit_correction(history.sales, infer=False))
    coming = (
        fit_shares(history.observations, point_in_time, 139, 0)
        .predict(history.sales, point_in_time)
        .coming
    )
    assert coming[:, -1].min() > 0.9 and coming[:, -2] == pytest.approx(1 / 3, abs=0.05)
