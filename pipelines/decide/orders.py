"""Tonight's orders and prices: the champion's decision on the newest data."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from ..core.config_schema import NO_LIMITS, LimitsConfig, PricingConfig
from ..core.errors import InputError
from ..core.flags import flag_column, remark_column, warnings_of
from ..core.sharding import Mapper, Sharded, in_shards, take
from ..data.shardable import ShardableHistory, ShardableSales
from ..demand.censoring.correction import point_in_time_demand, point_in_time_shard
from ..demand.censoring.demand import PointInTimeDemand
from ..demand.censoring.em import Correction
from ..demand.forecast.plans import PlanHorizon
from ..model.builder import OutlookBuilder
from ..model.bundle import ModelBundle
from ..policies.base import Policy
from ..simulate.constraints.limits.claims import join_claims
from ..simulate.constraints.registry import CONSTRAINTS
from ..simulate.decision import couplings
from ..supply.lead_times import fit_supply_model
from ..supply.model import CatalogSupply
from ..workspace.spill import Spill
from .flags import flag_lines, flag_prices, most_overdue
from .limits import LimitUse, allot, limit_warnings
from .lines import end_of_sales
from .price_experiments import experiment_warnings
from .shard import LiveShard, ShardOrders, claim_shard, decide_shard
from .staleness import staleness_warnings
from .totals import RecentPurchases

TableWriter = Callable[[pd.DataFrame], None]
"""Takes a table's rows, some at a time."""


@dataclass(frozen=True)
class Tonight:
    """Tonight's decision for the whole catalog."""

    champion: str
    """The name of the policy that made it."""
    orders: pd.DataFrame
    """The lines of orders.csv, one per series."""
    warnings: list[str]
    period_total: float
    """The units in tonight's orders, plus those already ordered in this period."""
    recent_purchases: list[float]
    """The retailer's own: `RecentPurchases.totals`."""
    prices: pd.DataFrame | None = None
    """With pricing: the price review's lines, with the `price` that was decided."""
    limits: dict[str, LimitUse] = field(default_factory=dict)

    @property
    def order_lines(self) -> int:
        return int((self.orders.order_quantity > 0).sum())

    @property
    def units_ordered(self) -> int:
        return int(self.orders.order_quantity.sum())

    @property
    def spend(self) -> float:
        return round(float(self.orders.order_quantity @ self.orders.unit_cost), 2)

    @property
    def price_changes(self) -> int:
        """The number of series whose price changes."""
        lines = self.prices
        return 0 if lines is None else int((lines.price != lines.current_price).sum())


def decide_tonight(
    history: ShardableHistory,
    champion: ModelBundle,
    policy: Policy,
    pricing: PricingConfig,
    limits: LimitsConfig = NO_LIMITS,
    point_in_time: Sharded[PointInTimeDemand] | None = None,
    mapper: Mapper = map,
    *,
    supply: CatalogSupply | None = None,
    spill: Spill | None = None,
    write_forecasts: TableWriter | None = None,
) -> Tonight:
    """Forecast with the champion's model, decide with its `policy`, and flag what is doubtful.

    `point_in_time` is the history under the champion's correction, if that is at hand. Otherwise
    it is worked out, and kept in `spill`, or else in memory. The `supply` model too is fitted only
    if it is not given. `write_forecasts` is given the rows of forecast.parquet, a shard at a time.
    """
    period = history.calendar.period
    if period != champion.period:
        raise InputError(
            f'The champion decides by the {champion.period}, but period = "{period}". '
            "Run `backstock retrain`."
        )
    if point_in_time is None:
        point_in_time = _corrected(history.sales, champion.correction, mapper, spill)
    builder = OutlookBuilder(
        history=history.sales,
        demand=point_in_time,
        model=champion.model,
        supply=supply or fit_supply_model(history),
        pricing=pricing,
    )
    parts, limit_uses = _decide_in_shards(
        history, builder, champion.name, policy, limits, mapper, write_forecasts is not None
    )
    decided = _join_shards(parts, write_forecasts)
    measures = decided.measures

    findings = flag_lines(history, decided.orders.join(measures), decided.late_orders)
    plans = PlanHorizon(measures.planned_prices.to_numpy(), measures.planned_promotions.to_numpy())
    warnings = staleness_warnings(history, champion, plans, builder.horizons)
    warnings += limit_warnings(limit_uses)
    if decided.prices is not None:
        findings += flag_prices(decided.prices)
        warnings += experiment_warnings(history.catalog, pricing.ucb_ssp, policy)
    elif pricing.enabled:
        warnings.append("The champion was trained without pricing, so all prices stay. Retrain.")
    orders = decided.orders.assign(
        reason=decided.orders.reason + remark_column(history.provenance.findings, history.series),
        flags=flag_column([*history.provenance.findings, *findings], history.series),
    )
    return Tonight(
        champion=champion.name,
        orders=orders,
        warnings=warnings + warnings_of(findings),
        period_total=float(orders.order_quantity.sum() + measures.placed_now.sum()),
        recent_purchases=decided.purchases.totals,
        prices=decided.prices,
        limits=limit_uses,
    )


