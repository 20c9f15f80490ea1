"""Tonight's orders and prices: the champion's decision on the newest data."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import torch

from ..config import NO_LIMITS, Limits, Pricing
from ..errors import HandOverError, InputError
from ..forecast.features import choose_layout
from ..forecast.model import Forecasts, borrowers, has_forecast
from ..forecast.plans import in_force
from ..ingest.history import KEY, History
from ..policies.champion import Champion
from ..policies.lots import order_lot, worth_stocking
from ..policies.policy import Policy
from ..simulate.outlook import Terms
from ..simulate.replay import build_outlook
from ..simulate.rollout import allowed, observe, opening_shelf
from ..simulate.step import feasible_order
from ..simulate.suppliers import learn_suppliers
from ..simulate.timeline import horizons_needed
from ..uncensor.correction import Demand, correct_demand
from ..uncensor.evidence import gather_evidence
from .limits import LimitUse, within_limits
from .prices import price_reasons, price_warnings, review_prices
from .reasons import DORMANT_WEEKS, give_reasons
from .reserves import reserve_warnings, with_reserve
from .supply import Supply, open_supply
from .trials import trial_warnings, with_trials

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
class Tonight:
    orders: pd.DataFrame
    forecasts: Forecasts
    warnings: list[str]
    period_total: float
    """Units: tonight's, and those already ordered in this period."""
    prices: pd.DataFrame | None = None
    """With pricing: the price review's lines, with the `price` that was decided."""
    limits: dict[str, LimitUse] = field(default_factory=dict)

    @property
    def price_changes(self) -> int:
        lines = self.prices
        return 0 if lines is None else int((lines.price != lines.current_price).sum())


@torch.no_grad()
def decide_tonight(
    history: History,
    champion: Champion,
    policy: Policy,
    pricing: Pricing,
    limits: Limits = NO_LIMITS,
    nightly: Demand | None = None,
) -> Tonight:
    """`nightly` is the history under the champion's correction, if that is at hand."""
    period = history.calendar.period
    if period != champion.period:
        raise InputError(
            f'The champion decides by the {champion.period}, but period = "{period}". '
            "Run `backstock retrain`."
        )
    suppliers = learn_suppliers(history)
    horizons = horizons_needed(history, suppliers.lead_time)
    nightly = nightly or correct_demand(history, champion.correction, hindsight=False)
    seen, model = nightly.seen, champion.model
    forecasts = model.forecast(history, seen, horizons)
    outlook = build_outlook(history, nightly, forecasts, model, suppliers, history.periods + 1)
    terms, supply = outlook.terms, open_supply(history, outlook.terms)

    products, dormant, on_sale = history.products, _dormant(history), has_forecast(history)
    off_sale = (products.discontinued | (products.set_aside != "") | dormant).to_numpy()
    review = review_prices(outlook, history, seen, champion, pricing, off_sale, policy)
    outlook = review.outlook if review else outlook
    wait = torch.tensor(supply.next_review).float()
    outlook = replace(
        outlook,
        may_order=outlook.may_order & (torch.tensor(~off_sale) & (wait == 0))[:, None],
        until_review=torch.where(wait > 0, wait, terms.review_period)[:, None],
    )
    shelf = opening_shelf(outlook, policy, review.shelf) if review else None

    on_hand, arriving = (torch.tensor(x).float() for x in (history.stock, supply.arriving))
    prepared = policy.prepare(outlook)[:, 0]
    observation = observe(outlook, 0, prepared, on_hand, arriving, shelf)
    decision = allowed(policy.act(observation), observation)
    if review:
        review, decision = with_trials(review, outlook, (on_hand, arriving), policy, decision)
    share = decision.online_share
    if (broken := ~(decision.order + (0 if share is None else share)).isfinite()).any():
        sku = history.products.sku[broken.numpy()].iloc[0]
        raise HandOverError(f'The champion gave no number for "{sku}". No orders were changed.')
    wish = decision.order * outlook.may_order[:, 0]
    rest, unit_cost = _still_to_order(wish, history.stock, supply, terms), _unit_cost(history)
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
    facts = history.products.assign(
        order_quantity=limited.orders,
        unlimited=rest,
        cut_by=limited.cut_by,
        price=price.round(4),
        on_hand=history.stock,
        on_order=supply.on_order.round(3),
        forecast=(forecasts.mean[:, 0, 0].astype(float) * on_sale).round(3),
        on_sale=on_sale,
        has_sold=(history.units > 0).any(axis=1),
        wish=wish.numpy(),
        underage=outlook.underage[:, 0].numpy(),
        expected_price=outlook.price[:, 0].numpy(),
        cost=outlook.unit_cost[:, 0].numpy(),
        demand=demand[:, 0].numpy(),
        cycle=cycle.numpy(),
        dormant=dormant,
        pays=worth_stocking(outlook, rate, order_lot(outlook, rate, 1.0))[:, 0].numpy(),
        fill_rate=terms.fill_rate.numpy(),
        placed_now=supply.placed_now,
        later=supply.later,
        overdue=supply.overdue,
        next_review=supply.next_review,
    )
    facts = facts.assign(reason=give_reasons(facts, period), unit_cost=unit_cost)
    orders = facts[COLUMNS]
    if share is not None:
        orders = with_reserve(orders, observation, share, supply)
    warnings = _warnings(history, champion, supply, terms, horizons) + reserve_warnings(observation)
    warnings += limited.warnings
    total = float(facts.order_quantity.sum() + supply.placed_now.sum())
    if review is None:
        untaught = "The champion was trained without pricing, so all prices stay. Retrain."
        return Tonight(
            orders, forecasts, warnings + [untaught] * pricing.enabled, total, None, limited.uses
        )
    prices = review.lines.assign(price=price)
    orders = orders.assign(
        reason=orders.reason + price_reasons(prices), current_price=prices.current_price.round(4)
    )
    warnings += price_warnings(prices) + trial_warnings(history, pricing.ucb_ssp, policy)
    return Tonight(orders, forecasts, warnings, total, prices, limited.uses)


