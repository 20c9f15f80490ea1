"""Each hand-over's suite stops the run on a bad value, and names its row."""

import numpy as np
import pandas as pd
import pytest

from backstock.pipelines.core.config_schema import LimitsConfig
from backstock.pipelines.core.errors import HandOverError
from backstock.pipelines.demand.forecast.forecasts import Forecasts
from backstock.pipelines.validate import suites
from backstock.pipelines.validate.history import validate_history
from scenarios import random_scenario
from shops import COSTS, steady, weekly


@pytest.fixture
def history(shop):
    return shop.read(weekly(steady(3, 14)), rest=COSTS + "pack_size = 6")


def test_negative_sales_are_refused(history):
    history.observations.units[1, 2] = -1
    with pytest.raises(HandOverError, match=r"units is outside[\s\S]*P1 +2024-01-15"):
        validate_history(history)


@pytest.mark.parametrize(
    ("demand", "fault"), [(np.nan, "blank"), (-1, "outside"), (99, "in_stock")]
)
def test_a_faulty_correction_is_refused(history, demand, fault):
    table = history.sales.tidy().assign(demand=lambda rows: rows.units, censored=False)
    table.loc[15, "demand"] = demand
    with pytest.raises(HandOverError, match=rf"{fault}[\s\S]*P1 +2024-01-08"):
        suites.validate_demand(table)


def test_a_blank_forecast_is_refused(history):
    mean = np.ones((3, 2, 3))
    mean[2, 1, 1] = np.nan
    with pytest.raises(HandOverError, match=r"P2 +2024-02-12"):
        suites.validate_forecasts(
            history.sales, Forecasts(np.arange(3), 5, mean[:, 0], mean, mean, 0)
        )


def test_an_infinite_cost_is_refused(history):
    scenario = random_scenario(0, series=3)
    scenario.process.unit_cost[1, 0] = np.inf
    with pytest.raises(HandOverError, match=r"unit_cost is outside[\s\S]*P1"):
        suites.validate_scenario(history.sales, scenario, 0)


def test_a_policy_that_orders_no_number_is_refused(history):
    with pytest.raises(HandOverError, match=r"P0 +cover"):
        suites.validate_policies(
            history.catalog, np.array([2, 0]), {"cover": np.array([1, np.nan])}
        )


def test_a_policy_that_beats_the_oracle_is_refused(history):
    keys = history.catalog.products[["sku", "location"]].assign(sales=1, lost=0, average_stock=1)
    scores = {"cover": [1, 5, 1], "oracle": [2, 2, 2]}
    rows = [keys.assign(policy=name, reward=reward) for name, reward in scores.items()]
    with pytest.raises(HandOverError, match=r"beyond_oracle[\s\S]*P1 +cover"):
        suites.validate_backtest(pd.concat(rows, ignore_index=True))


def test_orders_that_break_a_rule_or_lack_a_line_are_refused(history):
    orders = history.catalog.products[["sku", "location"]].assign(
        price=0, on_hand=0, on_order=0, forecast=1
    )
    with pytest.raises(HandOverError, match=r"whole_packs[\s\S]*P2"):
        suites.validate_orders(history.sales, orders.assign(order_quantity=[0, 6, 7]))
    with pytest.raises(HandOverError, match=r"order_quantity is blank[\s\S]*P0"):
        suites.validate_orders(history.sales, orders.assign(order_quantity=6)[1:])
    with pytest.raises(HandOverError, match="spend_above_budget"):
        suites.validate_orders(
            history.sales, orders.assign(order_quantity=6, unit_cost=2), LimitsConfig(budget=35)
        )
