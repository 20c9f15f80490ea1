"""One period of a store (Madeka et al., section 3), batched over series and differentiable."""

from dataclasses import dataclass, replace

import torch
from torch import Tensor

from .outlook import Terms


@dataclass(frozen=True)
class State:
    """Stock between two periods. Column k of an order array is the order of k + 1 periods ago."""

    on_hand: Tensor
    on_hand_cost: Tensor
    """What the units on hand were bought for, in all."""
    on_order: Tensor
    on_order_cost: Tensor
    lead_time: Tensor
    fill: Tensor
    """Each open order's drawn lead time, and the share that will come. No policy sees them."""

    @property
    def cost(self) -> Tensor:
        return self.on_hand_cost + self.on_order_cost.sum(1)

    def valued_at(self, unit_cost: Tensor) -> "State":
        on_order_cost = self.on_order * self.fill * unit_cost[:, None]
        return replace(self, on_hand_cost=self.on_hand * unit_cost, on_order_cost=on_order_cost)


@dataclass(frozen=True)
class Market:
    """What happens outside the store: per series in one period, or series x periods."""

    demand: Tensor
    price: Tensor
    unit_cost: Tensor
    lead_time: Tensor
    fill: Tensor
    """The lead time of an order placed in this period, and the share of it that is delivered."""


@dataclass(frozen=True)
class Outcome:
    order: Tensor
    sales: Tensor
    lost: Tensor
    left: Tensor
    reward: Tensor
    """Cash: purchases count when they are ordered."""
    profit: Tensor
    """The reward plus the change in the stock's cost: purchases count when they are sold."""


def holding(on_hand: Tensor, terms: Terms) -> State:
    """That much stock, not yet valued, and nothing on order."""
    nothing = torch.zeros_like(terms.lead_time[:, 1:])
    return State(on_hand, torch.zeros_like(on_hand), nothing, nothing, nothing.long(), nothing + 1)


def step(state: State, order: Tensor, market: Market, terms: Terms) -> tuple[State, Outcome]:
    """Order, receive, sell. Orders may overtake each other, and unmet demand is lost.

    What a supplier leaves out of a delivery is neither paid for nor sent later.
    """
    spent = market.unit_cost * order * market.fill
    orders = torch.cat([order[:, None], state.on_order], 1)
    costs = torch.cat([spent[:, None], state.on_order_cost], 1)
    lead_time = torch.cat([market.lead_time[:, None], state.lead_time], 1)
    fill = torch.cat([market.fill[:, None], state.fill], 1)
    arrives = (lead_time <= torch.arange(orders.shape[1], device=order.device)).to(orders)
    closed, received_cost = orders * arrives, costs * arrives

    available = state.on_hand + (closed * fill).sum(1)
    available_cost = state.on_hand_cost + received_cost.sum(1)
    sales = torch.minimum(available, market.demand)
    left, lost = available - sales, market.demand - sales
    sold_share = market.demand / torch.maximum(available, market.demand).clamp(min=1e-9)
    cost_of_sales = available_cost * sold_share

    earned = (
        market.price * sales
        - terms.holding_cost * left
        - terms.stockout_cost * lost
        - terms.order_cost * (order > 0)
    )
    after = State(
        on_hand=left,
        on_hand_cost=available_cost - cost_of_sales,
        on_order=(orders - closed)[:, :-1],
        on_order_cost=(costs - received_cost)[:, :-1],
        lead_time=lead_time[:, :-1],
        fill=fill[:, :-1],
    )
    return after, Outcome(order, sales, lost, left, earned - spent, earned - cost_of_sales)


def feasible_order(wish: Tensor, position: Tensor, terms: Terms) -> Tensor:
    """The order that the rules allow, given the units on hand plus on order.

    A wish is rounded to units, then up to whole packs and the minimum order. It is cut to the
    whole packs that fit under max_stock, and dropped if those are below the minimum.
    """
    units = (wish + 0.5).floor()
    order = torch.maximum((units / terms.pack_size).ceil() * terms.pack_size, terms.smallest_order)
    room = ((terms.max_stock - position) / terms.pack_size).floor() * terms.pack_size
    return torch.where((units > 0) & (room >= terms.smallest_order), torch.minimum(order, room), 0)
