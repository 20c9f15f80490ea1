"""Tonight's decision for one shard of the catalog: the simulator's `decide`, on real stock."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import torch

from ..core.config_schema import LimitsConfig
from ..core.errors import HandOverError
from ..core.tensors import as_float_tensor
from ..data.catalog import Catalog
from ..data.inventory import Inventory
from ..demand.forecast.forecasts import Forecasts
from ..demand.forecast.plans import effective_values
from ..model.shard_builder import ShardOutlookBuilder
from ..policies.base import Policy
from ..simulate.constraints.limits.shared import SharedLimits
from ..simulate.constraints.order_rules import LotSizes, ReviewCalendar
from ..simulate.constraints.registry import ORDERING, SELLING
from ..simulate.decision import Decision, PreparedPolicy, decide, opening_prices
from ..simulate.outlook import Outlook
from ..simulate.state import InformationState
from ..supply.calendars import wait_since_last_order
from ..supply.open_orders import OpenOrders, open_orders
from .audit import Audit
from .limits import LimitUse, limit_in_words, limit_uses
from .lines import ORDER_COLUMNS, SaleStatus, order_facts, sale_status
from .measures import measure_lines
from .price_experiments import PriceExperiment
from .prices import PriceReview, review_prices
from .reasons import order_reasons, price_reasons
from .reserves import loses_online, with_reserve


@dataclass(frozen=True, kw_only=True)
class LiveShard:
    """Some series of the catalog as they stand tonight, numbered from 0."""

    builder: ShardOutlookBuilder
    inventory: Inventory
    forecasts: Forecasts
    sales_end: int
    """The period after the last in which anything in the whole catalog sold."""


@dataclass(frozen=True, kw_only=True)
class ShardOrders:
    """A shard's decision. Tables have a row per series."""

    orders: pd.DataFrame
    """The lines of orders.csv, without their flags."""
    measures: pd.DataFrame
    """What the flags go by: `measure_lines`, and `loses_online`."""
    prices: pd.DataFrame | None
    """With pricing: the price review's lines, with the `price` that was decided."""
    forecasts: Forecasts
    """At the prices that were decided."""
    limits: dict[str, LimitUse]


@dataclass(frozen=True, kw_only=True)
class _DecisionInputs:
    """The outlook and the state that `decide` takes, and the facts that they were made from."""

    outlook: Outlook
    state: InformationState
    status: SaleStatus
    supply: OpenOrders
    next_review: np.ndarray
    """Per series: the periods until it may be ordered, or 0."""
    price_review: PriceReview | None


@dataclass(frozen=True, kw_only=True)
class _PriceOutcome:
    """Tonight's prices, and the demand to expect at them."""

    price: np.ndarray
    forecasts: Forecasts
    outlook: Outlook
    lines: pd.DataFrame | None = None
    """As `ShardOrders.prices`."""


@torch.no_grad()
def decide_shard(name: str, policy: Policy, limits: LimitsConfig, shard: LiveShard) -> ShardOrders:
    """Return the orders and prices of the policy called `name`, with what explains them."""
    builder = shard.builder
    history = builder.history
    inputs = _decision_inputs(name, policy, shard)

    experiment = PriceExperiment(inputs.price_review, builder.pricing, policy)
    shared_limits = SharedLimits(limits)
    audit = Audit([*SELLING, experiment, *ORDERING, shared_limits])
    prepared = PreparedPolicy(policy, inputs.outlook)
    decision = decide(prepared, inputs.outlook, 0, inputs.state, audit.constraints)
    _check_finite(audit.before(ReviewCalendar), history.catalog)

    prices = _price_outcome(shard, inputs.outlook, experiment.review, decision)
    facts = order_facts(history, shard.inventory, prices.outlook, inputs.status, inputs.supply)
    facts = facts.assign(
        raw_order=audit.before(LotSizes).order.numpy(),
        before_limits=audit.before(SharedLimits).order.numpy().astype(int),
        cut_by=limit_in_words(shared_limits, history.series),
        order_quantity=decision.order.numpy().astype(int),
        next_review=inputs.next_review,
        price=prices.price.round(4),
        unit_cost=inputs.state.unit_cost.numpy(),
    )
    orders = facts.assign(reason=order_reasons(facts, history.calendar.period))[ORDER_COLUMNS]
    orders = with_reserve(orders, audit.observation, decision.online_share, inputs.supply)
    orders = _with_price_changes(orders, prices.lines)
    lot = facts.lot.to_numpy()
    measures = measure_lines(
        history, shard.inventory, builder.demand, prices.outlook, inputs.supply, lot
    )
    return ShardOrders(
        orders=orders,
        measures=measures.assign(loses_online=loses_online(audit.observation)),
        prices=prices.lines,
        forecasts=prices.forecasts,
        limits=limit_uses(shared_limits),
    )


