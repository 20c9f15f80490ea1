"""What must hold at each hand-over between stages, after the first.

Each function raises `HandOverError` unless it holds. The names of the columns that it checks appear
in the message.
"""

from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd

from ..core.config import Config
from ..core.config_schema import NO_LIMITS, LimitsConfig
from ..data.catalog import KEY, Catalog
from ..data.shardable import ShardableSales
from .expect import Between, Evaluator, expect

if TYPE_CHECKING:
    from ..decide.orders import Tonight
    from ..demand.forecast.forecasts import Forecasts
    from ..simulate.markets.history import ReplayedHistory
    from ..simulate.scenario import Scenario


def validate_demand(table: pd.DataFrame) -> None:
    """Check that correction only adds to sales, and only where a period hid demand."""
    added = table.demand - table.units.fillna(0)
    in_stock = ~table.censored & table.units.notna()
    expect(
        "corrected demand",
        table.assign(added_to_sales=added, added_while_in_stock=added.where(in_stock, 0)),
        [Between("added_to_sales", 0, 1e15), Between("added_while_in_stock", 0, 0)],
    )


def validate_response(table: pd.DataFrame) -> None:
    """Check that demand falls with the price in every series."""
    ranges = [Between("elasticity", -100, -0.01), Between("standard_error", 0, 100)]
    expect("price response", table, ranges, KEY)


def validate_forecasts(history: ShardableSales, forecasts: "Forecasts") -> None:
    """Check that at every horizon the mean is finite and not negative, nor above the variance."""
    origins = forecasts.first + np.arange(forecasts.mean.shape[1])
    table = _cells(
        history,
        forecasts.series,
        origins,
        lowest_mean=forecasts.mean.min(2),
        highest_mean=forecasts.mean.max(2),
        variance_over_mean=(forecasts.variance / forecasts.mean).min(2),
    )
    ranges = [
        Between("lowest_mean", 0),
        Between("highest_mean", 0, 1e15),
        Between("variance_over_mean", 0.999),
    ]
    expect("forecast", table, ranges)


def validate_scenario(history: ShardableSales, scenario: "Scenario", first: int) -> None:
    """Check that no amount is negative, and that each lead-time pmf adds up to 1.

    `first` is the period of the history in which the scenario starts.
    """
    outlook = scenario.outlook
    replayed = cast("ReplayedHistory", scenario.process)
    amounts = {
        "sales": scenario.sales,
        "missed": np.sum([part.lost_sales.mean for part in replayed.channels], axis=0),
        "price": replayed.price.numpy(),
        "unit_cost": replayed.unit_cost.numpy(),
        "expected_price": outlook.price.numpy(),
    }
    pmf_total = outlook.terms.lead_time_pmf.sum(1, keepdim=True).expand(-1, scenario.periods)
    periods = first + np.arange(scenario.periods)
    table = _cells(
        history, scenario.members, periods, lead_time_chances=pmf_total.numpy(), **amounts
    )
    ranges = [Between(name, 0) for name in amounts]
    ranges.append(Between("lead_time_chances", 0.999, 1.001))
    expect("scenario", table, ranges)


def validate_policies(
    catalog: Catalog, series: np.ndarray, raw_orders: dict[str, np.ndarray]
) -> None:
    """Check that each policy's `raw_orders`, for those series without any stock, are numbers."""
    keys = catalog.products[KEY].iloc[series]
    table = pd.concat(keys.assign(policy=name, wish=order) for name, order in raw_orders.items())
    expect("training", table, [Between("wish", -1e15, 1e15)])


def validate_backtest(table: pd.DataFrame) -> None:
    """Check that no policy beats the oracle by more than the rounding of single precision.

    The table has the same series in the same order for each policy.
    """
    oracle_reward = table.reward[table.policy == "oracle"].to_numpy()
    series = np.tile(np.arange(len(oracle_reward)), table.policy.nunique())
    scale = table.reward.abs().groupby(series).transform("max") + 1
    table = table.assign(beyond_oracle=(table.reward - oracle_reward[series]) / scale)
    ranges = [Between(name, 0) for name in ("sales", "lost", "average_stock")]
    ranges.append(Between("beyond_oracle", high=1e-3))
    expect("backtest", table, ranges, [*KEY, "policy"])


