"""The tuned quantile's orders, with the same share of the stock reserved online in every period."""

from dataclasses import dataclass, replace
from typing import Self

from ...simulate.decision import Decision, Observation
from ...simulate.scenario import Scenario
from ..base import Training
from ..tuning import tune
from .tuned_quantile import TunedQuantile


@dataclass(frozen=True)
class FixedSplit(TunedQuantile):
    """Each series' share comes from its usual share of demand."""

    pull: float = 0.85
    """On the usual share's log-odds. Below 1, the smaller channel gets more safety stock."""
    lean: float = 0.0
    """Added to them."""

    @classmethod
    def fit(cls, scenario: Scenario, training: Training) -> Self:
        rule = cls(**vars(training.fitted(TunedQuantile, scenario)))
        if scenario.outlook.channels is None:
            return rule
        ranges = {"pull": (0.0, 1.5, 0.15), "lean": (-3.0, 3.0, 0.2), "shift": (-6.0, 6.0, 0.4)}
        return tune(rule, ranges | {"early_risk": (0.0, 1.0, 0.3)}, scenario, training.seed)

    def act(self, observation: Observation) -> Decision:
        decision = super().act(observation)
        sharing = observation.sharing
        if sharing is None:
            return decision
        share = (self.pull * sharing.usual_share.logit(1e-4) + self.lean).sigmoid()
        return replace(decision, online_share=share)
