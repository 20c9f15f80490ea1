"""What a policy may know, apart from its own stock. Nothing here looks ahead."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property

import torch
from torch import Tensor

from ..core.tensors import map_tensors, window
from .channels import ChannelOutlook
from .pricing.outlook import PriceOutlook

MEMORY = 31
"""Periods of the past that come before an outlook's first."""
CHANNELS = 6


@dataclass(frozen=True)
class Terms:
    """Costs and ordering rules, one value per series."""

    holding_cost: Tensor
    stockout_cost: Tensor
    order_cost: Tensor
    review_period: Tensor
    pack_size: Tensor
    min_order: Tensor
    max_stock: Tensor
    """Infinite where there is no cap."""
    lead_time: Tensor
    """Series x lead times from 0: the chance of each."""
    fill: Tensor
    """Series x equally likely outcomes: the share of an order that is delivered."""
    _: KW_ONLY
    backlog: bool = False
    """Unmet demand pays at once, and costs the stock-out cost for each period that it waits."""
    shipping_cost: Tensor | None = None
    """Per unit sold online, where there are two channels."""
    stockout_share: float = 0.0
    """Of the price, that a unit of lost demand costs on top of the stock-out cost."""
    max_order: Tensor | None = None
    """The most that the supplier takes in one order; infinite where there is no cap."""
    volume: Tensor | None = None
    """Of a unit in storage."""
    head_start: Tensor | None = None
    """Where deliveries come part-way through a period, `lead_time` counts to the next one, and this
    is the share of a period by which they are earlier than that."""

    def room(self, position: Tensor) -> Tensor:
        """The most that can be ordered, given the units on hand plus on order."""
        room = self.max_stock - position
        return room if self.max_order is None else torch.minimum(room, self.max_order)

    def penalty(self, price: Tensor) -> Tensor:
        """For a unit of lost demand. Series are the last axis."""
        if not self.stockout_share:
            return self.stockout_cost
        return self.stockout_cost + self.stockout_share * price

    def take(self, series: Tensor) -> "Terms":
        return map_tensors(lambda values: values.to(series.device)[series], self)

    def lead_time_quantile(self, level: float) -> Tensor:
        reached = self.lead_time.cumsum(1)
        return (reached < level * reached[:, -1:]).sum(1)

    @cached_property
    def usual_lead_time(self) -> Tensor:
        """Series x 1: the median."""
        return self.lead_time_quantile(0.5)[:, None]

    @property
    def is_unreliable(self) -> bool:
        return bool((self.lead_time.amax(1) < 1).any() or (self.fill < 1).any())

    @cached_property
    def fill_rate(self) -> Tensor:
        """The mean share delivered. Orders are raised to make up for it, but at most doubled."""
        return self.fill.mean(1).clamp(min=0.5)

    @cached_property
    def mean_lead_time(self) -> Tensor:
        whole = self.lead_time @ torch.arange(self.lead_time.shape[1]).to(self.lead_time)
        return whole if self.head_start is None else (whole - self.head_start).clamp(min=0)

    @cached_property
    def arrival_chances(self) -> Tensor:
        """Age x periods from now x series: when an order that is still open will arrive."""
        width = self.lead_time.shape[1]
        later = torch.nn.functional.pad(self.lead_time, (0, width)).unfold(1, width, 1)[:, 1:width]
        if self.head_start is not None:
            # An order with a head start that was due now would all but surely have come already.
            due_now = (torch.arange(width, device=later.device) == 0) & (
                self.head_start[:, None, None] > 0
            )
            later = torch.where(due_now, 1e-4 * later, later)
        return (later / later.sum(2, keepdim=True).clamp(min=1e-12)).movedim(0, -1).contiguous()

    @cached_property
    def smallest_order(self) -> Tensor:
        return (self.min_order / self.pack_size).ceil().clamp(min=1) * self.pack_size


