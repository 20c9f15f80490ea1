"""What is carried from one period to the next, and the part of it that a decision may use."""

from dataclasses import dataclass, replace
from typing import Any

import torch
from torch import Tensor

from ..core.tensors import PerSeries, map_tensors
from ..supply.terms import Terms
from .pricing.outlook import PriceState


@dataclass(frozen=True, kw_only=True)
class InformationState:
    """What is known of each series when a period's decision is made.

    The simulator derives it from its `State`, and tonight's order from the retailer's files.
    Quantities of orders are in units ordered, of which a supplier may deliver less.
    """

    on_hand: Tensor
    on_order: Tensor
    """Series x any columns, which add up to all open orders."""
    arriving: Tensor
    """Series x periods from now: the open orders, spread over when they may arrive."""
    unit_cost: Tensor
    """What a unit costs in an order that is placed now."""
    placed: Tensor | None = None
    """Orders of this period that have gone out already, and count toward its decision. They are
    in `on_order`, and not in `arriving`."""
    prices: PriceState | None = None
    """None unless the policy sets prices."""
    memory: Any = None
    """The policy's own."""

    @property
    def inventory_position(self) -> Tensor:
        """Units on hand plus on order."""
        return self.on_hand + self.on_order.sum(1)


@dataclass(frozen=True, kw_only=True)
class State:
    """Each series between two periods. Column k of an order array is for k + 1 periods ago."""

    on_hand: PerSeries
    on_hand_cost: PerSeries
    """What the units on hand were bought for, in all."""
    on_order: PerSeries
    on_order_cost: PerSeries
    lead_time: PerSeries
    """Each open order's drawn lead time. No policy sees it."""
    fill: PerSeries
    """The share of each open order that will come. No policy sees it."""
    prices: PriceState | None = None
    """None unless the policy sets prices."""
    memory: Any = None
    """The policy's own: None, or a dataclass of tensors with a row per series."""

    @staticmethod
    def holding(on_hand: Tensor, terms: Terms) -> "State":
        """That much stock, not yet valued, and nothing on order."""
        nothing = torch.zeros_like(terms.lead_time_pmf[:, 1:])
        return State(
            on_hand=on_hand,
            on_hand_cost=torch.zeros_like(on_hand),
            on_order=nothing,
            on_order_cost=nothing,
            lead_time=nothing.long(),
            fill=torch.ones_like(nothing),
        )

    @property
    def cost(self) -> Tensor:
        """What the stock on hand and on order was bought for."""
        return self.on_hand_cost + self.on_order_cost.sum(1)

    def repeated(self, copies: int) -> "State":
        """The state of `Scenario.repeated`."""
        return map_tensors(lambda values: torch.cat([values] * copies), self)

    def valued_at(self, unit_cost: Tensor) -> "State":
        """The same stock, as if all of it had been bought at `unit_cost`."""
        on_order_cost = self.on_order * self.fill * unit_cost[:, None]
        return replace(self, on_hand_cost=self.on_hand * unit_cost, on_order_cost=on_order_cost)

    def known(self, terms: Terms, unit_cost: Tensor) -> InformationState:
        """What a decision may use: open orders by their age, never by their drawn arrival."""
        return InformationState(
            on_hand=self.on_hand,
            on_order=self.on_order,
            arriving=(self.on_order.T[:, None] * terms.arrival_pmf).sum(0).T,
            unit_cost=unit_cost,
            prices=self.prices,
            memory=self.memory,
        )