def _unit_cost(history: History) -> np.ndarray:
    return in_force(history, "unit_cost", history.periods + 1)[:, -1].round(4)


def _dormant(history: History) -> np.ndarray:
    """Series that have been unrecorded or out of stock for half a year, while others sold."""
    selling = np.flatnonzero((history.units > 0).any(axis=0))
    last = selling[-1] + 1 if len(selling) else 0
    first = max(last - history.calendar.weeks(DORMANT_WEEKS), 0)
    evidence = gather_evidence(history).informative[:, first:].any(axis=1)
    return ~evidence & (history.launch < first) & (history.stock == 0)


def _still_to_order(
    wish: torch.Tensor, on_hand: np.ndarray, supply: Supply, terms: Terms
) -> np.ndarray:
    """What this period's orders leave open, unless that is less than can be ordered."""
    placed, position = (torch.tensor(x) for x in (supply.placed_now, on_hand + supply.on_order))
    rest = feasible_order(wish.double(), position - placed, terms) - placed
    rest = rest * (rest >= terms.smallest_order)
    return feasible_order(rest, position, terms).numpy().astype(int)


def _warnings(
    history: History, champion: Champion, supply: Supply, terms: Terms, horizons: int
) -> list[str]:
    trained, now = champion.model.layout, choose_layout(history, None)
    lost = sorted(set(trained.fields) - set(now.fields))
    planned = [(trained.price_reach, now.price_reach), (trained.promo_reach, now.promo_reach)]
    age = history.periods - history.calendar.index(champion.as_of)
    stated = history.products.lead_time.to_numpy()
    unlike = np.abs(terms.mean_lead_time.numpy() - stated) > np.maximum(1, stated / 2)
    warnings = {
        f"For {unlike.sum()} series, such as {history.name(unlike.argmax())}, past deliveries took "
        "far longer or shorter than lead_time says, and the deliveries count. If the terms have "
        "changed, leave the older purchase orders out.": unlike.any(),
        f"{borrowers(history).sum()} series have no sales yet, and are ordered like the rest of "
        "their category. Mark any that are not new as discontinued.": borrowers(history).any(),
        f"{(supply.overdue > 0).sum()} series have open orders that are past due. They count as "
        "coming: close any that will never arrive.": supply.overdue.any(),
        f"The champion learnt from sales up to {champion.as_of}, later than this date. Retrain "
        "with the same --as-of for orders that owe nothing to hindsight.": age < 0,
        f"The champion was trained on {champion.as_of}, over half a year of sales ago. "
        "Retrain, or promote a newer run.": age > history.calendar.weeks(26),
        f"The champion learnt from {' and '.join(lost)}, which the history now lacks. "
        "Retrain.": bool(lost),
        "The champion learnt from two channels, which the history no longer tells apart, so "
        "nothing is reserved online. Retrain.": bool(champion.model.shares)
        > bool(history.channels),
        "The champion was trained on one channel, and splits the stock by a rule. Retrain.": (
            bool(champion.model.shares) < bool(history.channels)
        ),
        "Planned prices or promotions reach further than when the champion was trained. "
        "To use them all, retrain, or promote a newer run.": any(
            then < min(ahead, horizons) for then, ahead in planned
        ),
        "Lead times or review periods are longer than any that the champion learnt. "
        "Retrain.": horizons > champion.model.horizons,
    }
    return [warning for warning, applies in warnings.items() if applies]
