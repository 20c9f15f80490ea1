"""What the demand model knows about a series at an origin, for one horizon.

Origin t is the moment before period t; horizon 0 is period t itself. Quantities are divided by
the series' recent level, so that one model serves slow and fast movers.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core.config_schema import MAX_PERIODS_AHEAD
from ...core.trailing import decayed_mean, decayed_sum, lagged, last_seen, ratio, window_mean
from ...data.observations import Observations
from ...data.sales_history import SalesHistory
from .dates import date_features
from .inputs import FeatureInputs, Pace, weigh_sales
from .kalman import kalman_filter
from .plans import Reach, extended, in_force, usual_price

LABELS = ("category", "brand", "location")
_OPTIONAL = ("price", "promo", "views", "competitor_price")


@dataclass(frozen=True)
class FeatureSchema:
    """Fixes the columns, so that a saved model reads newer data as it read its own."""

    holidays: str | None
    fields: tuple[str, ...]
    price_reach: int
    promo_reach: int
    """The horizons at which the trees can read a plan."""
    labels: dict[str, tuple[str, ...]]
    kalman: float | None = None
    """The signal-to-noise ratio with which a series' own past is smoothed, if it is."""
    planned_share: float | None = None
    """Of the series, those that had plans in training. None for trees of format 1, which cannot be
    told that a plan is unknown, and are told that nothing changes."""

    def reach(self, observations: Observations) -> Reach:
        """How far ahead each series' plans are known, and can be read."""
        known = Reach.of(observations)
        return Reach(known.price.clip(max=self.price_reach), known.promo.clip(max=self.promo_reach))


@dataclass(frozen=True)
class Rows:
    series: np.ndarray
    origin: np.ndarray
    horizon: np.ndarray

    @property
    def target(self) -> np.ndarray:
        return self.origin + self.horizon

    def __getitem__(self, chosen: np.ndarray | slice) -> "Rows":
        return Rows(self.series[chosen], self.origin[chosen], self.horizon[chosen])

    def __len__(self) -> int:
        return len(self.series)


def choose_schema(history: SalesHistory, holidays: str | None) -> FeatureSchema:
    labels = {name: tuple(sorted(set(history.catalog.products[name]))) for name in LABELS}
    return FeatureSchema(
        holidays=holidays,
        fields=tuple(name for name in _OPTIONAL if getattr(history.observations, name) is not None),
        price_reach=MAX_PERIODS_AHEAD * (history.observations.price is not None),
        promo_reach=MAX_PERIODS_AHEAD * (history.observations.promo is not None),
        labels={name: values for name, values in labels.items() if len(values) > 1},
        planned_share=Reach.of(history.observations).planned_share,
    )


