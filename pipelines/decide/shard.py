"""Tonight's decision for one shard of the catalog: the simulator's `decide`, on real stock."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import torch

from ..core.config_schema import LimitsConfig
from ..core.errors import HandOverError
from ..core.tensors import as_float_tensor
from ..data.catalog import Catalog
from ..data.inventory import Inventory
from ..demand.forecast.forecasts import Forecasts
from ..demand.forecast.model import ShardForecaster
from ..demand.forecast.plans import effective_values
from ..demand.forecast.table import forecast_table
from ..model.shard_builder import ShardOutlookBuilder
from ..policies.base import Policy
from ..simulate.constraints.limits.claims import Claims, state_claims
from ..simulate.constraints.order_rules import LotSizes, ReviewCalendar
from ..simulate.constraints.registry import ORDERING, SELLING
from ..simulate.decision import Decision, PreparedPolicy, decide, opening_prices
from ..simulate.outlook import Outlook
from ..simulate.state import InformationState
from ..supply.calendars import wait_since_last_order
from ..supply.open_orders import OpenOrders, open_orders
from .audit import Audit
from .flags import most_overdue
from .limits import LimitedOrders
from .lines import ORDER_COLUMNS, SaleStatus, order_facts, sale_status
from .measures import measure_lines
from .price_experiments import PriceExperiment
from .prices import PriceReview, review_prices
from .reasons import order_reasons, price_reasons
from .reserves import loses_online, with_reserve
from .totals import RecentPurchases


@dataclass(frozen=True, kw_only=True)
class LiveShard:
    """Some series of the catalog as they stand tonight, and the champion: a job for a worker."""

    champion: str
    """The name of the `policy`."""
    policy: Policy
    builder: ShardOutlookBuilder
    forecaster: ShardForecaster
    inventory: Inventory
    sales_end: int
    """The whole catalog's `end_of_sales`."""
    allotment: LimitedOrders | None = None
    """Under shared limits, once the whole catalog's claims are settled."""
    wants_forecast_table: bool = False

    @cached_property
    def forecasts(self) -> Forecasts:
        forecasts = self.forecaster.forecast(self.builder.history, self.builder.demand)
        return replace(forecasts, series=self.builder.rows)


@dataclass(frozen=True, kw_only=True)
class ShardOrders:
    """A shard's decision. Tables have a row per series, unless they say otherwise."""

    orders: pd.DataFrame
    """The lines of orders.csv, without their flags."""
    measures: pd.DataFrame
    """For flags and warnings: `measure_lines`, `silence`, `cold_start` and `loses_online`."""
    prices: pd.DataFrame | None
    """With pricing: the price review's lines, with the `price` that was decided."""
    late_orders: pd.DataFrame
    """The `most_overdue` purchase orders to chase. Their `series` are rows of the catalog."""
    purchases: RecentPurchases
    forecast_table: pd.DataFrame | None
    """If it is wanted: its rows of forecast.parquet, at the prices that were decided."""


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


@dataclass(frozen=True, kw_only=True)
class _Proposal:
    """A decision that keeps every constraint but the shared limits, and how it came about."""

    inputs: _DecisionInputs
    decision: Decision
    audit: Audit
    price_review: PriceReview | None
    """With what the price trials have learnt."""


@torch.no_grad()
def claim_shard(limits: LimitsConfig, shard: LiveShard) -> Claims:
    """Return what the champion's orders would take of the shared limits."""
    proposal = _propose(shard)
    return state_claims(limits, proposal.decision, proposal.audit.observation)


@torch.no_grad()
def decide_shard(shard: LiveShard) -> ShardOrders:
    """Return the champion's orders and prices, with what explains them."""
    builder = shard.builder
    history = builder.history
    proposal = _propose(shard)
    inputs = proposal.inputs
    decision = proposal.decision
    observation = proposal.audit.observation
    wanted = decision.order.numpy().astype(int)
    allotment = shard.allotment or LimitedOrders(wanted, cut_by=np.full(history.series, "", object))

    prices = _price_outcome(shard, inputs.outlook, proposal.price_review, decision)
    facts = order_facts(history, shard.inventory, prices.outlook, inputs.status, inputs.supply)
    facts = facts.assign(
        raw_order=proposal.audit.before(LotSizes).order.numpy(),
        before_limits=wanted,
        cut_by=allotment.cut_by,
        order_quantity=allotment.order,
        next_review=inputs.next_review,
        price=prices.price.round(4),
        unit_cost=inputs.state.unit_cost.numpy(),
    )
    orders = facts.assign(reason=order_reasons(facts, history.calendar.period))[ORDER_COLUMNS]
    orders = with_reserve(orders, observation, decision.online_share, inputs.supply)
    lot = facts.lot.to_numpy()
    measures = measure_lines(
        history, shard.inventory, builder.demand, prices.outlook, inputs.supply, lot
    )
    to_chase = inputs.supply.to_chase
    late_orders = most_overdue(shard.inventory.orders.loc[to_chase[to_chase >= 0]])
    table = forecast_table(history, prices.forecasts) if shard.wants_forecast_table else None
    return ShardOrders(
        orders=_with_price_changes(orders, prices.lines),
        measures=measures.assign(
            silence=inputs.status.silence,
            cold_start=shard.forecasts.cold_start,
            loses_online=loses_online(observation),
        ),
        prices=prices.lines,
        late_orders=late_orders.assign(series=builder.rows[late_orders.series.to_numpy(int)]),
        purchases=RecentPurchases.of(shard.inventory, history.observations),
        forecast_table=table,
    )


def _propose(shard: LiveShard) -> _Proposal:
    inputs = _decision_inputs(shard)
    experiment = PriceExperiment(inputs.price_review, shard.builder.pricing, shard.policy)
    audit = Audit([*SELLING, experiment, *ORDERING])
    prepared = PreparedPolicy(shard.policy, inputs.outlook)
    decision = decide(prepared, inputs.outlook, 0, inputs.state, audit.constraints)
    _check_finite(audit.before(ReviewCalendar), shard.builder.history.catalog)
    return _Proposal(inputs=inputs, decision=decision, audit=audit, price_review=experiment.review)


def _decision_inputs(shard: LiveShard) -> _DecisionInputs:
    """Build tonight's outlook and state.

    They hold what only tonight's files know: the last orders, what is off sale, and which prices
    are the policy's to set.
    """
    builder = shard.builder
    history = builder.history
    inventory = shard.inventory
    policy = shard.policy
    outlook = builder.outlook(shard.forecasts, range(history.periods, history.periods + 1))
    status = sale_status(builder, inventory, shard.forecasts, shard.sales_end)
    next_review = wait_since_last_order(history, inventory)
    on_sale = torch.tensor(~status.off_sale)[:, None]
    outlook = replace(outlook, may_order=outlook.may_order & on_sale)
    outlook = outlook.with_reviews(as_float_tensor(next_review)[:, None])
    horizons = shard.forecaster.horizons
    review = review_prices(builder, outlook, status.off_sale, shard.champion, policy, horizons)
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
        outlook=replace(outlook, mean=torch.tensor(forecasts.mean[:, :, : outlook.mean.shape[2]])),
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
