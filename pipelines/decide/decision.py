"""The champion's decision for one shard of the catalog."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import torch

from ..core.config import Limits, Pricing
from ..core.errors import HandOverError
from ..data.catalog import KEY
from ..data.inventory import Inventory
from ..data.observations import Observations
from ..data.sales_history import SalesHistory
from ..demand.censoring.demand import PointInTimeDemand
from ..demand.censoring.evidence import gather_evidence
from ..demand.forecast.ended import has_ended
from ..demand.forecast.model import Forecasts
from ..demand.forecast.plans import in_force
from ..model.bundle import ModelBundle
from ..model.outlooks import build_outlook
from ..policies.base import Policy
from ..policies.rules.lots import order_lot, worth_stocking
from ..simulate.outlook import Terms
from ..simulate.rollout import allowed, observe, opening_shelf
from ..simulate.step import feasible_order
from ..supply.lead_times import SupplyModel
from .flags import measure_lines
from .limits import Limited, within_limits
from .open_orders import Supply, open_supply
from .price_experiments import with_trials
from .prices import price_reasons, review_prices
from .reasons import DORMANT_WEEKS, give_reasons
from .reserves import loses_online, with_reserve

COLUMNS = [
    *KEY,
    "order_quantity",
    "price",
    "on_hand",
    "on_order",
    "forecast",
    "reason",
    "supplier",
    "unit_cost",
]


@dataclass(frozen=True)
class Question:
    history: SalesHistory
    inventory: Inventory
    point_in_time: PointInTimeDemand
    forecasts: Forecasts
    suppliers: SupplyModel
    last_sale: int
    """The period after the last in which anything in the whole catalog sold."""


@dataclass(frozen=True)
class Answer:
    """Tables have a row per series."""

    orders: pd.DataFrame
    remarks: pd.DataFrame
    """What the flags go by."""
    prices: pd.DataFrame | None
    forecasts: Forecasts
    """At the prices that were decided."""
    limited: Limited


@torch.no_grad()
def decide_shard(
    champion: ModelBundle, policy: Policy, pricing: Pricing, limits: Limits, shard: Question
) -> Answer:
    history = shard.history
    inventory = shard.inventory
    forecasts = shard.forecasts
    outlook = build_outlook(
        history,
        shard.point_in_time,
        forecasts,
        champion.model,
        shard.suppliers,
        history.periods + 1,
    )
    terms = outlook.terms
    supply = open_supply(history, inventory, outlook)

    products = history.catalog.products
    dormant = _dormant(inventory, history.observations, shard.last_sale)
    assert forecasts.borrowed is not None
    on_sale = (history.observations.launch < history.periods) | forecasts.borrowed
    ended = has_ended(history)[:, -1]
    off_sale = (products.discontinued | (products.set_aside != "") | dormant | ended).to_numpy()
    review = review_prices(
        outlook, history, shard.point_in_time, champion, pricing, off_sale, policy
    )
    outlook = review.outlook if review else outlook
    wait = torch.tensor(supply.next_review).float()
    outlook = replace(
        outlook,
        may_order=outlook.may_order & (torch.tensor(~off_sale) & (wait == 0))[:, None],
        until_review=torch.where(wait > 0, wait, terms.review_period)[:, None],
    )
    shelf = opening_shelf(outlook, policy, review.shelf) if review else None

    on_hand, arriving = (torch.tensor(x).float() for x in (inventory.stock, supply.arriving))
    prepared = policy.prepare(outlook)[:, 0]
    observation = observe(outlook, 0, prepared, on_hand, arriving, shelf)
    decision = allowed(policy.act(observation), observation)
    if review:
        review, decision = with_trials(review, outlook, (on_hand, arriving), policy, decision)
    share = decision.online_share
    if (broken := ~(decision.order + (0 if share is None else share)).isfinite()).any():
        sku = history.catalog.products.sku[broken.numpy()].iloc[0]
        raise HandOverError(f'The champion gave no number for "{sku}". No orders were changed.')
    wish = decision.order * outlook.may_order[:, 0]
    rest = _still_to_order(wish, inventory.stock, supply, terms)
    unit_cost = in_force(history, "unit_cost", history.periods + 1)[:, -1].round(4)
    limited = within_limits(
        limits, outlook, observation, rest, supply.placed_now, unit_cost, decision.price
    )
    price = in_force(history, "price", history.periods + 1)[:, -1]
    if review:
        price = review.prices(decision.price)
        forecasts = review.forecasts_at(price, forecasts)
        outlook = replace(outlook, mean=torch.tensor(forecasts.mean))

    demand = outlook.demand_until_next_delivery()[0][:, :, 0]
    cycle = terms.mean_lead_time + terms.review_period
    rate = demand / cycle[:, None]
    lot = order_lot(outlook, rate, 1.0)
    measures = measure_lines(
        history, inventory, shard.point_in_time, outlook, supply, lot[:, 0].numpy()
    )
    facts = history.catalog.products.assign(
        order_quantity=limited.orders,
        unlimited=rest,
        cut_by=limited.cut_by,
        price=price.round(4),
        on_hand=inventory.stock,
        on_order=supply.on_order.round(3),
        forecast=(forecasts.mean[:, 0, 0].astype(float) * on_sale).round(3),
        on_sale=on_sale,
        has_sold=(history.observations.units > 0).any(axis=1),
        wish=wish.numpy(),
        underage=outlook.underage[:, 0].numpy(),
        expected_price=outlook.price[:, 0].numpy(),
        cost=outlook.unit_cost[:, 0].numpy(),
        demand=demand[:, 0].numpy(),
        cycle=cycle.numpy(),
        dormant=dormant,
        silent_for=measures.silence * ended,
        pays=worth_stocking(outlook, rate, lot)[:, 0].numpy(),
        fill_rate=terms.fill_rate.numpy(),
        placed_now=supply.placed_now,
        later=supply.later,
        overdue=supply.overdue,
        next_review=supply.next_review,
    )
    facts = facts.assign(reason=give_reasons(facts, history.calendar.period), unit_cost=unit_cost)
    orders = facts[COLUMNS]
    if share is not None:
        orders = with_reserve(orders, observation, share, supply)
    remarks = measures.assign(
        placed_now=supply.placed_now,
        fill_rate=facts.fill_rate,
        loses_online=loses_online(observation),
    )
    if review is None:
        return Answer(orders, remarks, None, forecasts, limited)
    prices = review.lines.assign(price=price)
    orders = orders.assign(
        reason=orders.reason + price_reasons(prices), current_price=prices.current_price.round(4)
    )
    return Answer(orders, remarks, prices, forecasts, limited)


def _dormant(inventory: Inventory, observations: Observations, last_sale: int) -> np.ndarray:
    """Series that have been unrecorded or out of stock for half a year, while others sold."""
    first = max(last_sale - observations.calendar.weeks(DORMANT_WEEKS), 0)
    evidence = gather_evidence(observations).informative[:, first:].any(axis=1)
    return ~evidence & (observations.launch < first) & (inventory.stock == 0)


def _still_to_order(
    wish: torch.Tensor, on_hand: np.ndarray, supply: Supply, terms: Terms
) -> np.ndarray:
    """What this period's orders leave open, unless that is less than can be ordered."""
    placed, position = (torch.tensor(x) for x in (supply.placed_now, on_hand + supply.on_order))
    rest = feasible_order(wish.double(), position - placed, terms) - placed
    rest = rest * (rest >= terms.smallest_order)
    return feasible_order(rest, position, terms).numpy().astype(int)
