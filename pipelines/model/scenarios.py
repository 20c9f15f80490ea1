"""The three scenarios of a retrain: to train the candidates, to test them, and to refit the winner.

| Scenario | Model and lead times | Replayed demand | Customers' price response |
|---|---|---|---|
| train | as of the split | smoothed up to the split | as of the split |
| test | as of the split | smoothed | from all of history, which the policies have not learnt |
| refit | from all of history | smoothed | from all of history |
"""

from collections.abc import Iterator
from dataclasses import dataclass

from ..core.config_schema import PricingConfig
from ..core.sharding import Sharded
from ..core.time_split import TimeSplit
from ..data.history import History
from ..demand.censoring.demand import PointInTimeDemand, SmoothedDemand
from ..demand.forecast.forecasts import Forecasts
from ..demand.forecast.model import DemandModel
from ..demand.forecast.training import DemandFit
from ..simulate.scenario import Scenario
from .builder import OutlookBuilder, ScenarioBuilder


@dataclass(frozen=True, kw_only=True)
class RetrainScenarios:
    """Builds each from the demand stages' results, reading no more series than it needs."""

    history: History
    time_split: TimeSplit
    point_in_time: PointInTimeDemand
    smoothed_to_split: Sharded[SmoothedDemand]
    smoothed: Sharded[SmoothedDemand]
    fit: DemandFit
    held_out: Sharded[Forecasts]
    """The hold-out model's forecasts for every series, from the warm-up on."""
    pricing: PricingConfig

    def train(self) -> Scenario:
        """A sample of the series, up to the split."""
        outlooks = self._outlooks(self.time_split.split, self.fit.holdout)
        builder = ScenarioBuilder(outlooks, self.smoothed_to_split, self.fit.holdout.response)
        return builder.scenario(self.fit.training_forecasts, self.fit.training_series)

    def tests(self, *, as_one: bool) -> Iterator[Scenario]:
        """All series from the warm-up on, shard by shard or `as_one`."""
        outlooks = self._outlooks(self.time_split.split, self.fit.holdout)
        builder = ScenarioBuilder(outlooks, self.smoothed, self.fit.model.response)
        forecasts = ((rows, self.held_out.take(rows)) for rows in builder.shards())
        return builder.scenarios(forecasts, as_one=as_one)

    def test(self) -> Scenario:
        return next(self.tests(as_one=True))

    def refit(self) -> Scenario:
        """The series of `train`, to the end of history."""
        outlooks = self._outlooks(self.history.periods, self.fit.model)
        builder = ScenarioBuilder(outlooks, self.smoothed, self.fit.model.response)
        return builder.scenario(self.fit.training_forecasts, self.fit.training_series)

    def _outlooks(self, period: int, model: DemandModel) -> OutlookBuilder:
        demand = Sharded.of(self.point_in_time, self.history.series)
        return OutlookBuilder.as_of(period, self.history, demand, model, self.pricing)
