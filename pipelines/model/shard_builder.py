"""Build the outlook and the scenario of a few series, from data that are all in memory.

These builders are what `builder.py`'s give for a shard. They are small, and can go to a worker.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import torch

from ..core.config_schema import PricingConfig
from ..core.tensors import as_float_tensor
from ..core.trailing import lagged
from ..data.sales_history import SalesHistory
from ..demand.censoring.demand import DemandEstimate, PointInTimeDemand, SmoothedDemand
from ..demand.elasticity.model import PriceEffects
from ..demand.forecast.ended import has_ended
from ..demand.forecast.forecasts import Forecasts
from ..demand.forecast.model import DemandModel
from ..demand.forecast.plans import effective_values
from ..simulate.markets.history import CensoredSales, ReplayedHistory
from ..simulate.outlook import Outlook
from ..simulate.scenario import Scenario
from ..supply.calendars import wait_since_launch
from ..supply.model import SupplyModel
from .outlooks import build_outlook
from .pricing import elastic_pricing, elastic_response
from .time_split import horizons_needed


@dataclass(frozen=True, kw_only=True)
class ShardOutlookBuilder:
    """A demand model, set to work on some series. Nothing that it builds uses hindsight."""

    rows: np.ndarray
    """The series' rows in the catalog. The other fields number them from 0."""
    history: SalesHistory
    demand: PointInTimeDemand
    model: DemandModel
    effects: PriceEffects | None
    """The price response that policies believe in; None unless they may set prices."""
    supply: SupplyModel
    pricing: PricingConfig
    max_horizons: int | None = None
    """The periods ahead that an outlook keeps of its forecasts; None for all of them."""

    @cached_property
    def ended(self) -> np.ndarray:
        """Series x every origin: whether it had stopped selling."""
        return has_ended(self.history)

    @property
    def horizons(self) -> int:
        """Periods ahead that the orders need forecasts for."""
        return horizons_needed(self.history.catalog, self.supply)

    def narrowed(self) -> "ShardOutlookBuilder":
        """Return a builder of outlooks with only the lead times and horizons of its own series.

        Decisions stay the same, and cost less where another shard has a longer lead time. Outlooks
        that are to be joined, or to share a limit on arrivals or volume, must not be narrowed.
        """
        supply = self.supply.take(np.arange(len(self.rows)))
        horizons = horizons_needed(self.history.catalog, supply)
        return replace(self, supply=supply, max_horizons=horizons)

    def outlook(self, forecasts: Forecasts, origins: range) -> Outlook:
        """Build the outlook of the forecasts' series, with every period a review.

        `forecasts.series` are rows of the catalog, and must be among `rows`. `origins` begin with
        the forecasts' first. Tonight's is `history.periods`.
        """
        forecasts = replace(
            forecasts,
            series=self.positions(forecasts.series),
            mean=forecasts.mean[:, :, : self.max_horizons],
            variance=forecasts.variance[:, :, : self.max_horizons],
        )
        outlook = build_outlook(
            self.history,
            self.demand,
            self.model,
            self.supply,
            forecasts,
            np.array(origins),
            self.ended,
        )
        if self.effects is None:
            return outlook
        pricing = elastic_pricing(
            self.history,
            self.demand,
            self.model.schema,
            self.effects,
            self.pricing,
            outlook,
            np.ix_(forecasts.series, np.array(origins)),
        )
        return replace(outlook, pricing=pricing)

    def positions(self, series: np.ndarray) -> np.ndarray:
        """Return the places among `rows` of those rows of the catalog."""
        positions = np.searchsorted(self.rows, series)
        assert np.array_equal(self.rows[positions], series)
        return positions


@dataclass(frozen=True)
class ShardScenarioBuilder:
    """Sets some series' outlooks against what really happened, as far as hindsight can tell."""

    outlooks: ShardOutlookBuilder
    demand: SmoothedDemand
    """What is replayed. Scenarios end where it does."""
    response: PriceEffects | None
    """The simulated customers'. It may differ from the one that policies believe in."""

    def scenario(self, forecasts: Forecasts) -> Scenario:
        """Build the scenario of the forecasts' series, from their first origin on.

        `forecasts.series` are rows of the catalog, and become the scenario's `members`.
        """
        history = self.outlooks.history
        demand = self.demand
        series = self.outlooks.positions(forecasts.series)
        stop = min(forecasts.first + forecasts.mean.shape[1], demand.sales.shape[1])
        origins = range(forecasts.first, stop)
        outlook = self.outlooks.outlook(forecasts, origins)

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
