"""Observations and actions as plain vectors, for learners from elsewhere.

Both are scaled by the forecast and have the same length for any lead time, so that one network can
serve all series.
"""

import torch
from torch import Tensor

from .outlook import MEMORY, Outlook
from .pricing.menu import pick
from .rollout import Decision, Observation

LIMIT = 10.0
"""No entry of an observation is further from 0."""
_ARRIVALS = 4


def describe(outlook: Outlook) -> Tensor:
    """Series x periods x anything: the forecast until the next delivery and its standard deviation,
    then the entries that do not depend on stock."""
    terms = outlook.terms
    arrival = terms.usual_lead_time
    review = terms.review_period[:, None]
    mean, variance = outlook.demand_until_next_delivery()
    mean = mean[:, :, 0]
    spread = (variance[:, :, 0] + 0.25).sqrt()
    rate = mean / (terms.mean_lead_time[:, None] + review) + 0.1
    now = outlook.mean[:, :, 0] + 0.1
    odds = outlook.underage.clamp(min=1e-9) / (terms.holding_cost[:, None] * review + 1e-9)
    entries = [
        rate.log() / 2,
        (now / rate).log(),
        1 / spread,
        spread / (mean + 1),
        odds.log() / 2 - 1,
        arrival.log1p() - 1,
        review.log(),
        (terms.smallest_order[:, None] / spread).log1p(),
        (terms.order_cost[:, None] / (terms.holding_cost[:, None] * spread + 1e-9)).log1p(),
        outlook.past[:, MEMORY:, 0],
        outlook.past[:, MEMORY:, 3],
    ]
    return torch.stack(torch.broadcast_tensors(mean, spread, *entries), 2)


def encode(observation: Observation) -> Tensor:
    """Series x entries, from an observation that was prepared by `describe`."""
    prepared = observation.prepared
    offer = observation.offer
    sharing = observation.sharing
    mean = prepared[:, 0]
    spread = prepared[:, 1]
    arriving = torch.nn.functional.pad(observation.arriving, (0, _ARRIVALS))
    entries = [
        (observation.position - mean) / spread / 3,
        observation.on_hand / (mean + 1),
        *(arriving[:, :_ARRIVALS] / (mean[:, None] + 1)).T,
        observation.may_order.to(mean),
    ]
    if offer is not None:
        cheapest = offer.price.argmin(1)
        dearest = offer.price.argmax(1)
        entries += [
            offer.unit_cost / offer.amount[:, 0].clamp(min=1e-9) - 0.5,
            offer.lasting[:, 0].log(),
            *(3 * pick(offer.move, end) for end in (cheapest, dearest)),
            (pick(offer.demand, cheapest) / pick(offer.demand, dearest)).log(),
            *offer.memory.T,
        ]
    if sharing is not None:
        shipping = observation.terms.shipping_cost
        entries += [
            2 * sharing.share - 1,
            0 * mean if shipping is None else shipping / (sharing.price + shipping + 1e-9),
            (observation.available / (sharing.mean + 1)).clamp(max=6) / 3,
            *sharing.recent[:, -1].T,
        ]
    whole = torch.cat([prepared[:, 2:], torch.stack(entries, 1)], 1)
    return whole.nan_to_num().clamp(-LIMIT, LIMIT)


def actions(*, priced: bool, channels: bool) -> int:
    return 1 + priced + channels


def decode(action: Tensor, observation: Observation) -> Decision:
    """`action` is series x (order, then price and online share where there are such), -1 to 1.

    At 0 it orders up to the forecast, keeps the price, and splits the stock as the forecast does.
    At the ends it orders up to 12 standard deviations below or above that, charges the lowest or
    the highest price allowed, and reserves nothing or all.
    """
    action = action.clamp(-1, 1)
    offer = observation.offer
    sharing = observation.sharing
    mean = observation.prepared[:, 0]
    spread = observation.prepared[:, 1]
    order = mean + 2 * spread * (2.5 * action[:, 0]).sinh() - observation.position
    price = share = None
    if offer is not None:
        price = _between(action[:, 1], offer.price.amin(1), offer.price[:, 0], offer.price.amax(1))
    if sharing is not None:
        share = _between(action[:, -1], 0 * mean, sharing.share, 0 * mean + 1)
    return Decision(order, price, share)


def _between(action: Tensor, low: Tensor, middle: Tensor, high: Tensor) -> Tensor:
    return middle + action * torch.where(action > 0, high - middle, middle - low)
