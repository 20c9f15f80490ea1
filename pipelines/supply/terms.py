"""Each series' costs, ordering rules and supplier."""

from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor

from ..core.tensors import PerSeries

_LEAST_FILL_RATE = 0.5
"""Orders are raised to make up for short deliveries, but at most doubled."""


@dataclass(frozen=True, kw_only=True)
class Terms:
    """Costs in money, quantities in units and times in periods, one per series unless stated."""

    holding_cost: PerSeries
    """Of a unit that is left at a period's end."""
    stockout_cost: PerSeries
    """Of a unit of lost demand, beyond its margin."""
    order_cost: PerSeries
    """Of placing an order of any size."""
    fulfilment_cost: PerSeries
    """Series x channels: of selling a unit there. It is shipping online, and nothing in store."""
    review_period: PerSeries
    pack_size: PerSeries
    min_order: PerSeries
    max_stock: PerSeries
    """The cap on the inventory position; infinite where there is none."""
    lead_time_pmf: PerSeries
    """Series x lead times from 0: the probability of each."""
    fill_outcomes: PerSeries
    """Series x equally likely outcomes: the share of an order that is delivered."""
    max_order: PerSeries | None = None
    """The most that the supplier takes in one order; infinite where there is no cap."""
    volume: PerSeries | None = None
    """Of a unit in storage."""
    head_start: PerSeries | None = None
    """Where deliveries come part-way through a period, `lead_time_pmf` counts to the next one, and
    this is the share of a period by which they are earlier than that."""
    backlog: bool = False
    """Unmet demand pays at once, and costs the stock-out cost for each period that it waits."""
    stockout_share: float = 0.0
    """The share of the price that a unit of lost demand costs on top of `stockout_cost`."""

    @staticmethod
    def unconstrained(lead_time_pmf: Tensor, channels: int = 1) -> "Terms":
        """No costs, any quantity in any period, and a supplier who delivers in full."""
        zero = lead_time_pmf.new_zeros(len(lead_time_pmf))
        one = torch.ones_like(zero)
        return Terms(
            holding_cost=zero,
            stockout_cost=zero,
            order_cost=zero,
            fulfilment_cost=zero.new_zeros(len(zero), channels),
            review_period=one,
            pack_size=one,
            min_order=zero,
            max_stock=torch.full_like(zero, torch.inf),
            lead_time_pmf=lead_time_pmf,
            fill_outcomes=one[:, None],
        )

    def shortage_cost(self, price: Tensor) -> Tensor:
        """The penalty for a unit of demand that is lost at `price`. Series are the last axis."""
        if not self.stockout_share:
            return self.stockout_cost
        return self.stockout_cost + self.stockout_share * price

    def largest_order(self, position: Tensor) -> Tensor:
        """The most that `max_stock` and `max_order` allow at an inventory position."""
        headroom = self.max_stock - position
        return headroom if self.max_order is None else torch.minimum(headroom, self.max_order)

    @cached_property
    def smallest_order(self) -> Tensor:
        """The minimum order, in whole packs and at least one."""
        return (self.min_order / self.pack_size).ceil().clamp(min=1) * self.pack_size

    def lead_time_quantile(self, level: float) -> Tensor:
        cdf = self.lead_time_pmf.cumsum(1)
        return (cdf < level * cdf[:, -1:]).sum(1)

    @cached_property
    def median_lead_time(self) -> Tensor:
        """Series x 1, in whole periods."""
        return self.lead_time_quantile(0.5)[:, None]

    @cached_property
    def longest_lead_time(self) -> Tensor:
        """Per series: the longest that has any probability."""
        pmf = self.lead_time_pmf
        return ((pmf > 0) * torch.arange(pmf.shape[1], device=pmf.device)).amax(1)

    @cached_property
    def longest_cycle(self) -> Tensor:
        """Per series: that plus the review period, which is as far as its forecasts must reach."""
        return self.longest_lead_time + self.review_period.long()

    @cached_property
    def mean_lead_time(self) -> Tensor:
        pmf = self.lead_time_pmf
        whole = pmf @ torch.arange(pmf.shape[1]).to(pmf)
        return whole if self.head_start is None else (whole - self.head_start).clamp(min=0)

    @cached_property
    def fill_rate(self) -> Tensor:
        """The mean share of an order that is delivered."""
        return self.fill_outcomes.mean(1).clamp(min=_LEAST_FILL_RATE)

    @property
    def is_unreliable(self) -> bool:
        """Whether any series' lead time is uncertain, or its deliveries can be short."""
        return bool((self.lead_time_pmf.amax(1) < 1).any() or (self.fill_outcomes < 1).any())

    @cached_property
    def arrival_pmf(self) -> Tensor:
        """Age from 1 x periods from now x series: when an order that is still open will arrive."""
        width = self.lead_time_pmf.shape[1]
        padded = torch.nn.functional.pad(self.lead_time_pmf, (0, width))
        remaining = padded.unfold(1, width, 1)[:, 1:width]
        if self.head_start is not None:
            # An order with a head start that was due now would all but surely have come already.
            due_now = torch.arange(width, device=remaining.device) == 0
            is_early = self.head_start[:, None, None] > 0
            remaining = torch.where(due_now & is_early, 1e-4 * remaining, remaining)
        still_open = remaining.sum(2, keepdim=True).clamp(min=1e-12)
        return (remaining / still_open).movedim(0, -1).contiguous()
