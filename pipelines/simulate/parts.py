"""The three scenarios of a retrain, each made from no more series than it needs."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..config import Pricing
from ..forecast.model import DemandModel, Forecasts
from ..forecast.response.training import Responses
from ..forecast.training import Fitted, Timeline
from ..ingest.history import History
from ..ingest.rates import with_rated_costs
from ..sharding import Sharded, gather, take
from ..uncensor.correction import Demand, Seen
from .replay import build_outlook, build_scenario
from .repricing import Repricing, reprice
from .scenario import Scenario
from .suppliers import Suppliers, learn_suppliers

Part = Literal["train", "test", "refit"]


@dataclass(frozen=True)
class Replay:
    """`demand` is replayed; the outlook is what `recommend` would have seen in each period."""

    history: History
    nightly: Seen
    demand: Sharded[Demand]
    model: DemandModel
    suppliers: Suppliers
    repricing: Repricing | None

    def shards(self) -> list[np.ndarray]:
        responses = (self.repricing.belief, self.repricing.truth) if self.repricing else ()
        return self.history.shards(*(each.over(self.history).group for each in responses))

    def scenario(self, forecasts: Forecasts, among: np.ndarray) -> Scenario:
        """Of the forecasts' series, which are `among` those, in rising order, that are read."""
        history, nightly = self.history.take(among), take(self.nightly, among)
        own = replace(forecasts, series=np.searchsorted(among, forecasts.series))
        demand, suppliers = self.demand.take(among), take(self.suppliers, among)
        stop = min(own.first + own.mean.shape[1], demand.sales.shape[1])
        outlook = build_outlook(history, nightly, own, self.model, suppliers, stop)
        made = build_scenario(history, demand, own, outlook)
        made = reprice(made, history, nightly.seen, self.model.layout, own.first, self.repricing)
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
    timeline: Timeline
    nightly: Seen
    before_split: Sharded[Demand]
    hindsight: Sharded[Demand]
    fitted: Fitted
    held_out: Sharded[Forecasts]
    responses: Responses | None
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
        known, model, repricing = self.history.until(self.timeline.split), self.fitted.trial, None
        if part == "refit":
            known, model = self.history, self.fitted.model
        if self.responses is not None:
            # Tested, a policy meets customers that it has not learnt.
            trial, full = self.responses.trial, self.responses.full
            belief, truth = full if part == "refit" else trial, trial if part == "train" else full
            repricing = Repricing(self.pricing, belief, truth)
        demand = self.before_split if part == "train" else self.hindsight
        history = with_rated_costs(self.history, known.periods)
        return Replay(history, self.nightly, demand, model, learn_suppliers(known), repricing)
