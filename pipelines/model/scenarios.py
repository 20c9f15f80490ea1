"""The three scenarios of a retrain, each made from no more series than it needs."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..core.config import Pricing
from ..core.sharding import Sharded, gather, take
from ..core.time_split import TimeSplit
from ..data.history import History
from ..data.rates import rated_catalog
from ..data.sales_history import SalesHistory
from ..demand.censoring.demand import PointInTimeDemand, SmoothedDemand
from ..demand.elasticity.training import PriceResponseFit
from ..demand.forecast.model import DemandModel, Forecasts
from ..demand.forecast.training import DemandFit
from ..simulate.scenario import Scenario
from ..supply.lead_times import SupplyModel, fit_supply_model
from .outlooks import build_outlook, build_scenario
from .pricing import Repricing, reprice

Part = Literal["train", "test", "refit"]


@dataclass(frozen=True)
class Replay:
    """`demand` is replayed; the outlook is what `recommend` would have seen in each period."""

    history: SalesHistory
    point_in_time: PointInTimeDemand
    demand: Sharded[SmoothedDemand]
    model: DemandModel
    suppliers: SupplyModel
    repricing: Repricing | None

    def shards(self) -> list[np.ndarray]:
        responses = (self.repricing.belief, self.repricing.truth) if self.repricing else ()
        return self.history.shards(*(each.over(self.history.catalog).group for each in responses))

    def scenario(self, forecasts: Forecasts, among: np.ndarray) -> Scenario:
        """Of the forecasts' series, which are `among` those, in rising order, that are read."""
        history = self.history.take(among)
        point_in_time = take(self.point_in_time, among)
        own = replace(forecasts, series=np.searchsorted(among, forecasts.series))
        demand = self.demand.take(among)
        suppliers = take(self.suppliers, among)
        stop = min(own.first + own.mean.shape[1], demand.sales.shape[1])
        outlook = build_outlook(history, point_in_time, own, self.model, suppliers, stop)
        made = build_scenario(history, demand, own, outlook)
        made = reprice(made, history, point_in_time, self.model.layout, own.first, self.repricing)
        return replace(made, members=forecasts.series)

    def scenarios(
        self, forecasts: Iterable[tuple[np.ndarray, Forecasts]], *, as_one: bool
    ) -> Iterator[Scenario]:
        """From the forecasts for each of its `shards`."""
        if as_one:
            forecasts = Sharded.of(gather(forecasts, self.history.series), self.history.series)
        return (self.scenario(part, rows) for rows, part in forecasts)


@dataclass(frozen=True)
class Sources:
    """All that has been learnt when the simulator is built."""

    history: History
    time_split: TimeSplit
    point_in_time: PointInTimeDemand
    smoothed_to_split: Sharded[SmoothedDemand]
    smoothed: Sharded[SmoothedDemand]
    fitted: DemandFit
    held_out: Sharded[Forecasts]
    responses: PriceResponseFit | None
    pricing: Pricing

    def scenario(self, part: Part) -> Scenario:
        """To train the candidates on, to test them on, or to refit the champion on."""
        if part == "test":
            return next(self.tests(as_one=True))
        return self._replay(part).scenario(self.fitted.training, self.fitted.learners)

    def tests(self, *, as_one: bool) -> Iterator[Scenario]:
        replay = self._replay("test")
        forecasts = ((rows, self.held_out.take(rows)) for rows in replay.shards())
        return replay.scenarios(forecasts, as_one=as_one)

    def _replay(self, part: Part) -> Replay:
        known = self.history.until(self.time_split.split)
        model = self.fitted.trial
        repricing = None
        if part == "refit":
            known = self.history
            model = self.fitted.model
        if self.responses is not None:
            # Tested, a policy meets customers that it has not learnt.
            trial = self.responses.trial
            full = self.responses.full
            belief = full if part == "refit" else trial
            truth = trial if part == "train" else full
            repricing = Repricing(self.pricing, belief, truth)
        demand = self.smoothed_to_split if part == "train" else self.smoothed
        catalog = rated_catalog(self.history.sales, known.periods)
        history = SalesHistory(catalog, self.history.observations)
        return Replay(
            history, self.point_in_time, demand, model, fit_supply_model(known), repricing
        )
