"""The horizons that a retrain forecasts for each series."""

import pytest

from backstock.pipelines.model.time_split import horizons_by_series, split_with_supply
from shops import steady, weekly


@pytest.mark.parametrize(
    ("lead_times", "expected"),
    [((1, 2, 5), None), ((20, 25, 30), None), ((40, 2, 1), [41, 8, 8]), ((5, 40, 6), [14, 41, 14])],
)
def test_only_a_product_far_slower_than_most_gets_horizons_of_its_own(shop, lead_times, expected):
    lines = [f"P{number},{lead_time}" for number, lead_time in enumerate(lead_times)]
    history = shop.read(weekly(steady()), products="\n".join(["sku,lead_time", *lines]))
    needed = horizons_by_series(history.catalog, *split_with_supply(history, None))
    assert expected == (None if needed is None else needed.tolist())
