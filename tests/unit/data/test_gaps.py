"""A stretch without rows at one location is unrecorded, and is no lack of demand."""

import numpy as np
import pytest

from shops import COSTS, decide, warned, week


def two_stores(gap):
    """Return sales in which the store "South" has no rows in the weeks of the `gap`."""
    rows = (
        f"P{n},{store},{week(number)},10\n"
        for n in range(4)
        for store in ("North", "South")
        for number in range(40)
        if store == "North" or number not in gap
    )
    return "sku,location,date,units\n" + "".join(rows)


@pytest.mark.parametrize("source", ["", 'absent = "unknown"'])
def test_a_store_without_rows_is_named_flagged_and_still_supplied(shop, source):
    history = shop.read(two_stores(range(36, 40)), source, COSTS)
    assert warned(history.provenance, f'"South" from {week(36)}, for 4 week(s)')
    orders = decide(history).orders
    assert orders.order_quantity.max() - orders.order_quantity.min() <= 1
    flagged = orders["flags"].str.contains("missing_rows")
    assert flagged.tolist() == (orders.location == "South").tolist()


def test_an_old_gap_is_unrecorded_and_a_long_last_one_a_closure(shop):
    history = shop.read(two_stores(range(10, 20)), rest=COSTS)
    assert np.isnan(history.observations.units).sum() == 40
    assert warned(history.provenance, "for 10 week(s)")
    history = shop.read(two_stores(range(26, 40)), rest=COSTS)
    assert warned(history.provenance, "taken as closed")
    assert (decide(history).orders.order_quantity > 0).tolist() == [True, False] * 4
