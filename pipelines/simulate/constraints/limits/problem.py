"""What each series' order would earn in one period, and what it would take of each limit."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special
from torch import Tensor

from ....core.config import Limits
from ....core.tensors import as_array
from ...outlook import Outlook
from ...pricing.menu import pick
from ...rollout import Observation
from .allocation import AllocationProblem, allocate, normal_loss


@dataclass(frozen=True)
class Capacity:
    """Per limit; arrivals and volume have one for each period in which an order may arrive."""

    names: np.ndarray
    taken: np.ndarray
    """By the stock and the open orders, in expectation."""
    free: np.ndarray
    """What is left for this period's orders, once later ones have been allowed for."""

    def worth(self, name: str, prices: np.ndarray, used: np.ndarray) -> float:
        """Of one more unit of a limit: what the orders are charged for each that they take.

        The same room serves period after period, so volume's prices do not add up. The last one
        counts if there is one: a crowded near period only puts an order off.
        """
        price = prices[self.names == name]
        used = used[self.names == name] + 1e-9
        if name == "volume":
            return float(price[-1] or (price * used).max() / used.max())
        return float(price @ used / used.sum())

    def share_out(self, claims: AllocationProblem) -> tuple[np.ndarray, np.ndarray]:
        """Volume goes first by the last period, in which all series compete. Else those with long
        lead times would take whatever room a crowded near period denies the others."""
        near = (self.names == "volume") & (np.arange(len(self.names)) < len(self.names) - 1)
        orders, prices = allocate(claims, np.where(near, np.inf, self.free))
        if not near.any():
            return orders, prices
        orders, more = allocate(replace(claims, wish=orders), self.free)
        return orders, prices + more


def allocation_problem(
    limits: Limits,
    outlook: Outlook,
    period: int,
    seen: Observation,
    wish: np.ndarray,
    unit_cost: np.ndarray,
    price: Tensor | None,
) -> tuple[AllocationProblem, Capacity]:
    """`price` is the one that the policy chose, if it sets prices."""
    terms = outlook.terms
    mean, variance, underage = _demand(outlook, period, seen, price)
    fill, review, usual = (
        as_array(x) for x in (terms.fill_rate, terms.review_period, terms.usual_lead_time)
    )
    horizon = np.arange(mean.shape[1])
    coming = np.arange(terms.lead_time.shape[1])
    cycle = (horizon >= usual) & (horizon < usual + review[:, None])
    demand = (mean * cycle).sum(1)
    arriving = as_array(seen.arriving)
    stock, unsure = _project(as_array(seen.on_hand), arriving, mean, variance)
    arrival = coming == usual
    chances = as_array(terms.lead_time)
    cover = (stock * arrival + arriving * cycle[:, coming] * ~arrival).sum(1)
    scatter = (chances * (coming - usual) ** 2).sum(1) * (demand / review) ** 2
    spread = np.sqrt((variance * cycle).sum(1) + (unsure * arrival).sum(1) + scatter + 0.05)

    one = np.ones(len(wish))
    sold = underage.clip(0) * fill
    volume = 0 * one if terms.volume is None else as_array(terms.volume)
    on_sale = (sold > 0) * demand
    now = np.minimum(wish * fill / demand.clip(1e-9), 1)
    lasting = {
        "budget": unit_cost * now,
        "units": now,
        "arrivals": fill / review,
        "volume": volume * fill,
    }
    needs = np.column_stack([lasting[name] for name in limits.given])
    served, going = _ration(sold, needs, on_sale / fill, np.array(list(limits.given.values())))
    # A unit that is left over spares a later order, but takes up its space again.
    spared = {"budget": unit_cost, "units": one, "arrivals": fill, "volume": 0 * one}
    credit = going @ np.array([spared[name] for name in limits.given])

    use = {"budget": unit_cost[:, None], "units": one[:, None]}
    taken = {}
    later = {}
    use["arrivals"] = chances * fill[:, None]
    taken["arrivals"] = arriving.sum(0)
    later["arrivals"] = (served * on_sale / review) @ (chances.cumsum(1) - chances)
    if limits.volume is not None:
        sent = arriving + wish[:, None] * use["arrivals"]
        # Once its next order can have come, a series is taken to hold as much as with this one.
        restocked = coming >= usual + review[:, None]
        full, bare = (
            np.maximum(x, restocked * (x * arrival).sum(1, keepdims=True))
            for x in (_project(as_array(seen.on_hand), sent, mean, variance)[0], stock)
        )
        use["volume"] = (volume / wish.clip(1))[:, None] * (full - bare).clip(0)
        taken["volume"] = volume @ stock
        later["volume"] = volume @ (bare - stock)

    # Room is held for early deliveries as a whole: else a small chance of one could stop an order.
    for name in later:
        early = use[name] * (coming < usual)
        use[name] = use[name] - early
        later[name] = later[name] + (served * now * on_sale / fill) @ early

    names = np.concatenate([[name] * use[name].shape[1] for name in limits.given])
    has, needs = (np.hstack([x.get(name, 0.0) for name in limits.given]) for x in (taken, later))
    holding = (as_array(terms.holding_cost) * review * fill).clip(1e-9)
    claims = AllocationProblem(
        wish=wish,
        pack=as_array(terms.pack_size),
        least=as_array(terms.smallest_order),
        mean=(demand - cover) / fill,
        spread=spread / fill,
        sold=sold,
        kept=np.minimum(sold, credit) - holding,
        order_cost=as_array(terms.order_cost),
        use=np.hstack([use[name] for name in limits.given]),
    )
    return claims, Capacity(names, has, np.array([limits.given[x] for x in names]) - has - needs)


def _demand(
    outlook: Outlook, period: int, seen: Observation, price: Tensor | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The forecast's mean and variance by horizon, and what a lost sale costs, at that price."""
    mean, variance, underage = (
        x[:, period] for x in (outlook.mean, outlook.variance, outlook.underage)
    )
    if (offer := seen.offer) is not None and (pricing := outlook.pricing) and price is not None:
        lift = pick(offer.lasting, offer.choice(price))[:, None]
        ours = pricing.exposure[:, period] * pricing.free[:, period]
        mean = mean * lift
        variance = variance * lift
        underage = underage + ours * (price - pricing.ahead[:, period])
    return as_array(mean), as_array(variance), as_array(underage)


def _project(
    on_hand: np.ndarray, arriving: np.ndarray, mean: np.ndarray, variance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Series x periods from now: the mean and variance of the stock once deliveries are in."""
    stock = arriving.copy()
    unsure = np.zeros(arriving.shape)
    stock[:, 0] += on_hand
    for period in range(arriving.shape[1] - 1):
        spread = np.sqrt(unsure[:, period] + variance[:, period]) + 1e-9
        score = (stock[:, period] - mean[:, period]) / spread
        left = normal_loss(-score)
        stock[:, period + 1] += spread * left
        unsure[:, period + 1] = spread**2 * (special.ndtr(score) + left * (score - left)).clip(0, 1)
    return stock, unsure


def _ration(
    gain: np.ndarray, use: np.ndarray, demand: np.ndarray, room: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """In the long run, were demand certain: the share of each series' that there is room for, and
    the price of each limit. A little doubt about the gains keeps that share smooth."""
    some = demand + 1e-9
    claims = AllocationProblem(
        demand, some / 64, some / 64, some / 2, some / 4, gain, 0.8 * gain - 1e-9, 0 * gain, use
    )
    served, prices = allocate(claims, room)
    return served / some, prices
