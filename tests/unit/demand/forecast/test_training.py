"""Training the demand model on the sample retailer."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from backstock.pipelines.core.config_schema import ForecastConfig, PricingConfig
from backstock.pipelines.core.sharding import Sharded
from backstock.pipelines.demand.censoring.demand import PointInTimeDemand, SmoothedDemand
from backstock.pipelines.demand.censoring.estimates import estimate_demand
from backstock.pipelines.demand.forecast import openmp
from backstock.pipelines.demand.forecast.model import DemandModel
from backstock.pipelines.demand.forecast.models.registry import DEFAULT_METHOD, METHODS
from backstock.pipelines.demand.forecast.protocol import ForecastMethod, SavedForecaster
from backstock.pipelines.demand.forecast.table import forecast_table
from backstock.pipelines.demand.forecast.training import (
    DemandFit,
    fit_demand_model,
    forecast_held_out,
)
from backstock.pipelines.model.builder import OutlookBuilder, ScenarioBuilder
from backstock.pipelines.model.time_split import choose_time_split
from backstock.pipelines.workspace import store
from shops import with_observations
from tonights_forecast import forecast_tonight


@dataclass
class Trained:
    split: int
    demand: Sharded[PointInTimeDemand]
    smoothed_to_split: SmoothedDemand
    fit: DemandFit


def train(history, method=DEFAULT_METHOD, **options):
    options = ForecastConfig(holidays="US", **options)
    time_split = choose_time_split(history, None)
    estimates = estimate_demand(history.sales, time_split.split)
    estimate = Sharded.of(estimates.point_in_time, history.series)
    return Trained(
        split=time_split.split,
        demand=Sharded.of(PointInTimeDemand.of(estimates.point_in_time), history.series),
        smoothed_to_split=estimates.smoothed_to_split,
        fit=fit_demand_model(history.sales, estimate, time_split, options, 0, method=method),
    )


@pytest.fixture(scope="module")
def trained(history):
    return train(history)


@pytest.mark.slow
def test_it_beats_seasonal_naive_and_is_calibrated(trained):
    accuracy = trained.fit.accuracy
    assert accuracy.wape < 0.85 * accuracy.seasonal_naive_wape
    assert abs(accuracy.bias) < 0.1
    for probability, share in accuracy.coverage.items():
        assert share == pytest.approx(float(probability), abs=0.07)


@pytest.mark.slow
def test_a_planned_promotion_raises_the_forecast(history, trained):
    assert {"promo", "price_ratio"} & set(list(trained.fit.importance)[:4])

    def total_forecast(planned_promo):
        promo = history.observations.promo.copy()
        price = history.observations.price.copy()
        promo[:, history.periods] = planned_promo
        price[:, history.periods] = np.nanmax(price, axis=1) * (1 - 0.15 * planned_promo)
        planned = with_observations(history, promo=promo, price=price)
        return forecast_tonight(trained.fit.model, planned.sales, trained.demand, 1).mean.sum()

    assert total_forecast(1) > 1.3 * total_forecast(0)


@pytest.mark.slow
def test_quantiles_rise_around_the_mean(history, trained):
    tonight = forecast_tonight(trained.fit.model, history.sales, trained.demand, 3)
    table = forecast_table(history.sales, tonight)
    assert len(table) == 3 * history.series
    assert (np.diff(table.filter(regex=r"^q\d").to_numpy()) >= 0).all()
    assert (table.q05 <= table["mean"]).all()
    assert (table["mean"] <= table.q99).all()


def training_scenario_arrays(history, trained):
    outlooks = OutlookBuilder.as_of(
        trained.split,
        history,
        trained.demand,
        trained.fit.holdout,
        PricingConfig(),
    )
    builder = ScenarioBuilder(outlooks, Sharded.of(trained.smoothed_to_split, history.series), None)
    scenario = builder.scenario(trained.fit.training_forecasts, np.arange(history.series))
    outlook = scenario.outlook
    lost_sales = scenario.process.channels[0].lost_sales
    return [outlook.mean, outlook.variance, outlook.past, lost_sales.mean]


@pytest.mark.slow
def test_held_out_demand_never_reaches_the_training_scenario(history, trained):
    factor = np.where(np.arange(history.periods) < trained.split, 1, 3)
    tripled = with_observations(history, units=history.observations.units * factor)
    expected = training_scenario_arrays(history, trained)
    actual = training_scenario_arrays(tripled, train(tripled))
    for actual_array, expected_array in zip(actual, expected, strict=True):
        np.testing.assert_array_equal(actual_array, expected_array)


@pytest.mark.slow
def test_the_options_forecast_about_as_well(history):
    small = history.take(np.arange(24)).until(80)
    plain = train(small).fit
    smoothed = train(small, smoothing="kalman").fit
    searched = train(small, grid_search=True).fit
    assert smoothed.accuracy.wape == pytest.approx(plain.accuracy.wape, rel=0.1)
    assert searched.accuracy.wape == pytest.approx(plain.accuracy.wape, rel=0.1)
    assert smoothed.model.schema.signal_to_noise is not None
    assert searched.model.schema.signal_to_noise is None
    assert searched.model.forecaster.text


@pytest.mark.slow
def test_the_number_of_threads_changes_nothing(history, monkeypatch):
    small = history.take(np.arange(24)).until(80)
    monkeypatch.setattr(openmp, "thread_count", lambda _: 6)
    on_six = train(small).fit
    monkeypatch.setattr(openmp, "thread_count", lambda _: 1)
    assert store.digest(train(small).fit) == store.digest(on_six)


@pytest.mark.slow
def test_a_series_is_forecast_for_its_own_horizons_and_repeats_the_last(history):
    small = history.take(np.arange(24)).until(80)
    time_split = replace(choose_time_split(small, None), horizons=30)
    estimate = Sharded.of(estimate_demand(small.sales, time_split.split).point_in_time, 24)
    needed = np.where(np.arange(24) == 3, 30, 8)
    fit = fit_demand_model(small.sales, estimate, time_split, ForecastConfig(), 0, needed=needed)
    demand = estimate.map(lambda _, part: PointInTimeDemand.of(part))
    [(_, full)] = forecast_held_out(small.sales, demand, fit.holdout, time_split)
    [(_, own)] = forecast_held_out(small.sales, demand, fit.holdout, time_split, needed=needed)
    horizon = np.minimum(np.arange(30), needed[:, None, None] - 1)
    assert np.array_equal(own.mean, np.take_along_axis(full.mean, horizon, axis=2))
    np.testing.assert_allclose(own.variance, np.take_along_axis(full.variance, horizon, axis=2))
    cross_fitted = fit.training_forecasts
    assert np.array_equal(
        cross_fitted.mean[:, time_split.split - time_split.first :],
        own.mean[cross_fitted.series, time_split.split - time_split.warm :],
    )


@dataclass
class GrandMean:
    units: float

    def predict(self, features, rows):
        return np.full(len(rows), self.units)

    def importance(self):
        return {}

    def save(self):
        return SavedForecaster(method="grand_mean", text=str(self.units))


class GrandMeanTrainer:
    def __init__(self, features, settings):
        self.demand = features.neutral_demand

    def fit_before(self, stop, left_out=range(0), *, final=False):
        periods = np.setdiff1d(np.arange(stop), left_out)
        return GrandMean(float(np.nanmean(self.demand[:, periods])))


def test_another_method_needs_only_its_line_in_the_registry(history, monkeypatch, tmp_path):
    method = ForecastMethod(trainer=GrandMeanTrainer, load=lambda text: GrandMean(float(text)))
    monkeypatch.setitem(METHODS, "grand_mean", method)
    trained = train(history, method="grand_mean")
    model = store.load(DemandModel, store.save(trained.fit.model, tmp_path))
    tonight = forecast_tonight(model, history.sales, trained.demand, 2)
    np.testing.assert_allclose(tonight.mean, np.nanmean(trained.demand.whole().units), rtol=0.01)
