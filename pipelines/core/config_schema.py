"""The tables and keys of backstock.toml, with their defaults and ranges.

Those of a source are in source_schema.py. docs/config.md gives each key's meaning. Durations
are in periods unless their name has a unit.
"""

import re
from datetime import datetime
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    Field,
    field_serializer,
    model_validator,
)

from .calendar import Period
from .cron import check_cron, next_fire_time
from .redaction import without_secrets
from .source_schema import HistorySource, Source, StockSource, Table, check_home_folder, named_zone

MAX_PERIODS_AHEAD = 400
"""The longest lead time or review period that is accepted."""
MAX_HOLDING_RATE = 4.0
"""Fresh goods can cost a few times their value a year to hold. A higher rate is a percentage."""
HOLDING_RATE_CURE = (
    "Write a year's holding as a share of the unit cost: 0.25 for 25%. If holding does cost over "
    f"{MAX_HOLDING_RATE:g} times the unit cost a year, give it per unit and period as holding_cost."
)

Amount = Annotated[float, Field(ge=0, le=1e12, allow_inf_nan=False)]
Margin = Annotated[float, Field(ge=0, lt=1)]


class Defaults(Table):
    """`[defaults]`: the costs and order rules of a product that has none of its own."""

    price: Amount | None = None
    unit_cost: Amount | None = None
    holding_cost: Amount | None = None
    margin: Annotated[float, Field(gt=0, le=1)] | None = None
    holding_rate: Annotated[float, Field(gt=0, le=MAX_HOLDING_RATE)] | None = None
    stockout_cost: Amount | None = None
    order_cost: Amount = 0.0
    lead_time: Annotated[int, Field(ge=0, le=MAX_PERIODS_AHEAD)] | None = None
    review_period: Annotated[int, Field(ge=1, le=MAX_PERIODS_AHEAD)] = 1
    pack_size: Annotated[int, Field(ge=1)] = 1
    min_order: Amount = 0.0
    max_stock: Amount | None = None
    max_order: Amount | None = None
    volume: Amount | None = None
    shipping_cost: Amount = 0.0
    min_price: Amount | None = None
    max_price: Amount | None = None
    min_margin: Margin | None = None

    @model_validator(mode="after")
    def _check_price_range(self) -> Self:
        if self.max_price is not None and (self.min_price or 0) > self.max_price:
            raise ValueError("min_price is above max_price")
        return self


class ForecastConfig(Table):
    """`[forecast]`: how demand is corrected for stockouts, and how it is forecast."""

    holidays: str | None = None
    smoothing: Literal["none", "kalman"] = "none"
    grid_search: bool = False
    infer_stockouts: bool = True


class PoliciesConfig(Table):
    """`[policies]`: which policies compete. By default, those that suit the data do."""

    candidates: Annotated[list[str], Field(min_length=1)] | None = None


class UcbSspConfig(Table):
    """`[pricing.ucb_ssp]`: which products get price experiments, and how boldly they explore."""

    skus: list[str] = []
    categories: list[str] = []
    beyond_seen: bool = False
    demand: Literal["linear", "exponential"] = "exponential"
    gamma: Annotated[float, Field(ge=0, le=1000)] = 1.0
    kappa: Annotated[float, Field(gt=0, le=1e9)] = 10.0


class PricingConfig(Table):
    """`[pricing]`: whether prices are recommended, and the rules that they must keep."""

    enabled: bool = False
    max_change: Annotated[float, Field(ge=0, le=1)] = 0.10
    min_margin: Margin = 0.0
    review_period: Annotated[int, Field(ge=1, le=MAX_PERIODS_AHEAD)] = 1
    endings: Annotated[list[Amount], Field(max_length=10)] = []
    beyond_seen: bool = False
    find_groups: bool = True
    ucb_ssp: UcbSspConfig = UcbSspConfig()

    @model_validator(mode="after")
    def _check_endings(self) -> Self:
        if any(round(ending, 2) != ending for ending in self.endings):
            raise ValueError("endings have at most two decimals, as in [0.49, 0.99]")
        return self


