"""The tuned quantile's orders, with the same share of the stock reserved online in every period."""

from dataclasses import asdict, dataclass, replace
from typing import Self

from ...simulate.decision import Decision, Observation
from ...simulate.scenario import Scenario
from ..base import Training
from ..side_by_side import with_settings_per_series
from ..tuning import Range, tune
from .tuned_quantile import TunedQuantile

_SPLIT_RANGES: dict[str, Range] = {
    "pull": (0.0, 1.5, 0.15),
    "lean": (-3.0, 3.0, 0.2),
    "shift": (-6.0, 6.0, 0.4),
    "early_risk": (0.0, 1.0, 0.3),
}


@dataclass(frozen=True)
class FixedSplit(TunedQuantile):
    """Reserves sigmoid(`pull` x logit(the usual online share of demand) + `lean`) of the stock."""

    pull: float = 0.85
    """The slope on the usual share's log-odds. Below 1, the smaller channel gets more safety
    stock."""
    lean: float = 0.0
    """The intercept. Above 0, the online channel is favoured."""

    @classmethod
    def fit(cls, scenario: Scenario, training: Training) -> Self:
        """Start from the tuned quantile, and tune the split together with the safety stock."""
        rule = cls(**asdict(training.fitted(TunedQuantile, scenario)))
        if scenario.outlook.channels is None:
            return rule
        return tune(rule, _SPLIT_RANGES, scenario, training.seed)

    @with_settings_per_series
    def act(self, observation: Observation) -> Decision:
        decision = super().act(observation)
        forecast = observation.sharing
        if forecast is None:
            return decision
        log_odds = self.pull * forecast.usual_share.logit(1e-4) + self.lean
        return replace(decision, online_share=log_odds.sigmoid())
