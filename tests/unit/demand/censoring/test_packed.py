"""A packed estimate gives back what was packed."""

import numpy as np
import pytest

from backstock.pipelines.core.config import load_config
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.demand.censoring.correction import correct_demand
from backstock.pipelines.demand.censoring.demand import PointInTimeDemand, PointInTimeEstimate
from backstock.pipelines.demand.censoring.em import fit_correction
from backstock.pipelines.demand.censoring.packed import PackedEstimate
from backstock.pipelines.synthetic.retailer import write_sample
from backstock.pipelines.workspace import store
from shops import weekly


def assert_round_trip(history, folder):
    estimate = correct_demand(history.sales, fit_correction(history.sales), PointInTimeEstimate)
    packed = store.load(PackedEstimate, store.save(PackedEstimate.of(estimate), folder))
    unpacked = packed.unpacked(PointInTimeEstimate)
    assert store.digest(packed.point_in_time()) == store.digest(PointInTimeDemand.of(estimate))
    pairs = zip((estimate, *estimate.channels), (unpacked, *unpacked.channels), strict=True)
    for before, after in pairs:
        for field in ("sales", "expected", "censored", "informative", "method"):
            np.testing.assert_array_equal(
                getattr(after, field), getattr(before, field), strict=True
            )
        np.testing.assert_array_equal(after.lost_sales.moments(), before.lost_sales.moments())


def test_with_channels_and_stock_outs(tmp_path):
    history = read_history(load_config(write_sample(tmp_path, 4, 30, channels=True)))
    assert_round_trip(history, tmp_path / "packed")


@pytest.mark.parametrize("units", [3, 256, 70_000, 0.1, 2**24 + 1])
def test_sales_of_any_size_stay_exact(shop, tmp_path, units):
    history = shop.read(weekly({"A": [units] * 12, "B": [None] * 9 + [2] * 3}))
    assert_round_trip(history, tmp_path / "packed")