def _corrected(
    history: ShardableSales, correction: Correction, mapper: Mapper, spill: Spill | None
) -> Sharded[PointInTimeDemand]:
    if spill is None:
        return point_in_time_demand(history, correction, mapper)
    shards = history.shards()
    parts = in_shards(partial(point_in_time_shard, correction), history.take, shards, mapper)
    readers = [spill.keep(part) for _, part in parts]
    return Sharded(shards, lambda number: readers[number]())


def _decide_in_shards(
    history: ShardableHistory,
    builder: OutlookBuilder,
    name: str,
    policy: Policy,
    limits: LimitsConfig,
    mapper: Mapper,
    wants_forecast_table: bool,
) -> tuple[Iterable[tuple[np.ndarray, ShardOrders]], dict[str, LimitUse]]:
    """Return each shard's series and decision, as they come, and the use of the shared limits.

    Under such limits each shard is worked on twice: to state its claims, and with its allotment.
    """
    policy = policy.configured(builder.pricing)
    forecaster_of = builder.tonight(mapper)
    sales_end = end_of_sales(history)
    shards = history.shards(*couplings(CONSTRAINTS, builder.keys))

    def live_shard(rows: np.ndarray) -> LiveShard:
        shard = history.take(rows)
        outlooks = builder.take(rows, shard.sales)
        forecaster = forecaster_of(rows)
        if not limits.given:
            outlooks = outlooks.narrowed()
        if not wants_forecast_table:  # That has the same periods for all series.
            forecaster = forecaster.up_to(outlooks.max_horizons or builder.horizons)
        return LiveShard(
            champion=name,
            policy=policy,
            builder=outlooks,
            forecaster=forecaster,
            inventory=shard.inventory,
            sales_end=sales_end,
            wants_forecast_table=wants_forecast_table,
        )

    if not limits.given:
        return in_shards(decide_shard, live_shard, shards, mapper), {}
    claims = in_shards(partial(claim_shard, limits), live_shard, shards, mapper)
    allotment, uses = allot(limits, join_claims(claims, history.series))

    def allotted_shard(rows: np.ndarray) -> LiveShard:
        return replace(live_shard(rows), allotment=take(allotment, rows))

    return in_shards(decide_shard, allotted_shard, shards, mapper), uses


def _join_shards(
    parts: Iterable[tuple[np.ndarray, ShardOrders]], write_forecasts: TableWriter | None
) -> ShardOrders:
    """Put the shards' results in the catalog's order. Their forecasts are written as they come."""
    rows = []
    orders = []
    measures = []
    prices = []
    late_orders = []
    purchases = []
    for shard_rows, shard in parts:
        rows.append(shard_rows)
        orders.append(shard.orders)
        measures.append(shard.measures)
        late_orders.append(shard.late_orders)
        purchases.append(shard.purchases)
        if shard.prices is not None:
            prices.append(shard.prices)
        if write_forecasts is not None:
            write_forecasts(shard.forecast_table)
    order = np.argsort(np.concatenate(rows))

    def joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
        """The list is emptied, so that its tables are freed before the next are joined."""
        table = pd.concat(tables, ignore_index=True)
        tables.clear()
        return take(table, order)

    return ShardOrders(
        orders=joined(orders),
        measures=joined(measures),
        prices=joined(prices) if prices else None,
        late_orders=most_overdue(pd.concat(late_orders)),
        purchases=RecentPurchases.sum(purchases),
        forecast_table=None,
    )
