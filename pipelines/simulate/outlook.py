"""What a policy may know in each period, apart from its own stock. Nothing here looks ahead."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated

import torch
from torch import Tensor

from ..core.tensors import Axes, PerPeriod, Window
from ..supply.terms import Terms
from .channels import ChannelOutlook
from .forecast import PeriodForecast
from .pricing.outlook import PriceOutlook

LOOKBACK = 31
"""Periods of `Outlook.past` that come before the first."""
PAST_FEATURES = 6
"""Of each period in `Outlook.past`: log demand over its level; whether that was 0; whether it was
observed; the level's growth; the log price over the usual one; the promotion."""


@dataclass(frozen=True, kw_only=True)
class Outlook:
    """Forecasts, prices and costs: series x periods, each as it looked just before that period."""

    terms: Terms
    past: Annotated[Tensor, Axes(periods=True, lookback=LOOKBACK)]
    """Series x (LOOKBACK + periods) x PAST_FEATURES. An entry describes the period before it."""
    mean: PerPeriod
    """Series x periods x horizons: the forecast of demand, in units."""
    variance: PerPeriod
    correlation: float
    """Between the forecast's errors at any two horizons."""
    price: PerPeriod
    """What a unit ordered now is expected to sell for; in a promotion that leaves next to no
    margin, what its sale is taken to be worth."""
    unit_cost: PerPeriod
    may_order: PerPeriod
    """Whether the series is on sale, worth stocking, and up for review."""
    until_review: PerPeriod | None = None
    """Periods from this one to the next review after it; None if that is the review period."""
    pricing: PriceOutlook | None = None
    """None where the retailer's prices stand."""
    channels: ChannelOutlook | None = None
    """None where there is one channel."""

    @property
    def series(self) -> int:
        return self.mean.shape[0]

    @property
    def periods(self) -> int:
        return self.mean.shape[1]

    @property
    def underage(self) -> Tensor:
        """Series x periods: the cost of a unit of lost demand, its margin included."""
        return self._underage.clone()  # A user's policy may change it in place.

    @cached_property
    def _underage(self) -> Tensor:
        margin = self.price - self.unit_cost
        underage = (margin.T + self.terms.shortage_cost(self.price.T)).T
        if self.channels is None:
            return underage
        return self.channels.less_shipping(underage, self.terms)

    def forecast(self, period: int) -> PeriodForecast:
        """The forecast for one period, made just before it."""
        return PeriodForecast(
            mean=self.mean[:, period, 0],
            variance=self.variance[:, period, 0],
            price=self.price[:, period],
            unit_cost=self.unit_cost[:, period],
        )

    def first_copy(self, copies: int) -> "Outlook":
        """The first of so many `copies` of the series, which it holds one after another."""
        if copies == 1:
            return self
        return Window.of(torch.arange(self.series // copies), range(self.periods)).select(self)

    def with_reviews(self, wait: Tensor) -> "Outlook":
        """Allow orders only at reviews. `wait` is series x periods: periods to the next, or 0."""
        return replace(
            self,
            may_order=self.may_order & (wait == 0),
            until_review=torch.where(wait > 0, wait, self.terms.review_period[:, None]),
        )

    def demand_between(self, first: Tensor, stop: Tensor) -> tuple[Tensor, Tensor]:
        """Mean and variance of total demand over the horizons from `first` to before `stop`.

        Both are series x spans; the results are series x periods x spans. Spans run from one
        delivery to another, so both ends are moved forward by any head start.
        """
        horizon = torch.arange(self.mean.shape[2], device=first.device)
        head_start = self.terms.head_start
        if head_start is not None:
            first = first - head_start[:, None]
            stop = stop - head_start[:, None]
        before_stop = (stop[:, :, None] - horizon).clamp(0, 1)
        before_first = (first[:, :, None] - horizon).clamp(0, 1)
        inside = (before_stop - before_first).clamp(min=0).to(self.mean)
        means, variances, deviations = self._by_horizon
        if_independent = inside @ variances
        if_comonotone = (inside @ deviations).square_()
        return (inside @ means).mT, if_independent.lerp_(if_comonotone, self.correlation).mT

    def demand_until_next_delivery(self) -> tuple[Tensor, Tensor]:
        """Mean and variance over the random lead time plus review period: series x periods x 1."""
        mean, variance = self._until_next_delivery
        return mean.clone(), variance.clone()

    @cached_property
    def demand_between_deliveries(self) -> tuple[Tensor, Tensor]:
        """Mean and variance from the median arrival to the next delivery: series x periods x 1."""
        arrival = self.terms.median_lead_time
        return self.demand_between(arrival, arrival + self.terms.review_period[:, None])

    @cached_property
    def demand_by_span(self) -> tuple[Tensor, Tensor]:
        """The same from each horizon below the longest lead time on: series x periods x spans."""
        terms = self.terms
        span_start = torch.arange(terms.lead_time_pmf.shape[1], device=self.mean.device)
        next_arrival = terms.median_lead_time + terms.review_period[:, None]
        return self.demand_between(span_start.expand(self.series, -1), next_arrival)

    @cached_property
    def _by_horizon(self) -> tuple[Tensor, Tensor, Tensor]:
        """Mean, variance and deviation as series x horizons x periods, which multiplies fastest."""
        variance = self.variance.mT.contiguous()
        return self.mean.mT.contiguous(), variance, variance.sqrt()

    @cached_property
    def _until_next_delivery(self) -> tuple[Tensor, Tensor]:
        """The mixture over lead times, by the law of total variance."""
        pmf = self.terms.lead_time_pmf[:, None]
        review = self.terms.review_period[:, None]
        if bool((pmf.amax(2) == 1).all()):
            stop = self.terms.median_lead_time + review
            return self.demand_between(torch.zeros_like(stop), stop)
        stop = torch.arange(pmf.shape[2], device=pmf.device) + review
        means, variances = self.demand_between(torch.zeros_like(stop), stop)
        mean = pmf @ means.mT
        variance = pmf @ (variances.mT + (means.mT - mean) ** 2)
        return mean.mT, variance.mT
