"""The tuned quantile's orders, with prices set for each group of products and by their stock."""

from dataclasses import asdict, dataclass
from typing import ClassVar, Self

import torch
from torch import Tensor

from ...simulate.decision import Observation
from ...simulate.scenario import Scenario
from ..base import Training
from ..rules.lots import order_at_least_a_lot
from ..rules.tuned_quantile import QuantileColumns, TunedQuantile, span_gaps
from .price_rule import PriceRule


@dataclass(frozen=True)
class PricedQuantile(PriceRule, TunedQuantile):
    """Prepares as `TunedQuantile` does, and acts as a `PriceRule`."""

    jointly: ClassVar[bool] = True
    price_settings: ClassVar[tuple[str, ...]] = ("markup", "clearance", "scarcity")

    clearance: float = 0.5
    scarcity: float = 0.3

    @classmethod
    def fit_ordering(cls, scenario: Scenario, training: Training) -> Self:
        """Take the settings of the tuned quantile."""
        return cls(**asdict(training.fitted(TunedQuantile, scenario)))

    def scale_levels(self, prepared: Tensor, lift: Tensor) -> Tensor:
        """Scale the levels, and leave the lot as it is."""
        columns = QuantileColumns.of(prepared)
        return torch.cat([columns.lot[:, None], columns.levels * lift[:, None]], 1)

    def order_and_surplus(self, observation: Observation) -> tuple[Tensor, Tensor]:
        columns = QuantileColumns.of(observation.prepared)
        need = span_gaps(columns.levels, observation).amin(1)
        return order_at_least_a_lot(need, columns.lot), (-need).clamp(min=0)
