"""The online share of demand is forecast from each channel's corrected demand."""

from datetime import timedelta

import numpy as np
import pytest

from backstock.pipelines.core.config import load_config
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.demand.censoring.correction import correct_demand, point_in_time_demand
from backstock.pipelines.demand.censoring.demand import (
    PointInTimeDemand,
    PointInTimeEstimate,
    SmoothedDemand,
)
from backstock.pipelines.demand.censoring.em import fit_correction
from backstock.pipelines.demand.forecast.online_share import fit_share_model
from backstock.pipelines.synthetic.market import make_market, with_online_shop
from backstock.pipelines.synthetic.retailer import write_retailer
from shops import MONDAY


def corrected(history, kind=SmoothedDemand):
    return correct_demand(history.sales, fit_correction(history.sales), kind)


@pytest.mark.slow
def test_each_channels_hidden_demand_is_recovered_and_its_share_foreseen(tmp_path):
    generator = np.random.default_rng(5)
    market = with_online_shop(make_market(30, 100, generator), generator)
    history = read_history(load_config(write_retailer(tmp_path, market)))
    keys = history.catalog.products[["sku", "location"]]
    rows = keys.merge(market.products.reset_index())["index"]
    demand = corrected(history)
    truths = (market.online[rows], (market.demand - market.online)[rows])
    for channel, truth in zip(demand.channels, truths, strict=True):
        hidden = (truth - channel.sales)[channel.censored].sum()
        assert (channel.expected - channel.sales)[channel.censored].sum() == pytest.approx(
            hidden, rel=0.25
        )
    assert demand.expected == pytest.approx(sum(channel.expected for channel in demand.channels))

    point_in_time = PointInTimeDemand.of(corrected(history, PointInTimeEstimate))
    model = fit_share_model(history.observations, point_in_time, 70, 0)
    shares = model.predict(history.sales, point_in_time)

    def error(share):
        return np.abs(share[:, 70:100] * market.demand[rows, 70:] - truths[0][:, 70:]).sum()

    assert error(shares.forecast) < 0.95 * error(shares.usual)
    earlier = history.until(70)
    point_in_time = point_in_time_demand(earlier.sales, fit_correction(history.sales)).whole()
    assert model.predict(earlier.sales, point_in_time).usual == pytest.approx(shares.usual[:, :71])


def test_a_store_that_is_shut_on_sundays_gets_no_share_then(shop):
    lines = ["sku,date,channel,units"]
    for sku, day in np.ndindex(4, 139):
        for channel, units in (("web", 5), ("store", 10 if day % 7 < 6 else 0)):
            lines.append(f"{sku},{MONDAY + timedelta(day)},{channel},{units}")
    history = shop.read("\n".join(lines), period="day")
    point_in_time = point_in_time_demand(
        history.sales, fit_correction(history.sales, infer=False)
    ).whole()
    model = fit_share_model(history.observations, point_in_time, 139, 0)
    forecast = model.predict(history.sales, point_in_time).forecast
    assert forecast[:, -1].min() > 0.9
    assert forecast[:, -2] == pytest.approx(1 / 3, abs=0.05)
