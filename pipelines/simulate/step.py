"""One period of a store (Madeka et al., section 3), batched over series and differentiable."""

from dataclasses import dataclass

import torch
from torch import Tensor

from ..core.tensors import hstack_series
from ..supply.terms import Terms
from .channels import split_stock
from .sample_path import SamplePath
from .state import State


@dataclass(frozen=True, kw_only=True)
class Selling:
    """How one period's demand was met, in units per series."""

    sales: Tensor
    lost: Tensor
    """Demand that the stock could not meet. With a backlog it waits, and is in `sales` too."""
    ending_stock: Tensor
    earnings: Tensor
    """Revenue, less the costs of holding, shortage and fulfilment."""
    channel_stock: Tensor
    """Series x channels: the stock that each could sell from."""
    channel_sales: Tensor


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What happened to each series in a period; in a trajectory, series x periods."""

    order: Tensor
    price: Tensor
    sales: Tensor
    lost: Tensor
    ending_stock: Tensor
    reward: Tensor
    """Cash: purchases count when they are ordered."""
    profit: Tensor
    """The reward plus the change in the stock's cost: purchases count when they are sold."""
    channel_stock: Tensor
    """This and the next two have a last axis of channels."""
    channel_demand: Tensor
    channel_sales: Tensor


def step(
    state: State, order: Tensor, now: SamplePath, terms: Terms, online_share: Tensor | None = None
) -> tuple[State, Outcome]:
    """Order, receive, sell. Orders may overtake each other, and unmet demand is lost or waits.

    What a supplier leaves out of a delivery is neither paid for nor sent later. A delivery that
    comes part-way through the period meets only the demand after it, which is spread evenly.
    """
    # Order. Column k of the pipeline is now the order of k periods ago.
    spend = now.unit_cost * order * now.fill
    pipeline = hstack_series(order, state.on_order)
    pipeline_cost = hstack_series(spend, state.on_order_cost)
    lead_time = hstack_series(now.lead_time, state.lead_time)
    fill = hstack_series(now.fill, state.fill)

    # Receive. `on_shelf` is the share of this period for which each order has been delivered.
    ages = torch.arange(1, pipeline.shape[1] + 1, dtype=pipeline.dtype, device=order.device)
    on_shelf = (ages[:, None] - lead_time.T.to(pipeline)).clamp_(0, 1).T
    arrives = on_shelf.ceil()
    closed = pipeline * arrives
    received_cost = pipeline_cost * arrives
    available = state.on_hand + (closed * fill).sum(1)
    available_cost = state.on_hand_cost + received_cost.sum(1)
    demand = now.demand.sum(-1)
    in_time = None
    if lead_time.is_floating_point():
        usable = torch.minimum(closed * fill, on_shelf * demand[:, None])
        in_time = state.on_hand + usable.sum(1)

    # Sell, at the stock's moving average cost.
    selling = sell(available, now, terms, online_share, in_time)
    earnings = selling.earnings - terms.order_cost * (order > 0)
    # Where any demand can reach any unit, the demand gives the same share as the sales, and the
    # right gradient on an empty shelf as well.
    is_pooled = online_share is None and in_time is None
    drawn = demand if is_pooled else selling.sales
    sold_share = drawn / torch.maximum(available, drawn).clamp(min=1e-9)
    cost_of_sales = now.unit_cost * selling.sales if terms.backlog else available_cost * sold_share

    next_state = State(
        on_hand=available - selling.sales,
        on_hand_cost=available_cost - cost_of_sales,
        on_order=(pipeline - closed)[:, :-1],
        on_order_cost=(pipeline_cost - received_cost)[:, :-1],
        lead_time=lead_time[:, :-1],
        fill=fill[:, :-1],
        prices=state.prices,
        memory=state.memory,
    )
    outcome = Outcome(
        order=order,
        price=now.price,
        sales=selling.sales,
        lost=selling.lost,
        ending_stock=selling.ending_stock,
        profit=earnings - cost_of_sales,
        reward=earnings - spend,
        channel_stock=selling.channel_stock,
        channel_demand=now.demand,
        channel_sales=selling.channel_sales,
    )
    return next_state, outcome


def sell(
    available: Tensor,
    now: SamplePath,
    terms: Terms,
    online_share: Tensor | None,
    in_time: Tensor | None = None,
) -> Selling:
    """Meet each channel's demand from its part of the stock (Liu et al., eqs. 5 and 6).

    `in_time` is the most that can be sold, where some of the stock comes late in the period.
    `now` may have a first axis of price options.
    """
    channel_stock = split_stock(available, online_share)
    channel_sales = torch.minimum(channel_stock, now.demand)
    met = channel_sales.sum(-1)
    if in_time is not None:
        share_in_time = (in_time / met.clamp(min=1e-9)).clamp(max=1)
        channel_sales = channel_sales * share_in_time[..., None]
        met = torch.minimum(met, in_time)
    demand = now.demand.sum(-1)
    sales = demand if terms.backlog else met
    ending_stock = available - met
    lost = demand - met
    earnings = (
        now.price * sales
        - terms.holding_cost * ending_stock
        - terms.shortage_cost(now.price) * lost
        - (terms.fulfilment_cost * channel_sales).sum(-1)
    )
    return Selling(
        sales=sales,
        lost=lost,
        ending_stock=ending_stock,
        earnings=earnings,
        channel_stock=channel_stock,
        channel_sales=channel_sales,
    )
