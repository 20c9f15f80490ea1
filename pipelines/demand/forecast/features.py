"""The features of a row: what is known about a series at an origin, for one horizon.

Quantities are divided by the series' recent level, so that one model serves slow and fast movers.
Stored models read the columns by position, and users see their names: neither may change.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core.trailing import decayed_mean, decayed_sum, lagged, last_seen, ratio, window_mean
from .dates import date_features
from .inputs import FeatureInputs, SalesIndex
from .kalman import kalman_filter
from .plans import PlanHorizon, effective_values, pad_or_cut, usual_price
from .rows import ForecastRows
from .schema import FeatureSchema

Columns = dict[str, np.ndarray]

_PRIOR_UNITS = 0.25
"""Sales that are added to every series' past, to keep its level off zero."""


@dataclass(frozen=True)
class _Season:
    """A sales index in earlier years. A row's feature is its target's over its origin's."""

    at_target: np.ndarray
    """Groups x periods."""
    at_origin: np.ndarray
    """Groups x origins."""
    group: np.ndarray
    """Each series' row of those."""


class Features:
    """The features of some series at every origin, from which `columns` picks any rows'."""

    def __init__(
        self,
        inputs: FeatureInputs,
        schema: FeatureSchema,
        horizons: int,
        needed: np.ndarray | None = None,
    ) -> None:
        history, neutral_demand = inputs.neutral()
        self.schema = schema
        self.horizons = horizons
        self.needed = np.full(history.series, horizons) if needed is None else needed.astype(int)
        """Per series: the horizons that it is trained and forecast for; at most `horizons`."""
        self.common_horizons = int(self.needed.min())
        """The horizons that all series need."""
        self.history = history
        """With a price response, its regular prices stand at their anchors."""
        self.demand = inputs.demand.units
        """Series x periods: point-in-time demand, NaN where unobserved."""
        self.neutral_demand = neutral_demand
        """The same with spikes capped, and without the effect of regular prices."""
        self.plan_horizon = schema.plan_horizon(history.observations)
        self._spike_ratio = inputs.spike_ratio
        self._price_effect = inputs.price_effect(horizons, self.plan_horizon)
        self._length = history.periods + horizons
        self._weeks = history.calendar.weeks
        self._level_half_life = max(self._weeks(8), 3)
        self.level = self._level()
        """Series x origins: recent neutral demand per period. It is always positive."""
        self.at_origin: Columns = {}
        """The features that are the same at every horizon, each series x origins."""
        self._by_period: Columns = {}
        self._seasons: dict[str, _Season] = {}
        self._usual_price = usual_price(history)
        self._add_lags_and_means()
        self._add_demand_pattern()
        self._add_sales_indices(inputs.sales_indices(neutral_demand))
        self._add_optional_fields()
        self._dates = date_features(history.calendar, self._length, schema.holidays)
        self._label_codes = {
            name: pd.Index(values).get_indexer(history.catalog.products[name])
            for name, values in schema.labels.items()
        }

    def columns(self, rows: ForecastRows, shown: PlanHorizon | None = None) -> Columns:
        """Return each feature's value for each row; NaN where it is unknown.

        `shown` gives each row a plan horizon in place of its series' own.
        """
        series = rows.series
        target = rows.target
        if shown is None:
            shown = PlanHorizon(
                price=self.plan_horizon.price[series], promo=self.plan_horizon.promo[series]
            )
        columns = {"horizon": rows.horizon}
        columns |= {name: values[series, rows.origin] for name, values in self.at_origin.items()}
        columns |= {name: values[target] for name, values in self._dates.items()}
        columns |= {name: codes[series] for name, codes in self._label_codes.items()}
        columns |= self._season_columns(rows)
        if self.history.calendar.period == "day":
            columns |= self._weekday_columns(rows)
        if self.schema.max_price_horizon:
            columns["price_ratio"] = self._planned_price(rows, shown.price)
        if self.schema.max_promo_horizon:
            columns["promo"] = self._planned_promo(rows, shown.promo, lag=0)
            columns["promo_before"] = self._planned_promo(rows, shown.promo, lag=1)
        return columns

    def is_forecast_from(self, rows: ForecastRows, origins: range) -> np.ndarray:
        """Return whether each row's target is one that its series needs from any of `origins`."""
        stop = origins.stop + self.needed[rows.series] - 1 if origins else 0
        return (rows.target >= origins.start) & (rows.target < stop)

    def outcome(self, rows: ForecastRows) -> np.ndarray:
        """Return what each row is to forecast: its neutral demand, but with a spike in full."""
        capped = self.neutral_demand[rows.series, rows.target]
        if self._spike_ratio is None:
            return capped
        return capped * self._spike_ratio[rows.series, rows.target]

    def has_outcome(self, rows: ForecastRows, stop: int) -> np.ndarray:
        """Return whether each row has a past to forecast from, and an outcome before `stop`."""
        outcome = self.neutral_demand[rows.series, rows.target.clip(max=stop - 1)]
        launched = rows.origin > self.history.observations.launch[rows.series]
        return launched & (rows.target < stop) & ~np.isnan(outcome)

    def price_effect(self, rows: ForecastRows) -> np.ndarray | float:
        """Return each row's factor from neutral demand to demand at the expected prices."""
        if self._price_effect is None:
            return 1.0
        return self._price_effect[rows.series, rows.origin, rows.horizon]

    def _season_columns(self, rows: ForecastRows) -> Columns:
        """Return the change from origin to target in earlier years, if the origin had seen it."""
        target = rows.target
        within_a_year = rows.horizon < self.history.calendar.per_year - self._weeks(2)
        columns = {}
        for name, season in self._seasons.items():
            group = season.group[rows.series]
            change = ratio(season.at_target[group, target], season.at_origin[group, rows.origin])
            columns[name] = np.where(within_a_year, change, np.nan)
        return columns

    def _weekday_columns(self, rows: ForecastRows) -> Columns:
        """Return demand on the target's weekday, as of the last such day before the origin."""
        latest = rows.target - 7 * (rows.horizon // 7 + 1)
        level = self.level[rows.series, rows.origin]
        columns = {}
        for name in ("same_weekday_last", "same_weekday_mean"):
            relative = self._by_period[name][rows.series, latest.clip(0)] / level
            columns[name] = np.where(latest >= 0, relative, np.nan)
        return columns

    def _planned_price(self, rows: ForecastRows, shown: np.ndarray) -> np.ndarray:
        """Return the target's price over the usual one; NaN beyond the plan horizon."""
        last_known = (rows.origin + np.minimum(rows.horizon, shown - 1)).clip(0)
        price = self._by_period["price"][rows.series, last_known]
        relative = ratio(price, self._usual_price[rows.series, rows.origin])
        readable = self.schema.max_price_horizon if self.schema.planned_share is None else shown
        return np.where(rows.horizon < readable, relative, np.nan)

    def _planned_promo(self, rows: ForecastRows, shown: np.ndarray, lag: int) -> np.ndarray:
        """Return the promotion `lag` periods before the target; NaN beyond the plan horizon."""
        horizon = rows.horizon - lag
        promo = self._by_period["promo"][rows.series, (rows.target - lag).clip(0)]
        known_promo = np.where(horizon < shown, promo, 0.0)
        readable = self.schema.max_promo_horizon if self.schema.planned_share is None else shown
        return np.where(horizon < readable, known_promo, np.nan)

    def _level(self) -> np.ndarray:
        observed = (~np.isnan(self.neutral_demand)).astype(float)
        units = decayed_sum(self.neutral_demand, self._level_half_life)
        periods = decayed_sum(observed, self._level_half_life)
        return (units + _PRIOR_UNITS) / (periods + 0.01).clip(0.25)

    def _add_lags_and_means(self) -> None:
        """Add the series' level, last periods and moving averages, Kalman-filtered if asked."""
        demand = self.neutral_demand
        if self.schema.signal_to_noise is not None:
            filtered = kalman_filter(demand, self.schema.signal_to_noise)
            demand = np.where(np.isnan(demand), np.nan, filtered)
        by_origin = pad_or_cut(demand, self.history.periods + 1)
        level = self.level
        self.at_origin["level"] = level
        for lag in (1, 2, 3, 4):
            self.at_origin[f"lag_{lag}"] = lagged(by_origin, lag) / level
        for weeks in (1, 2, 4, 16, 40):
            mean = decayed_mean(demand, self._weeks(weeks))
            self.at_origin[f"decayed_mean_{weeks}w"] = mean / level
        for weeks in (4, 13, 52):
            self.at_origin[f"mean_{weeks}w"] = window_mean(demand, self._weeks(weeks)) / level

    def _add_demand_pattern(self) -> None:
        """Add how volatile, intermittent and old the series is, and its demand by weekday."""
        demand = self.neutral_demand
        observations = self.history.observations
        unobserved = np.isnan(demand)
        half_life = self._weeks(16)
        prior_level = self.level[:, :-1]
        origin = np.arange(self.history.periods + 1.0)
        self.at_origin |= {
            # The mean of square roots, squared, is moved little by a spike.
            "typical": decayed_mean(np.sqrt(demand), self._level_half_life) ** 2 / self.level,
            # The level's absolute error, over the standard deviation of Poisson demand.
            "volatility": ratio(
                decayed_sum(np.abs(demand - prior_level), half_life),
                decayed_sum(np.where(unobserved, 0, np.sqrt(prior_level)), half_life),
            ),
            "zero_share": decayed_mean(np.where(unobserved, np.nan, demand == 0), half_life),
            "since_sale": origin - last_seen(np.where(demand > 0, origin[:-1], np.nan)),
            "age": (origin - observations.launch[:, None]).clip(0, self._weeks(30)),
            "unseen_share": decayed_mean(
                np.where(observations.listed, unobserved, np.nan), self._weeks(4)
            ),
        }
        if self.history.calendar.period == "day":
            weekday_mean = np.full_like(demand, np.nan)
            for weekday in range(7):
                weekday_mean[:, weekday::7] = decayed_mean(demand[:, weekday::7], 6)[:, 1:]
            self._by_period |= {"same_weekday_last": demand, "same_weekday_mean": weekday_mean}

    def _add_sales_indices(self, indices: dict[str, SalesIndex]) -> None:
        """Add each series' own season, and the momentum and season of the groups that it is in."""
        two_weeks = self._weeks(2)
        for name, index in indices.items():
            group = index.group
            recent = decayed_mean(index.values, self._level_half_life)
            if name != "own":
                momentum = ratio(decayed_mean(index.values, self._weeks(1)), recent)
                self.at_origin[f"{name}_recent"] = recent[group]
                self.at_origin[f"{name}_momentum"] = momentum[group]
            at_origin = self._earlier_years(recent)
            self._seasons[f"{name}_season"] = _Season(
                at_target=self._earlier_years(index.values), at_origin=at_origin, group=group
            )
            # A trailing mean that is read two weeks later is a centred one.
            trailing = window_mean(index.values, 2 * two_weeks + 1)[:, 1:]
            self._seasons[f"{name}_season_smooth"] = _Season(
                at_target=self._earlier_years(trailing, two_weeks), at_origin=at_origin, group=group
            )

    def _earlier_years(self, values: np.ndarray, later: int = 0) -> np.ndarray:
        """Return, per period, the mean of the same period (plus `later`) in up to three years."""
        year = self.history.calendar.per_year
        total = np.zeros((len(values), self._length))
        count = np.zeros(total.shape, np.int8)
        for lag in (year - later, 2 * year - later, 3 * year - later):
            earlier = values[:, : max(self._length - lag, 0)]
            periods = slice(lag, lag + earlier.shape[1])
            is_known = ~np.isnan(earlier)
            total[:, periods] += np.where(is_known, earlier, 0)
            count[:, periods] += is_known
        return ratio(total, count)

    def _add_optional_fields(self) -> None:
        """Add the features of the prices, promotions and page views that the schema names."""
        fields = self.schema.fields
        if "price" in fields:
            price = self._past("price")
            self._by_period["price"] = effective_values(self.history, "price", self._length)
            self.at_origin |= {
                "last_price_ratio": ratio(last_seen(price), self._usual_price),
                "price_drift": ratio(self._usual_price, decayed_mean(price, self._weeks(26))),
            }
        if "promo" in fields:
            self._add_promotions()
        if "views" in fields:
            views = self._past("views")
            usual_views = decayed_mean(views, self._weeks(8))
            self.at_origin |= {
                "last_views": ratio(last_seen(views), usual_views),
                "recent_views": ratio(decayed_mean(views, self._weeks(2)), usual_views),
            }
        if "competitor_price" in fields:
            competitor_price = last_seen(self._past("competitor_price"))
            self.at_origin["competitor_ratio"] = ratio(competitor_price, self._usual_price)

    def _add_promotions(self) -> None:
        """Add how often the series is promoted, and how it sells with a promotion and without."""
        self._by_period["promo"] = np.nan_to_num(pad_or_cut(self._field("promo"), self._length))
        promo = self._by_period["promo"][:, : self.history.periods]
        quiet_demand = np.where(promo == 0, self.neutral_demand, np.nan)
        promoted_demand = np.where(promo > 0, self.neutral_demand, np.nan)
        self.at_origin |= {
            "last_promo": last_seen(promo),
            "promo_share": decayed_mean(promo, self._weeks(8)),
            "quiet_level": decayed_mean(quiet_demand, self._weeks(6)) / self.level,
            "promo_level": decayed_mean(promoted_demand, self._weeks(26)) / self.level,
        }

    def _field(self, name: str) -> np.ndarray:
        """Return a field of the observations with its plans; all NaN if the files now lack it."""
        values = getattr(self.history.observations, name)
        return np.full_like(self.neutral_demand, np.nan) if values is None else values

    def _past(self, name: str) -> np.ndarray:
        """Return series x periods: a field without its plans."""
        return self._field(name)[:, : self.history.periods]
