"""One period of a store (Madeka et al., section 3), batched over series and differentiable."""

from dataclasses import KW_ONLY, dataclass, replace

import torch
from torch import Tensor

from ..core.tensors import along_series, side_by_side, window
from .channels import reserved_units
from .markets.history import Customers
from .outlook import Terms
from .pricing.outlook import PriceState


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
    shelf: PriceState | None = None
    """Where the policy sets prices."""

    @property
    def cost(self) -> Tensor:
        return self.on_hand_cost + self.on_order_cost.sum(1)

    def valued_at(self, unit_cost: Tensor) -> "State":
        on_order_cost = self.on_order * self.fill * unit_cost[:, None]
        return replace(self, on_hand_cost=self.on_hand * unit_cost, on_order_cost=on_order_cost)


@dataclass(frozen=True)
class SamplePath:
    """What happens outside the store: per series in one period, or series x periods."""

    demand: Tensor
    price: Tensor
    unit_cost: Tensor
    lead_time: Tensor
    fill: Tensor
    """The lead time of an order placed in this period, and the share of it that is delivered. With
    a fraction in its lead time, an order comes that far into a period."""
    _: KW_ONLY
    customers: Customers | None = None
    """What other prices would make of the demand."""
    online: Tensor | None = None
    """The part of the demand that is online, where there are two channels."""

    @property
    def columns(self) -> tuple[Tensor, Tensor, Tensor, Tensor, Tensor]:
        return self.demand, self.price, self.unit_cost, self.lead_time, self.fill

    def by_period(self) -> list["SamplePath"]:
        periods = zip(*(along_series(x).unbind(1) for x in self.columns), strict=True)
        if self.online is None:
            return [SamplePath(*now) for now in periods]
        return [SamplePath(*now, online=x) for now, x in zip(periods, self.online.T, strict=True)]

    def take(self, series: Tensor, start: Tensor, length: int) -> "SamplePath":
        """A window for each of the chosen series, on the device that `series` is on."""
        columns = (window(values, series, start, length) for values in self.columns)
        customers = self.customers and self.customers.take(series, start, length)
        online = None if self.online is None else window(self.online, series, start, length)
        return SamplePath(*columns, customers=customers, online=online)


@dataclass(frozen=True)
class Outcome:
    order: Tensor
    price: Tensor
    sales: Tensor
    lost: Tensor
    left: Tensor
    reward: Tensor
    """Cash: purchases count when they are ordered."""
    profit: Tensor
    """The reward plus the change in the stock's cost: purchases count when they are sold."""
    online: "Online | None" = None


@dataclass(frozen=True)
class Online:
    """The online channel's part of an outcome."""

    reserved: Tensor
    demand: Tensor
    sales: Tensor


def holding(on_hand: Tensor, terms: Terms) -> State:
    """That much stock, not yet valued, and nothing on order."""
    nothing = torch.zeros_like(terms.lead_time[:, 1:])
    return State(on_hand, torch.zeros_like(on_hand), nothing, nothing, nothing.long(), nothing + 1)


def step(
    state: State,
    order: Tensor,
    market: SamplePath,
    terms: Terms,
    online_share: Tensor | None = None,
) -> tuple[State, Outcome]:
    """Order, receive, sell. Orders may overtake each other, and unmet demand is lost or waits.

    What a supplier leaves out of a delivery is neither paid for nor sent later. A delivery that
    comes part-way through the period meets only the demand after it, which is spread evenly.
    """
    spent = market.unit_cost * order * market.fill
    orders = side_by_side(order, state.on_order)
    costs = side_by_side(spent, state.on_order_cost)
    lead_time = side_by_side(market.lead_time, state.lead_time)
    fill = side_by_side(market.fill, state.fill)
    ages = torch.arange(1, orders.shape[1] + 1, dtype=orders.dtype, device=order.device)
    on_shelf = (ages[:, None] - lead_time.T.to(orders)).clamp_(0, 1).T
    arrives = on_shelf.ceil()
    closed = orders * arrives
    received_cost = costs * arrives

    available = state.on_hand + (closed * fill).sum(1)
    available_cost = state.on_hand_cost + received_cost.sum(1)
    in_time = None
    if lead_time.is_floating_point():
        usable = torch.minimum(closed * fill, on_shelf * market.demand[:, None])
        in_time = state.on_hand + usable.sum(1)
    sales, left, lost, earned, online = sell(available, market, terms, online_share, in_time)
    earned = earned - terms.order_cost * (order > 0)
    asked = market.demand if online is None and in_time is None else sales
    sold_share = asked / torch.maximum(available, asked).clamp(min=1e-9)
    cost_of_sales = market.unit_cost * sales if terms.backlog else available_cost * sold_share

    after = State(
        on_hand=available - sales,
        on_hand_cost=available_cost - cost_of_sales,
        on_order=(orders - closed)[:, :-1],
        on_order_cost=(costs - received_cost)[:, :-1],
        lead_time=lead_time[:, :-1],
        fill=fill[:, :-1],
    )
    profit = earned - cost_of_sales
    return after, Outcome(order, market.price, sales, lost, left, earned - spent, profit, online)


def sell(
    available: Tensor,
    market: SamplePath,
    terms: Terms,
    online_share: Tensor | None,
    in_time: Tensor | None = None,
) -> tuple[Tensor, Tensor, Tensor, Tensor, Online | None]:
    """Units sold, left and short, and the revenue less their costs. Series are the last axis.

    `in_time` is the most that can be sold, where some of the stock comes late in the period.
    """
    demand = market.demand
    price = market.price
    online = None
    if market.online is None:
        met = torch.minimum(available, demand)
    else:
        assert online_share is not None
        reserved = reserved_units(online_share, available)
        online = Online(reserved, market.online, torch.minimum(reserved, market.online))
        met = online.sales + torch.minimum(available - reserved, demand - market.online)
    if in_time is not None:
        if online is not None:
            kept = (in_time / met.clamp(min=1e-9)).clamp(max=1)
            online = replace(online, sales=online.sales * kept)
        met = torch.minimum(met, in_time)
    sales = demand if terms.backlog else met
    left = available - met
    short = demand - met
    earned = price * sales - terms.holding_cost * left - terms.penalty(price) * short
    if online is not None and terms.shipping_cost is not None:
        earned = earned - terms.shipping_cost * online.sales
    return sales, left, short, earned, online


def feasible_order(wish: Tensor, position: Tensor, terms: Terms) -> Tensor:
    """The order that the rules allow, given the units on hand plus on order.

    A wish is rounded to units, then up to whole packs and the minimum order. It is cut to the
    whole packs that fit under max_stock and max_order, and dropped if those are below the minimum.
    """
    units = (wish + 0.5).floor()
    order = torch.maximum((units / terms.pack_size).ceil() * terms.pack_size, terms.smallest_order)
    room = (terms.room(position) / terms.pack_size).floor() * terms.pack_size
    return torch.where((units > 0) & (room >= terms.smallest_order), torch.minimum(order, room), 0)
