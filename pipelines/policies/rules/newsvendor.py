"""The untuned baselines of Madeka et al. (sections 8.2 to 8.4): base stock at a critical ratio."""

from dataclasses import dataclass
from typing import Self

import torch
from torch import Tensor

from ...simulate.outlook import Outlook
from ...simulate.scenario import Scenario
from ..base import BaseStock, Training
from .quantiles import critical_ratio, gamma_quantile, newsvendor_level


@dataclass(frozen=True)
class Myopic(BaseStock):
    """Covers the demand until the next delivery, and takes the median lead time as certain."""

    def prepare(self, outlook: Outlook) -> Tensor:
        review = outlook.terms.review_period[:, None]
        next_arrival = outlook.terms.median_lead_time + review
        mean, variance = outlook.demand_between(torch.zeros_like(next_arrival), next_arrival)
        return gamma_quantile(mean, variance, critical_ratio(outlook, review)[:, :, None])


@dataclass(frozen=True)
class Newsvendor(BaseStock):
    """Covers the demand until the next delivery, whose lead time is random."""

    def prepare(self, outlook: Outlook) -> Tensor:
        return newsvendor_level(outlook)


@dataclass(frozen=True)
class PlanningHorizonNormalised(BaseStock):
    """Rescales the newsvendor's level from the series' own planning horizon to the catalog's."""

    horizon: float
    """The catalog's median of the mean lead time plus the review period, in periods."""

    @classmethod
    def fit(cls, scenario: Scenario, training: Training) -> Self:
        terms = scenario.outlook.terms
        return cls(horizon=float((terms.mean_lead_time + terms.review_period).median()))

    def prepare(self, outlook: Outlook) -> Tensor:
        series_horizon = outlook.terms.mean_lead_time + outlook.terms.review_period
        return newsvendor_level(outlook) * (self.horizon / series_horizon)[:, None, None]