class Features:
    def __init__(self, feature_inputs: FeatureInputs, schema: FeatureSchema, horizons: int) -> None:
        history, self.neutral_demand = feature_inputs.neutral()
        self.history = history
        self.demand = feature_inputs.demand.units
        self.schema = schema
        self._beyond_cap = feature_inputs.beyond_cap
        self.reach = schema.reach(history.observations)
        self._lift = feature_inputs.lift(horizons, self.reach)
        self.horizons = horizons
        self.length = history.periods + horizons
        self.weeks = history.calendar.weeks
        self.level = self._level()
        self.at_origin: dict[str, np.ndarray] = {}
        self.at_target: dict[str, np.ndarray] = {}
        self.seasons: dict[str, tuple[np.ndarray, np.ndarray]] = {}
        self._add_own_past()
        self._add_groups(feature_inputs.paces)
        self._add_drivers()
        self.dates = date_features(history.calendar, self.length, schema.holidays)
        self.codes = {
            name: pd.Index(values).get_indexer(history.catalog.products[name])
            for name, values in schema.labels.items()
        }

    def columns(self, rows: Rows, shown: Reach | None = None) -> dict[str, np.ndarray]:
        """`shown` has a reach for each row, in place of its series' own."""
        series = rows.series
        origin = rows.origin
        target = rows.target
        columns = {"horizon": rows.horizon}
        columns |= {name: values[series, origin] for name, values in self.at_origin.items()}
        columns |= {name: values[target] for name, values in self.dates.items()}
        columns |= {name: codes[series] for name, codes in self.codes.items()}
        within_a_year = rows.horizon < self.history.calendar.per_year - self.weeks(2)
        for name, (then, base) in self.seasons.items():
            change = ratio(then[series, target], base[series, origin])
            columns[name] = np.where(within_a_year, change, np.nan)
        if self.history.calendar.period == "day":
            latest = target - 7 * (rows.horizon // 7 + 1)
            for name in ("same_weekday_last", "same_weekday_mean"):
                value = self.at_target[name][series, latest.clip(0)] / self.level[series, origin]
                columns[name] = np.where(latest >= 0, value, np.nan)
        shown = shown or Reach(self.reach.price[series], self.reach.promo[series])
        return columns | self._plans(rows, shown)

    def outcome(self, rows: Rows) -> np.ndarray:
        """What each row is to forecast: as in `neutral_demand`, but with a spike in full."""
        cells = rows.series, rows.target
        return self.neutral_demand[cells] * (
            1 if self._beyond_cap is None else self._beyond_cap[cells]
        )

    def _plans(self, rows: Rows, shown: Reach) -> dict[str, np.ndarray]:
        """NaN beyond the plans' reach."""
        schema = self.schema
        assumes = schema.planned_share is None
        columns = {}
        if schema.price_reach:
            last_known = (rows.origin + np.minimum(rows.horizon, shown.price - 1)).clip(0)
            price = self.at_target["price"][rows.series, last_known]
            planned = ratio(price, self.usual[rows.series, rows.origin])
            told = rows.horizon < (schema.price_reach if assumes else shown.price)
            columns["price_ratio"] = np.where(told, planned, np.nan)
        if schema.promo_reach:
            for name, lag in (("promo", 0), ("promo_before", 1)):
                known = rows.horizon - lag < shown.promo
                planned = self.at_target["promo"][rows.series, (rows.target - lag).clip(0)]
                told = rows.horizon - lag < schema.promo_reach if assumes else known
                columns[name] = np.where(told, planned * known, np.nan)
        return columns

    def lift(self, rows: Rows) -> np.ndarray | float:
        """The factor from a forecast of `neutral_demand` to one of demand."""
        return 1.0 if self._lift is None else self._lift[rows.series, rows.origin, rows.horizon]

    def _level(self) -> np.ndarray:
        """Recent demand per period, kept off zero by a quarter of a unit of pretend sales."""
        counted = 1.0 * ~np.isnan(self.neutral_demand)
        half_life = max(self.weeks(8), 3)
        total = decayed_sum(self.neutral_demand, half_life)
        return (total + 0.25) / (decayed_sum(counted, half_life) + 0.01).clip(0.25)

    def _add_own_past(self) -> None:
        demand = self.neutral_demand
        level = self.level
        history = self.history
        if self.schema.kalman is not None:
            demand = np.where(np.isnan(demand), np.nan, kalman_filter(demand, self.schema.kalman))
        last = extended(demand, history.periods + 1)
        add = self.at_origin
        add["level"] = level
        for lag in (1, 2, 3, 4):
            add[f"lag_{lag}"] = lagged(last, lag) / level
        for weeks in (1, 2, 4, 16, 40):
            add[f"decayed_mean_{weeks}w"] = decayed_mean(demand, self.weeks(weeks)) / level
        for weeks in (4, 13, 52):
            add[f"mean_{weeks}w"] = window_mean(demand, self.weeks(weeks)) / level
        demand = self.neutral_demand
        half_life = self.weeks(16)
        add["typical"] = decayed_mean(np.sqrt(demand), max(self.weeks(8), 3)) ** 2 / level
        before = level[:, :-1]
        add["volatility"] = ratio(
            decayed_sum(np.abs(demand - before), half_life),
            decayed_sum(np.where(np.isnan(demand), 0, np.sqrt(before)), half_life),
        )
        add["zero_share"] = decayed_mean(np.where(np.isnan(demand), np.nan, demand == 0), half_life)
        period = np.arange(history.periods + 1.0)
        add["since_sale"] = period - last_seen(np.where(demand > 0, period[:-1], np.nan))
        add["age"] = (period - history.observations.launch[:, None]).clip(0, self.weeks(30))
        unseen = np.where(history.observations.listed, np.isnan(demand), np.nan)
        add["unseen_share"] = decayed_mean(unseen, self.weeks(4))
        if history.calendar.period == "day":
            weekly = np.full_like(demand, np.nan)
            for weekday in range(7):
                weekly[:, weekday::7] = decayed_mean(demand[:, weekday::7], 6)[:, 1:]
            self.at_target |= {"same_weekday_last": demand, "same_weekday_mean": weekly}

    def _add_groups(self, paces: dict[str, Pace]) -> None:
        """Each series' own season, and the momentum and season of the groups that it is in."""
        sold, usual = weigh_sales(self.history.calendar, self.neutral_demand)
        for name, pace in ({"own": Pace.of(sold, usual, np.arange(len(sold)))} | paces).items():
            index = pace.index
            group = pace.group
            recent = decayed_mean(index, max(self.weeks(8), 3))
            if name != "own":
                momentum = ratio(decayed_mean(index, self.weeks(1)), recent)
                self.at_origin |= {
                    f"{name}_recent": recent[group],
                    f"{name}_momentum": momentum[group],
                }
            base = self._earlier_years(recent)[group]
            around = window_mean(index, 2 * self.weeks(2) + 1)[:, 1:]
            self.seasons[f"{name}_season"] = self._earlier_years(index)[group], base
            self.seasons[f"{name}_season_smooth"] = (
                self._earlier_years(around, self.weeks(2))[group],
                base,
            )

    def _earlier_years(self, values: np.ndarray, later: int = 0) -> np.ndarray:
        """For each period, the mean over the same period (plus `later`) of up to three years."""
        year = self.history.calendar.per_year
        padded = extended(values, self.length)
        years = np.stack([lagged(padded, back * year - later) for back in (1, 2, 3)])
        return ratio(np.nansum(years, axis=0), (~np.isnan(years)).sum(axis=0))

    def _add_drivers(self) -> None:
        history = self.history
        fields = self.schema.fields
        add = self.at_origin

        def past(name: str) -> np.ndarray:
            values = getattr(history.observations, name)
            return (
                np.full_like(self.neutral_demand, np.nan) if values is None else values[:, :periods]
            )

        periods = history.periods
        self.usual = usual_price(history)
        if "price" in fields:
            self.at_target["price"] = in_force(history, "price", self.length)
            add["last_price_ratio"] = ratio(last_seen(past("price")), self.usual)
            long_run = decayed_mean(past("price"), self.weeks(26))
            add["price_drift"] = ratio(self.usual, long_run)
        if "promo" in fields:
            promo = (
                past("promo") if history.observations.promo is None else history.observations.promo
            )
            self.at_target["promo"] = promo = np.nan_to_num(extended(promo, self.length))
            promo = promo[:, :periods]
            add["last_promo"] = last_seen(promo)
            add["promo_share"] = decayed_mean(promo, self.weeks(8))
            for name, cells, weeks in (("quiet", promo == 0, 6), ("promo", promo > 0, 26)):
                mean = decayed_mean(np.where(cells, self.neutral_demand, np.nan), self.weeks(weeks))
                add[f"{name}_level"] = mean / self.level
        if "views" in fields:
            usual_views = decayed_mean(past("views"), self.weeks(8))
            add["last_views"] = ratio(last_seen(past("views")), usual_views)
            add["recent_views"] = ratio(decayed_mean(past("views"), self.weeks(2)), usual_views)
        if "competitor_price" in fields:
            add["competitor_ratio"] = ratio(last_seen(past("competitor_price")), self.usual)
