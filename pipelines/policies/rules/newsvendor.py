"""The untuned baselines of Madeka et al. (sections 8.2 to 8.4): base stock at a critical ratio."""

from dataclasses import dataclass
from typing import Self

import torch
from torch import Tensor

from ...simulate.outlook import Outlook
from ...simulate.scenario import Scenario
from ..base import BaseStock, Training
from .quantiles import critical_ratio, gamma_quantile


def _level(outlook: Outlook, mean: Tensor, variance: Tensor) -> Tensor:
    ratio = critical_ratio(outlook, outlook.terms.review_period[:, None])
    return gamma_quantile(mean, variance, ratio[:, :, None])


@dataclass(frozen=True)
class Myopic(BaseStock):
    """Takes the median lead time as certain."""

    def prepare(self, outlook: Outlook) -> Tensor:
        stop = outlook.terms.median_lead_time + outlook.terms.review_period[:, None]
        return _level(outlook, *outlook.demand_between(torch.zeros_like(stop), stop))


@dataclass(frozen=True)
class Newsvendor(BaseStock):
    """Covers the demand over a random lead time."""

    def prepare(self, outlook: Outlook) -> Tensor:
        return _level(outlook, *outlook.demand_until_next_delivery())


@dataclass(frozen=True)
class PlanningHorizonNormalised(BaseStock):
    """The newsvendor's level, rescaled from the series' own horizon to the catalog's median."""

    horizon: float

    @classmethod
    def fit(cls, scenario: Scenario, training: Training) -> Self:
        terms = scenario.outlook.terms
        return cls(float((terms.mean_lead_time + terms.review_period).median()))

    def prepare(self, outlook: Outlook) -> Tensor:
        own = outlook.terms.mean_lead_time + outlook.terms.review_period
        return Newsvendor().prepare(outlook) * (self.horizon / own)[:, None, None]
