"""The online and the store rows of a product become one series."""

import numpy as np
import pytest

from backstock.pipelines.demand.censoring.correction import correct_demand
from backstock.pipelines.demand.censoring.demand import SmoothedDemand
from backstock.pipelines.demand.censoring.em import fit_correction
from exports import channel_sales
from shops import warned


def corrected(history, kind=SmoothedDemand):
    return correct_demand(history.sales, fit_correction(history.sales), kind)


def test_the_channels_are_kept_apart_and_added_up(shop):
    rows = [("A", 0, "Web", 1, 2.0), ("A", 0, "app", 2, 2.0), ("A", 0, "In-Store", 9, 4.0)]
    history = shop.read(
        channel_sales(*rows, ("A", 1, "POS", 5, 4), ("B", 1, "POS", 7, 1), more=",price")
    )
    online, store = history.observations.channels
    np.testing.assert_array_equal(history.observations.units, [[12, 5], [np.nan, 7]])
    np.testing.assert_array_equal(online.units, [[3, 0], [np.nan, np.nan]])
    assert store.units[0].tolist() == [9, 5]
    assert history.observations.price[0].tolist() == [3.5, 4]
    assert warned(history.provenance, "Online and store prices differ")
    assert history.until(1).observations.channels[0].units.shape == (2, 1)


def test_equal_rows_of_two_channels_both_count(shop):
    history = shop.read(channel_sales(("A", 0, "online", 4), ("A", 0, "store", 4)))
    assert history.observations.units.tolist() == [[8]]


@pytest.mark.parametrize(("counts", "stock"), [((7, 7), 7), ((7, ""), 7), ((2, 5), 7)])
def test_a_stock_written_twice_counts_once_and_its_parts_are_added(shop, counts, stock):
    rows = [("A", 0, "online", 1, counts[0]), ("A", 0, "store", 1, counts[1])]
    history = shop.read(channel_sales(*rows, more=",on_hand"))
    assert history.inventory.stock.tolist() == [stock]
    assert warned(history.provenance, "added up") == (counts == (2, 5))


def test_a_shared_stock_that_runs_out_is_corrected_once(shop):
    random = np.random.default_rng(0)
    rows = []
    for sku, number in np.ndindex(10, 60):
        stock = random.integers(24, 45)
        sold = min(random.poisson(30), stock)
        online = random.binomial(sold, 0.5)
        rows += [
            (sku, number, "web", online, stock - sold),
            (sku, number, "store", sold - online, ""),
        ]
    text = channel_sales(*rows, more=",on_hand")
    apart = corrected(shop.read(text))
    merged = corrected(shop.read(text, "online = []"))
    assert (apart.expected > apart.sales).any()
    assert apart.expected == pytest.approx(merged.expected)
