"""The tuned quantile's orders, with prices set for each group of products and by their stock."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import torch
from torch import Tensor

from ...simulate.decision import Observation
from ...simulate.scenario import Scenario
from ..base import Training
from ..rules.lots import in_lots
from ..rules.tuned_quantile import TunedQuantile, gaps
from .price_rule import PriceRule


@dataclass(frozen=True)
class PricedQuantile(PriceRule, TunedQuantile):
    jointly: ClassVar[bool] = True
    price_settings: ClassVar[tuple[str, ...]] = ("markup", "clearance", "scarcity")

    clearance: float = 0.5
    scarcity: float = 0.3

    @classmethod
    def fit_ordering(cls, scenario: Scenario, training: Training) -> Self:
        return cls(**vars(training.fitted(TunedQuantile, scenario)))

    def rescale(self, observation: Observation, lift: Tensor) -> Observation:
        lot = observation.prepared[:, :1]
        levels = observation.prepared[:, 1:]
        return replace(observation, prepared=torch.cat([lot, levels * lift[:, None]], 1))

    def stock_up(self, observation: Observation) -> tuple[Tensor, Tensor]:
        need = gaps(observation.prepared[:, 1:], observation).amin(1)
        return in_lots(need, observation.prepared[:, 0]), (-need).clamp(min=0)
