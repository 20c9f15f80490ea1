"""The one way from a demand model and a history to an outlook, and on to a scenario.

Training, the backtest, the incumbent's replay, a backfill and tonight's order all go through it, so
a simulated period's outlook is what `recommend` would have seen on that night.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import torch

from ..core.config_schema import PricingConfig
from ..core.sharding import Mapper, Sharded, gather, take
from ..core.tensors import as_float_tensor
from ..core.trailing import lagged
from ..data.history import History
from ..data.rates import rated_catalog
from ..data.sales_history import SalesHistory
from ..demand.censoring.demand import DemandEstimate, PointInTimeDemand, SmoothedDemand
from ..demand.elasticity.model import PriceResponse
from ..demand.forecast.forecasts import Forecasts
from ..demand.forecast.model import DemandModel
from ..demand.forecast.plans import effective_values
from ..simulate.decision import SeriesKeys
from ..simulate.markets.history import CensoredSales, ReplayedHistory
from ..simulate.outlook import Outlook
from ..simulate.scenario import Scenario
from ..supply.calendars import wait_since_launch
from ..supply.lead_times import fit_supply_model
from ..supply.model import SupplyModel
from .outlooks import build_outlook
from .pricing import elastic_pricing, elastic_response
from .time_split import horizons_needed


@dataclass(frozen=True, kw_only=True)
class OutlookBuilder:
    """A demand model, set to work on a history. Nothing that it builds uses hindsight."""

    history: SalesHistory
    demand: PointInTimeDemand
    model: DemandModel
    supply: SupplyModel
    pricing: PricingConfig

    @staticmethod
    def as_of(
        period: int,
        history: History,
        demand: PointInTimeDemand,
        model: DemandModel,
        pricing: PricingConfig,
    ) -> "OutlookBuilder":
        """With lead times, and costs that are given as rates, as known when `period` began."""
        catalog = rated_catalog(history.sales, period)
        return OutlookBuilder(
            history=SalesHistory(catalog, history.observations),
            demand=demand,
            model=model,
            supply=fit_supply_model(history, period).whole(),
            pricing=pricing,
        )

    @property
    def horizons(self) -> int:
        """Periods ahead that the orders need forecasts for."""
        return horizons_needed(self.history.catalog, self.supply)

    @property
    def response(self) -> PriceResponse | None:
        """The price response that policies believe in; None unless they may set prices."""
        return self.model.response if self.pricing.enabled else None

    @property
    def keys(self) -> SeriesKeys:
        """For the constraints to say which series they couple."""
        response = self.model.response
        group = None if response is None else response.over(self.history.catalog).group
        return SeriesKeys(self.history.series, group)

    def take(self, series: np.ndarray) -> "OutlookBuilder":
        """The builder for those series alone, numbered from 0."""
        return replace(
            self,
            history=self.history.take(series),
            demand=take(self.demand, series),
            supply=take(self.supply, series),
        )

    def forecast_tonight(self, mapper: Mapper = map) -> Forecasts:
        """For every series, from all of the history."""
        return self.model.forecast(self.history, self.demand, self.horizons, mapper)

    def forecast(self, origins: range, series: np.ndarray) -> Forecasts:
        """For some series, at each origin from the periods before it."""
        inputs = self.model.feature_inputs(self.history, self.demand)
        return self.model.forecast_from(origins, series, inputs, self.horizons)

    def forecast_shards(
        self, origins: range, shards: list[np.ndarray], mapper: Mapper
    ) -> Iterator[tuple[np.ndarray, Forecasts]]:
        """As `forecast`, for every series, one shard at a time."""
        inputs = self.model.feature_inputs(self.history, self.demand)
        return self.model.forecast_shards(origins, inputs, shards, self.horizons, mapper)

    def outlook(self, forecasts: Forecasts, origins: range) -> Outlook:
        """The outlook of the forecasts' series, with every period a review.

        `origins` begin with the forecasts' first. Tonight's is `history.periods`.
        """
        outlook = build_outlook(
            self.history, self.demand, self.model, self.supply, forecasts, np.array(origins)
        )
        if self.response is None:
            return outlook
        pricing = elastic_pricing(
            self.history,
            self.demand,
            self.model,
            self.pricing,
            outlook,
            np.ix_(forecasts.series, np.array(origins)),
        )
        return replace(outlook, pricing=pricing)


@dataclass(frozen=True)
class ScenarioBuilder:
    """Sets a builder's outlooks against what really happened, as far as hindsight can tell."""

    outlooks: OutlookBuilder
    demand: Sharded[SmoothedDemand]
    """What is replayed. Scenarios end where it does."""
    response: PriceResponse | None
    """The simulated customers'. It may differ from the one that policies believe in."""

    def shards(self) -> list[np.ndarray]:
        """Products that are related under either response share a shard."""
        history = self.outlooks.history
        responses = (self.outlooks.response, self.response)
        groups = [response.over(history.catalog).group for response in responses if response]
        return history.shards(*groups)

    def scenario(self, forecasts: Forecasts, among: np.ndarray) -> Scenario:
        """The scenario of the forecasts' series, from their first origin on.

        Only the series `among` are read: the forecasts' and their relatives, in rising order.
        """
        builder = self.outlooks.take(among)
        history = builder.history
        demand = self.demand.take(among)
        series = np.searchsorted(among, forecasts.series)
        stop = min(forecasts.first + forecasts.mean.shape[1], demand.sales.shape[1])
        origins = range(forecasts.first, stop)
        outlook = builder.outlook(replace(forecasts, series=series), origins)

        cells = np.ix_(series, np.array(origins))
        age = torch.as_tensor(np.array(origins) - history.observations.launch[series, None] - 1)
        # A new series' demand counts once an order can have met it.
        reachable = (age >= outlook.terms.median_lead_time).numpy()

        def censored(estimate: DemandEstimate) -> CensoredSales:
            lost_sales = estimate.lost_sales[cells]
            lost_sales = replace(lost_sales, mean=lost_sales.mean * reachable)
            return CensoredSales(estimate.sales[cells] * reachable, lost_sales)

        process = ReplayedHistory(
            channels=tuple(map(censored, demand.channels or [demand])),
            price=as_float_tensor(effective_values(history, "price", history.periods)[cells]),
            unit_cost=as_float_tensor(
                effective_values(history, "unit_cost", history.periods)[cells]
            ),
        )
        if outlook.pricing is not None:
            assert self.response is not None
            process = replace(process, response=elastic_response(history, self.response, cells))
        on_hand = history.observations.on_hand
        if on_hand is None:
            on_hand = np.full_like(history.observations.units, np.nan)
        return Scenario(
            members=forecasts.series,
            outlook=outlook.with_reviews(wait_since_launch(age, outlook.terms.review_period)),
            process=process,
            on_hand=as_float_tensor(lagged(on_hand, 1)[cells]),
        )

    def scenarios(
        self, forecasts: Iterable[tuple[np.ndarray, Forecasts]], *, as_one: bool
    ) -> Iterator[Scenario]:
        """A scenario for each of the `shards` and its forecasts, or all of them `as_one`."""
        if as_one:
            series = self.outlooks.history.series
            forecasts = Sharded.of(gather(forecasts, series), series)
        return (self.scenario(part, rows) for rows, part in forecasts)

    def forecast_scenarios(
        self, origins: range, mapper: Mapper, *, as_one: bool
    ) -> Iterator[Scenario]:
        """As `scenarios`, for a stored model whose forecasts have yet to be made."""
        forecasts = self.outlooks.forecast_shards(origins, self.shards(), mapper)
        return self.scenarios(forecasts, as_one=as_one)