class SegmentsConfig(Source):
    """`[segments]`: prices for single and volume buyers.

    Without a source of its own, it reads the history's order lines.
    """

    top: Annotated[int, Field(ge=1, le=10_000)] = 20
    min_orders: Annotated[int, Field(ge=20)] = 200
    volume_from: Annotated[int, Field(ge=2)] | None = None
    back_orders: bool = False
    method: Literal["exact", "q_learning"] = "exact"

    def _check_origin(self) -> None:
        has_own_source = bool(self.model_fields_set & set(Source.model_fields))
        if has_own_source:
            super()._check_origin()


class LimitsConfig(Table):
    """`[limits]`: the capacities that the whole catalog shares."""

    budget: Amount | None = None
    units: Amount | None = None
    arrivals: Amount | None = None
    volume: Amount | None = None

    @property
    def given(self) -> dict[str, float]:
        """The limits that are set, by name."""
        return {name: limit for name, limit in self if limit is not None}


NO_LIMITS = LimitsConfig()


class BacktestConfig(Table):
    """`[backtest]`: its length, its starting stock, and the value of the stock left at its end."""

    periods: Annotated[int, Field(ge=2)] | None = None
    start: Literal["warm", "on_hand", "empty"] = "warm"
    salvage: Annotated[float, Field(ge=0, le=1)] = 1.0


class ComputeConfig(Table):
    """`[compute]`: the Dask cluster, the device that networks train on, and the scratch space."""

    workers: Annotated[int, Field(ge=1, le=256)] | None = None
    scheduler: str | None = None
    device: Annotated[str, Field(pattern=r"^(auto|cpu|cuda(:\d+)?)$")] = "auto"
    store: str | None = None

    @model_validator(mode="after")
    def _check_cluster(self) -> Self:
        if self.scheduler is not None and not re.fullmatch(r"(tcp|tls)://\S+:\d+", self.scheduler):
            raise ValueError('scheduler is an address such as "tcp://127.0.0.1:8786"')
        if self.store is not None and "://" not in self.store:
            raise ValueError('store is a URL such as "s3://bucket/folder" or "file:///scratch"')
        if self.scheduler and self.workers:
            raise ValueError("give workers for a local cluster or scheduler for another, not both")
        return self

    @field_serializer("store")
    def _serialize_store(self, store: str | None) -> str | None:
        return None if store is None else without_secrets(store)


class ScheduleConfig(Table):
    """`[schedule]`: when a deployed retrain runs."""

    cron: str = "0 2 * * *"
    timezone: str = "UTC"

    @model_validator(mode="after")
    def _check_schedule(self) -> Self:
        named_zone(self.timezone)
        check_cron(self.cron)
        return self

    def next_time(self) -> datetime:
        """Return the time of the next scheduled retrain, in the schedule's time zone."""
        return next_fire_time(self.cron, datetime.now(ZoneInfo(self.timezone)))


class RunsConfig(Table):
    """`[runs]`: how many runs are kept, how one becomes the champion, and how long it may take."""

    keep: Annotated[int, Field(ge=1)] = 30
    promote: Literal["on_evidence", "by_hand"] = "on_evidence"
    timeout_minutes: Annotated[float, Field(gt=0, le=1e6)] = 720.0


class ConfigSchema(Table):
    """Everything that backstock.toml may hold."""

    period: Period
    name: Annotated[str, Field(pattern=r"^\w([\w .-]{0,58}\w)?$")] | None = None
    workspace: Annotated[str, AfterValidator(check_home_folder)] = "workspace"
    seed: Annotated[int, Field(ge=0, lt=2**31)] = 0
    history: Annotated[list[HistorySource], Field(min_length=1)]
    products: Source | None = None
    stock: StockSource | None = None
    purchase_orders: Source | None = None
    bundles: Source | None = None
    defaults: Defaults = Defaults()
    forecast: ForecastConfig = ForecastConfig()
    policies: PoliciesConfig = PoliciesConfig()
    pricing: PricingConfig = PricingConfig()
    segments: SegmentsConfig | None = None
    limits: LimitsConfig = NO_LIMITS
    backtest: BacktestConfig = BacktestConfig()
    compute: ComputeConfig = ComputeConfig()
    schedule: ScheduleConfig = ScheduleConfig()
    runs: RunsConfig = RunsConfig()
