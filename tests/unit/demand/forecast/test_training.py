import numpy as np
import pytest

from backstock.pipelines.core.calendar import Calendar
from backstock.pipelines.core.config import load_config
from backstock.pipelines.core.config_schema import ForecastConfig, PricingConfig
from backstock.pipelines.core.errors import InputError
from backstock.pipelines.core.sharding import Sharded
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.demand.censoring.demand import PointInTimeDemand
from backstock.pipelines.demand.censoring.estimates import estimate_demand
from backstock.pipelines.demand.forecast.dates import date_features
from backstock.pipelines.demand.forecast.features import Features, choose_schema
from backstock.pipelines.demand.forecast.inputs import FeatureInputs
from backstock.pipelines.demand.forecast.kalman import best_signal_to_noise, kalman_filter
from backstock.pipelines.demand.forecast.model import every_row, forecast_table
from backstock.pipelines.demand.forecast.training import fit_demand_model
from backstock.pipelines.model.builder import OutlookBuilder, ScenarioBuilder
from backstock.pipelines.model.time_split import choose_time_split
from backstock.pipelines.synthetic.retailer import write_sample
from shops import MONDAY, with_observations


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    return read_history(load_config(write_sample(tmp_path_factory.mktemp("sample"), 40, 110)))


def fit(history, **options):
    options = ForecastConfig(holidays="US", **options)
    time_split = choose_time_split(history, None)
    estimates = estimate_demand(history.sales, time_split.split)
    estimate = Sharded.of(estimates.point_in_time, history.series)
    return time_split, estimates, fit_demand_model(history.sales, estimate, time_split, options, 0)


@pytest.fixture(scope="module")
def trained(history):
    return fit(history)


def test_it_beats_seasonal_naive_and_is_calibrated(trained):
    accuracy = trained[2].accuracy
    assert accuracy.wape < 0.85 * accuracy.seasonal_naive_wape
    assert abs(accuracy.bias) < 0.1
    for level, share in accuracy.coverage.items():
        assert share == pytest.approx(float(level), abs=0.07)


def test_a_planned_promotion_raises_the_forecast(history, trained):
    _, estimates, fitted = trained
    assert {"promo", "price_ratio"} & set(list(fitted.importance)[:4])
    means = []
    for promo in (0, 1):
        planned = with_observations(
            history,
            promo=history.observations.promo.copy(),
            price=history.observations.price.copy(),
        )
        planned.observations.promo[:, history.periods] = promo
        planned.observations.price[:, history.periods] = np.nanmax(
            history.observations.price, axis=1
        ) * (1 - 0.15 * promo)
        means.append(
            fitted.model.forecast(
                planned.sales, PointInTimeDemand.of(estimates.point_in_time), 1
            ).mean.sum()
        )
    assert means[1] > 1.3 * means[0]


def test_quantiles_rise_around_the_mean(history, trained):
    _, estimates, fitted = trained
    table = forecast_table(
        history.sales,
        fitted.model.forecast(history.sales, PointInTimeDemand.of(estimates.point_in_time), 3),
    )
    assert len(table) == 3 * history.series
    assert (np.diff(table.filter(regex=r"^q\d").to_numpy()) >= 0).all()
    assert (table.q05 <= table["mean"]).all() and (table["mean"] <= table.q99).all()


@pytest.mark.parametrize("period", ["day", "week", "month"])
def test_features_at_an_origin_ignore_what_came_later(history, period):
    whole = with_observations(
        history, calendar=Calendar(period, MONDAY), views=history.observations.units * 9
    )
    whole = whole.until(whole.periods)  # Without plans, which are meant to be seen.
    early = whole.until(70)
    schema = choose_schema(early.sales, None)
    rows = every_row(np.arange(whole.series), range(70, 71), 9)
    seen, cut = (
        Features(
            FeatureInputs.of(each.sales, PointInTimeDemand(each.observations.units)), schema, 9
        ).columns(rows)
        for each in (whole, early)
    )
    for name in seen:
        np.testing.assert_allclose(seen[name], cut[name], err_msg=name)


def test_held_out_demand_never_reaches_the_training_scenario(history, trained):
    split = trained[0].split
    rewritten = with_observations(
        history, units=history.observations.units * np.where(np.arange(110) < split, 1, 3)
    )
    scenarios = []
    for each, (_, estimates, fitted) in ((history, trained), (rewritten, fit(rewritten))):
        demand = PointInTimeDemand.of(estimates.point_in_time)
        outlooks = OutlookBuilder.as_of(split, each, demand, fitted.holdout, PricingConfig())
        builder = ScenarioBuilder(
            outlooks, Sharded.of(estimates.smoothed_to_split, each.series), None
        )
        scenario = builder.scenario(fitted.training, np.arange(each.series))
        outlook = scenario.outlook
        lost_sales = scenario.process.channels[0].lost_sales
        scenarios.append([outlook.mean, outlook.variance, outlook.past, lost_sales.mean])
    for one, other in zip(*scenarios, strict=True):
        np.testing.assert_array_equal(one, other)


def test_holidays_are_counted_in_their_week():
    features = date_features(Calendar("week", MONDAY), 52, "DE")
    assert features["holidays"][[0, 1, 51]].tolist() == [1, 0, 2]
    with pytest.raises(InputError, match="no known region"):
        date_features(Calendar("week", MONDAY), 52, "Atlantis")


def test_the_options_forecast_about_as_well(history):
    few = history.take(np.arange(24)).until(80)
    plain, smoothed, searched = (
        fit(few, **option)[2] for option in ({}, {"smoothing": "kalman"}, {"grid_search": True})
    )
    for fitted in (smoothed, searched):
        assert fitted.accuracy.wape == pytest.approx(plain.accuracy.wape, rel=0.1)
    assert smoothed.model.schema.kalman is not None and searched.model.schema.kalman is None
    assert searched.model.trees


def test_the_kalman_filter_is_a_running_mean_when_the_level_never_moves():
    seen = np.array([[np.nan, 2, 4, np.nan, 9]])
    np.testing.assert_allclose(kalman_filter(seen, 0), [[np.nan, 2, 3, 3, 5]], rtol=1e-5)
    assert best_signal_to_noise(np.arange(50.0)[None]) == 1.0
