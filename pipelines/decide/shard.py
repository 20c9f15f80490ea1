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
from ..demand.forecast.model import Forecasts
from ..demand.forecast.plans import in_force
from ..model.builder import OutlookBuilder
from ..policies.base import Policy
from ..simulate.constraints.limits.shared import SharedLimits
from ..simulate.constraints.order_rules import LotSizes, ReviewCalendar
from ..simulate.constraints.registry import ORDERING, SELLING
from ..simulate.decision import Decision, PreparedPolicy, decide, opening_prices
from ..simulate.state import InformationState
from ..supply.calendars import wait_since_last_order
from ..supply.open_orders import open_orders
from .audit import Audit
from .flags import measure_lines
from .limits import LimitUse, limit_in_words, limit_uses
from .lines import ORDER_COLUMNS, order_facts, sale_status
from .price_experiments import PriceExperiment
from .prices import price_reasons, review_prices
from .reasons import give_reasons
from .reserves import loses_online, with_reserve


@dataclass(frozen=True, kw_only=True)
class LiveShard:
    """Some series of the catalog as they stand tonight, numbered from 0."""

    builder: OutlookBuilder
    inventory: Inventory
    forecasts: Forecasts
    sales_end: int
    """The period after the last in which anything in the whole catalog sold."""


@dataclass(frozen=True, kw_only=True)
class ShardOrders:
    """A shard's decision. Tables have a row per series."""

    orders: pd.DataFrame
    measures: pd.DataFrame
    """What the flags go by."""
    prices: pd.DataFrame | None
    forecasts: Forecasts
    """At the prices that were decided."""
    limits: dict[str, LimitUse]


@torch.no_grad()
def decide_shard(name: str, policy: Policy, limits: LimitsConfig, shard: LiveShard) -> ShardOrders:
    """The orders and prices of the policy called `name`, with the facts that explain them."""
    builder = shard.builder
    history = builder.history
    inventory = shard.inventory
    forecasts = shard.forecasts

    # The outlook, with what only tonight's files know: the last orders, and what is off sale.
    outlook = builder.outlook(forecasts, range(history.periods, history.periods + 1))
    status = sale_status(history, inventory, forecasts, shard.sales_end)
    wait = wait_since_last_order(history, inventory)
    outlook = replace(
        outlook, may_order=outlook.may_order & torch.tensor(~status.off_sale)[:, None]
    )
    outlook = outlook.with_reviews(as_float_tensor(wait)[:, None])
    review = review_prices(builder, outlook, status.off_sale, name, policy)
    if review is not None:
        outlook = replace(outlook, pricing=review.pricing)

    supply = open_orders(history, inventory, outlook.terms, outlook.mean[:, 0].numpy())
    unit_cost = in_force(history, "unit_cost", history.periods + 1)[:, -1].round(4)
    state = InformationState(
        on_hand=as_float_tensor(inventory.stock),
        on_order=torch.tensor(supply.total)[:, None],
        arriving=as_float_tensor(supply.arriving),
        unit_cost=torch.tensor(unit_cost),
        placed=torch.tensor(supply.placed_now),
        prices=opening_prices(policy, outlook, review.state if review else None),
        memory=policy.initial_memory(outlook, None),
    )

    experiment = PriceExperiment(review, builder.pricing, policy)
    shared_limits = SharedLimits(limits)
    audit = Audit([*SELLING, experiment, *ORDERING, shared_limits])
    decision = decide(PreparedPolicy(policy, outlook), outlook, 0, state, audit.constraints)
    _check_finite(audit.before(ReviewCalendar), history.catalog)

    price = in_force(history, "price", history.periods + 1)[:, -1]
    review = experiment.review
    if review is not None:
        price = review.prices(decision.price)
        forecasts = review.forecasts_at(price, forecasts)
        outlook = replace(outlook, mean=torch.tensor(forecasts.mean))
    facts = order_facts(history, inventory, outlook, status, supply).assign(
        order_quantity=decision.order.numpy().astype(int),
        wish=audit.before(LotSizes).order.numpy(),
        unlimited=audit.before(SharedLimits).order.numpy().astype(int),
        cut_by=limit_in_words(shared_limits, history.series),
        next_review=wait,
        price=price.round(4),
    )
    reasons = give_reasons(facts, history.calendar.period)
    orders = facts.assign(reason=reasons, unit_cost=unit_cost)[ORDER_COLUMNS]
    if decision.online_share is not None:
        orders = with_reserve(orders, audit.observation, decision.online_share, supply)
    prices = None
    if review is not None:
        prices = review.lines.assign(price=price)
        orders = orders.assign(
            reason=orders.reason + price_reasons(prices),
            current_price=prices.current_price.round(4),
        )
    measures = measure_lines(
        history, inventory, builder.demand, outlook, supply, facts.lot.to_numpy()
    )
    return ShardOrders(
        orders=orders,
        measures=measures.assign(
            placed_now=supply.placed_now,
            fill_rate=facts.fill_rate,
            loses_online=loses_online(audit.observation),
        ),
        prices=prices,
        forecasts=forecasts,
        limits=limit_uses(shared_limits),
    )


def _check_finite(raw: Decision, catalog: Catalog) -> None:
    """Rounding to packs would turn NaN into an order of 0 without a word."""
    broken = ~raw.order.isfinite()
    if raw.online_share is not None:
        broken |= ~raw.online_share.isfinite()
    if broken.any():
        sku = catalog.products.sku[np.flatnonzero(broken)[0]]
        raise HandOverError(f'The champion gave no number for "{sku}". No orders were changed.')