def validate_tonight(
    config: Config, history: ShardableSales, tonight: "Tonight", evaluate: Evaluator = expect
) -> None:
    """Check all that orders and prices must pass before they are written, by whichever command."""
    validate_orders(history, tonight.orders, config.limits, evaluate)
    if tonight.prices is not None:
        validate_prices(tonight.prices, config.pricing.max_change, evaluate)


def validate_orders(
    history: ShardableSales,
    orders: pd.DataFrame,
    limits: LimitsConfig = NO_LIMITS,
    evaluate: Evaluator = expect,
) -> None:
    """Check that each series has one line, which keeps its order rules and the shared limits."""
    rules = history.catalog.products[[*KEY, "pack_size", "min_order", "max_stock", "max_order"]]
    if rules[KEY].equals(orders[KEY]):
        table = rules.join(orders.drop(columns=KEY))
    else:
        table = rules.merge(orders, how="left", on=KEY)
    quantity = table.order_quantity
    room = (table.max_stock - table.on_hand - table.on_order).fillna(np.inf)
    breaches = {
        "units_beyond_whole_packs": quantity % table.pack_size,
        "units_below_min_order": (table.min_order - quantity).clip(0).where(quantity > 0, 0),
        "units_above_max_stock": (quantity - room).clip(0).where(quantity > 0, 0),
        "units_above_max_order": (quantity - table.max_order).clip(0).fillna(0),
    }
    if limits.budget is not None:
        breaches["spend_above_budget"] = max(quantity @ table.unit_cost - limits.budget, 0)
    if limits.units is not None:
        breaches["units_above_limit"] = max(quantity.sum() - limits.units, 0)
    amounts = ["order_quantity", "on_hand", "on_order", "forecast", "price"]
    if history.outline.channels:
        amounts.append("reserve_online")
        most_stock = table.on_hand + table.on_order + quantity + 0.5
        breaches["units_reserved_beyond_stock"] = (table.reserve_online - most_stock).clip(0)
    ranges = [Between(name, 0) for name in amounts]
    ranges += [Between(name, 0, 0.01) for name in breaches]
    evaluate("order list", table.assign(**breaches), ranges, KEY)


def validate_prices(lines: pd.DataFrame, max_change: float, evaluate: Evaluator = expect) -> None:
    """Check that a price which changes was free to, and ends within its limits.

    It must also keep within `max_change`, unless it was outside its limits before.
    """
    changed = lines.price != lines.current_price
    was_within = lines.current_price.between(lines.lowest, lines.highest)
    excess_change = (lines.price - lines.current_price).abs() - max_change * lines.current_price
    breaches = {
        "below_lowest_price": lines.lowest - lines.price,
        "above_highest_price": lines.price - lines.highest,
        "beyond_max_change": was_within * excess_change,
        "changed_though_kept": (lines.kept != "").astype(float),
    }
    table = lines[KEY].assign(
        **{name: amount.where(changed, 0.0) for name, amount in breaches.items()}
    )
    evaluate("price list", table, [Between(name, high=1e-4) for name in breaches], KEY)


def validate_price_tables(tables: pd.DataFrame) -> None:
    """Check that volume never costs more, and each range of stock is there once."""
    spans = tables.assign(
        width=tables.stock_to - tables.stock_from, volume_discount=tables.volume_discount.fillna(0)
    )
    ranges = [Between("price", 1e-9), Between("volume_discount", 0, 1), Between("width", 0)]
    if len(spans):
        expect("price tables", spans, ranges, [*KEY, "stock_from"])


def _cells(
    history: ShardableSales, series: np.ndarray, periods: np.ndarray, **columns: np.ndarray
) -> pd.DataFrame:
    """Return a row per series and period, from `columns` that are series x periods."""
    keys = history.catalog.products[KEY].iloc[series].astype("category")
    keys = keys.iloc[np.repeat(np.arange(len(series)), len(periods))]
    dates = np.tile(history.calendar.dates(periods), len(series))
    return keys.assign(date=dates, **{name: values.ravel() for name, values in columns.items()})
