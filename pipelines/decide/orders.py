"""Tonight's orders and prices: the champion's decision on the newest data."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from ..core.config_schema import NO_LIMITS, LimitsConfig, PricingConfig
from ..core.errors import InputError
from ..core.flags import flag_column, remark_column, warnings_of
from ..core.sharding import Mapper, Sharded, gather, in_shards, take
from ..data.history import History
from ..data.shardable import ShardableHistory
from ..demand.censoring.correction import point_in_time_demand
from ..demand.censoring.demand import PointInTimeDemand
from ..demand.forecast.forecasts import Forecasts
from ..model.builder import OutlookBuilder
from ..model.bundle import ModelBundle
from ..policies.base import Policy
from ..simulate.constraints.limits.shared import SharedLimits
from ..simulate.constraints.registry import CONSTRAINTS
from ..simulate.decision import couplings
from ..supply.lead_times import fit_supply_model
from .flags import flag_lines, flag_prices
from .limits import LimitUse, limit_warnings
from .price_experiments import experiment_warnings
from .shard import LiveShard, ShardOrders, decide_shard
from .staleness import staleness_warnings


@dataclass(frozen=True)
class Tonight:
    """Tonight's decision for the whole catalog."""

    champion: str
    """The name of the policy that made it."""
    orders: pd.DataFrame
    """The lines of orders.csv, one per series."""
    forecasts: Forecasts
    """At the prices that were decided."""
    warnings: list[str]
    period_total: float
    """The units in tonight's orders, plus those already ordered in this period."""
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
) -> Tonight:
    """Forecast with the champion's model, decide with its `policy`, and flag what is doubtful.

    `point_in_time` is the history under the champion's correction, if that is at hand.
    """
    period = history.calendar.period
    if period != champion.period:
        raise InputError(
            f'The champion decides by the {champion.period}, but period = "{period}". '
            "Run `backstock retrain`."
        )
    history = history.take(np.arange(history.series))
    if point_in_time is None:
        point_in_time = point_in_time_demand(history.sales, champion.correction, mapper)
    builder = OutlookBuilder(
        history=history.sales,
        demand=point_in_time,
        model=champion.model,
        supply=fit_supply_model(history),
        pricing=pricing,
    )
    decided = _decide_in_shards(history, builder, champion.name, policy, limits, mapper)

    findings = flag_lines(history, decided.orders.join(decided.measures))
    warnings = staleness_warnings(history.sales, champion, builder.horizons)
    warnings += limit_warnings(decided.limits)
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
        forecasts=decided.forecasts,
        warnings=warnings + warnings_of(findings),
        period_total=float(orders.order_quantity.sum() + decided.measures.placed_now.sum()),
        prices=decided.prices,
        limits=decided.limits,
    )


def _decide_in_shards(
    history: History,
    builder: OutlookBuilder,
    name: str,
    policy: Policy,
    limits: LimitsConfig,
    mapper: Mapper,
) -> ShardOrders:
    """Decide for the whole catalog, in shards that keep coupled series together."""
    forecasts = builder.forecast_tonight(mapper)
    periods_with_sales = np.flatnonzero((history.observations.units > 0).any(axis=0))

    def live_shard(rows: np.ndarray) -> LiveShard:
        return LiveShard(
            builder=builder.take(rows),
            inventory=history.inventory.take(rows),
            forecasts=take(forecasts, rows),
            sales_end=int(periods_with_sales.max(initial=-1)) + 1,
        )

    codes = couplings((*CONSTRAINTS, SharedLimits(limits)), builder.keys)
    shards = history.sales.shards(*codes)
    work = partial(decide_shard, name, policy.configured(builder.pricing), limits)
    return _join_shards(list(in_shards(work, live_shard, shards, mapper)), history.series)


def _join_shards(shards: list[tuple[np.ndarray, ShardOrders]], series: int) -> ShardOrders:
    """Put the shards' results in the catalog's order. Under limits there is only one shard."""

    def table(name: str) -> pd.DataFrame:
        return pd.concat(getattr(shard, name).set_axis(rows) for rows, shard in shards).sort_index()

    _, first = shards[0]
    forecasts = ((rows, replace(shard.forecasts, series=rows)) for rows, shard in shards)
    return ShardOrders(
        orders=table("orders"),
        measures=table("measures"),
        prices=None if first.prices is None else table("prices"),
        forecasts=gather(forecasts, series),
        limits=first.limits,
    )