@dataclass(frozen=True)
class Outlook:
    """Series x periods, each as it looked just before that period."""

    terms: Terms
    past: Tensor
    """Series x (MEMORY + periods) x CHANNELS, scaled by recent demand."""
    mean: Tensor
    """Series x periods x horizons: the demand forecast."""
    variance: Tensor
    correlation: float
    price: Tensor
    """What a unit ordered now is expected to sell for; in a promotion that leaves next to no
    margin, what its sale is taken to be worth."""
    unit_cost: Tensor
    may_order: Tensor
    pricing: PriceOutlook | None = None
    channels: ChannelOutlook | None = None
    until_review: Tensor | None = None
    """Periods from this one to the next review after it; without it, the review period."""

    @property
    def periods(self) -> int:
        return self.mean.shape[1]

    @property
    def underage(self) -> Tensor:
        """What one unit of lost demand costs."""
        terms = self.terms
        underage = ((self.price - self.unit_cost).T + terms.penalty(self.price.T)).T
        if self.channels is None or terms.shipping_cost is None:
            return underage
        # Where shipping makes an online sale a loss, nothing is reserved for it.
        shipping = torch.minimum(terms.shipping_cost[:, None], underage.clamp(min=0))
        return underage - shipping * self.channels.share

    def take(self, series: Tensor, start: Tensor, length: int) -> "Outlook":
        """A window for each of the chosen series, on the device that `series` is on."""
        return Outlook(
            self.terms.take(series),
            window(self.past, series, start, MEMORY + length),
            window(self.mean, series, start, length),
            window(self.variance, series, start, length),
            self.correlation,
            window(self.price, series, start, length),
            window(self.unit_cost, series, start, length),
            window(self.may_order, series, start, length),
            self.pricing and self.pricing.take(series, start, length),
            self.channels and self.channels.take(series, start, length),
            None if (wait := self.until_review) is None else window(wait, series, start, length),
        )

    def demand_between(self, first: Tensor, stop: Tensor) -> tuple[Tensor, Tensor]:
        """Mean and variance of total demand over the horizons from `first` to before `stop`.

        Both are series x spans; the results are series x periods x spans. Spans run from one
        delivery to another, so both ends are moved forward by any head start.
        """
        horizon = torch.arange(self.mean.shape[2], device=first.device)
        if (head_start := self.terms.head_start) is not None:
            first = first - head_start[:, None]
            stop = stop - head_start[:, None]
        before_stop = (stop[:, :, None] - horizon).clamp(0, 1)
        before_first = (first[:, :, None] - horizon).clamp(0, 1)
        inside = (before_stop - before_first).clamp(min=0).to(self.mean)
        mean, variance, together = (inside @ values for values in self._by_horizon)
        return mean.mT, variance.lerp_(together.square_(), self.correlation).mT

    def demand_until_next_delivery(self) -> tuple[Tensor, Tensor]:
        """Mean and variance over the random lead time plus review period: series x periods x 1."""
        mean, variance = self._until_next_delivery
        return mean.clone(), variance.clone()

    @cached_property
    def _by_horizon(self) -> tuple[Tensor, Tensor, Tensor]:
        """Series x horizons x periods, which multiplies fastest: mean, variance and its root."""
        variance = self.variance.mT.contiguous()
        return self.mean.mT.contiguous(), variance, variance.sqrt()

    @cached_property
    def _until_next_delivery(self) -> tuple[Tensor, Tensor]:
        chances = self.terms.lead_time[:, None]
        review = self.terms.review_period[:, None]
        if bool((chances.amax(2) == 1).all()):
            return self.demand_between(0 * review, self.terms.usual_lead_time + review)
        stop = torch.arange(chances.shape[2], device=chances.device) + review
        means, variances = (x.mT for x in self.demand_between(torch.zeros_like(stop), stop))
        mean = chances @ means
        return mean.mT, (chances @ (variances + (means - mean) ** 2)).mT