def _decision_inputs(name: str, policy: Policy, shard: LiveShard) -> _DecisionInputs:
    """Build tonight's outlook and state.

    They hold what only tonight's files know: the last orders, what is off sale, and which prices
    are the policy's to set.
    """
    builder = shard.builder
    history = builder.history
    inventory = shard.inventory
    outlook = builder.outlook(shard.forecasts, range(history.periods, history.periods + 1))
    status = sale_status(history, inventory, shard.forecasts, shard.sales_end)
    next_review = wait_since_last_order(history, inventory)
    on_sale = torch.tensor(~status.off_sale)[:, None]
    outlook = replace(outlook, may_order=outlook.may_order & on_sale)
    outlook = outlook.with_reviews(as_float_tensor(next_review)[:, None])
    review = review_prices(builder, outlook, status.off_sale, name, policy)
    if review is not None:
        outlook = replace(outlook, pricing=review.pricing)

    supply = open_orders(history, inventory, outlook.terms, outlook.mean[:, 0].numpy())
    unit_cost = effective_values(history, "unit_cost", history.periods + 1)[:, -1].round(4)
    state = InformationState(
        on_hand=as_float_tensor(inventory.stock),
        on_order=torch.tensor(supply.total)[:, None],
        arriving=as_float_tensor(supply.arriving),
        unit_cost=torch.tensor(unit_cost),
        placed=torch.tensor(supply.placed_now),
        prices=opening_prices(policy, outlook, review.state if review else None),
        memory=policy.initial_memory(outlook, None),
    )
    return _DecisionInputs(
        outlook=outlook,
        state=state,
        status=status,
        supply=supply,
        next_review=next_review,
        price_review=review,
    )


def _price_outcome(
    shard: LiveShard, outlook: Outlook, review: PriceReview | None, decision: Decision
) -> _PriceOutcome:
    """Move the forecast to the decided prices. Without a review, the retailer's prices stand."""
    if review is None:
        history = shard.builder.history
        price = effective_values(history, "price", history.periods + 1)[:, -1]
        return _PriceOutcome(price=price, forecasts=shard.forecasts, outlook=outlook)
    price = review.prices(decision.price)
    forecasts = review.forecasts_at(price, shard.forecasts)
    return _PriceOutcome(
        price=price,
        forecasts=forecasts,
        outlook=replace(outlook, mean=torch.tensor(forecasts.mean)),
        lines=review.lines.assign(price=price),
    )


def _with_price_changes(orders: pd.DataFrame, price_lines: pd.DataFrame | None) -> pd.DataFrame:
    """With pricing, add the current price and the reason for the new one."""
    if price_lines is None:
        return orders
    return orders.assign(
        reason=orders.reason + price_reasons(price_lines),
        current_price=price_lines.current_price.round(4),
    )


def _check_finite(raw: Decision, catalog: Catalog) -> None:
    """Raise for NaN, which rounding to packs would silently turn into an order of 0."""
    broken = ~raw.order.isfinite()
    if raw.online_share is not None:
        broken |= ~raw.online_share.isfinite()
    if broken.any():
        sku = catalog.products.sku[np.flatnonzero(broken)[0]]
        raise HandOverError(f'The champion gave no number for "{sku}". No orders were changed.')
