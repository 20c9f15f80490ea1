"""The four parts of a history stay aligned when series are taken from it."""

from dataclasses import replace

import numpy as np
from numpy.testing import assert_array_equal

from backstock.pipelines.core.flags import Finding
from shops import COSTS, steady, week, weekly


def test_taking_series_keeps_their_orders_origins_and_findings(shop):
    orders = "sku,quantity,ordered,due\n" + "".join(
        f"{sku},{quantity},{week(29)},{week(31)}\n" for sku, quantity in (("P0", 5), ("P2", 7))
    )
    history = shop.read(weekly(steady()), rest=COSTS, purchase_orders=orders)
    finding = Finding("outlier", np.array([0, 2]), remarks=("About P0.", "About P2."))
    history = replace(history, provenance=replace(history.provenance, findings=(finding,)))

    taken = history.take(np.array([1, 2]))

    assert taken.catalog.products.sku.tolist() == ["P1", "P2"]
    assert_array_equal(taken.observations.units, history.observations.units[1:])
    assert taken.inventory.orders[["series", "quantity"]].to_numpy().tolist() == [[1, 7]]
    assert_array_equal(taken.provenance.origins.row, history.provenance.origins.row[1:])
    (kept,) = taken.provenance.findings
    assert kept.series.tolist() == [1]
    assert kept.remarks == ("About P2.",)
