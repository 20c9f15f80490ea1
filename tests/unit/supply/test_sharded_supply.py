"""The supply model of a history in shards is that of the same history in memory."""

from dataclasses import replace

import numpy as np
import pytest

from backstock.pipelines.core import sharding
from backstock.pipelines.data.deliveries import delivery_findings
from backstock.pipelines.data.past_orders import OrderPools
from backstock.pipelines.data.sharded_history import open_shards, save_in_shards
from backstock.pipelines.supply.fill_rates import tally_fills
from backstock.pipelines.supply.lead_times import fit_supply_model
from backstock.pipelines.supply.model import CatalogSupply
from backstock.pipelines.supply.pooling import PoolTally
from backstock.pipelines.workspace import store
from shops import week
from supplied_shop import delivery, read_supplied, weekly_deliveries


@pytest.fixture
def history(shop):
    """A and C share a supplier, B has left it, and D has a long lead time and no orders."""
    orders = weekly_deliveries("A", 11) + weekly_deliveries("B", 18, "acme")
    orders += delivery("A", -32, 378) + delivery("C", 12, 63, share=0.4)
    orders += delivery("C", 15, 16, share=0.9) + f"C,,30,,{week(24)},,\n"
    products = "sku,supplier,lead_time\nA,Acme,2\nB,Other,2\nC,ACME,2\nD,,20\n"
    return read_supplied(shop, orders, products=products)


@pytest.fixture
def in_shards(history, tmp_path, monkeypatch):
    monkeypatch.setitem(sharding.SHARD_SERIES, "week", 1)
    save_in_shards(history, tmp_path / "history")
    return open_shards(tmp_path / "history")


@pytest.mark.parametrize("period", [None, 5, 20])
def test_pools_span_the_shards(history, in_shards, period):
    expected = fit_supply_model(history.until(period) if period else history).whole()
    fitted = fit_supply_model(in_shards, period).whole()
    np.testing.assert_allclose(fitted.lead_time_pmf, expected.lead_time_pmf, atol=1e-12)
    np.testing.assert_array_equal(fitted.head_start, expected.head_start)
    np.testing.assert_array_equal(fitted.fill_outcomes, expected.fill_outcomes)


def test_the_findings_are_the_same(history, in_shards):
    found = delivery_findings(in_shards)
    assert [finding.flag for finding in found] == ["odd_purchase_order", "new_supplier"]
    assert store.digest(found) == store.digest(delivery_findings(history))


def test_a_slow_product_widens_only_the_part_that_it_is_in(history, tmp_path):
    supply = store.load(CatalogSupply, store.save(fit_supply_model(history), tmp_path / "supply"))
    assert supply.longest_lead_time == 20
    rows = np.array([1, 0])
    for part in (supply.take(rows), supply.whole().take(rows)):
        assert part.longest_lead_time < 10
        width = part.longest_lead_time + 1
        assert np.array_equal(part.lead_time_pmf, supply.whole().lead_time_pmf[rows, :width])
        assert part.lead_time_pmf.sum(1) == pytest.approx(1)


def test_the_tally_of_fills_does_not_grow_with_the_deliveries(history):
    orders = next(OrderPools(history).read())
    weighed = orders.table.assign(fill=np.linspace(0.901, 0.904, len(orders.table)))
    tally = PoolTally()
    tally_fills(tally, replace(orders, table=weighed), history.catalog.group("sku"))
    assert set(tally.values.total().value) == {90}
