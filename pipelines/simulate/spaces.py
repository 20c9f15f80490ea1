"""Observations and actions as plain vectors, for learners from elsewhere.

Both are scaled by the forecast and have the same length for any lead time, so that one network can
serve all series. Stored weights depend on the order of the entries.
"""

import torch
from torch import Tensor

from .channels import ONLINE, ChannelForecast
from .decision import Decision, Observation
from .outlook import LOOKBACK, Outlook
from .pricing.menu import PriceMenu, pick

OBSERVATION_BOUND = 10.0
"""No entry of an observation is further from 0."""
_ARRIVAL_PERIODS = 4


def prepare(outlook: Outlook) -> Tensor:
    """Series x periods x anything: the forecast until the next delivery and its standard deviation,
    then the entries that do not depend on stock."""
    terms = outlook.terms
    review = terms.review_period[:, None]
    holding_cost = terms.holding_cost[:, None]
    mean, variance = outlook.demand_until_next_delivery()
    mean = mean[:, :, 0]
    deviation = (variance[:, :, 0] + 0.25).sqrt()
    rate = mean / (terms.mean_lead_time[:, None] + review) + 0.1
    critical_odds = outlook.underage.clamp(min=1e-9) / (holding_cost * review + 1e-9)
    entries = [
        rate.log() / 2,
        ((outlook.mean[:, :, 0] + 0.1) / rate).log(),
        1 / deviation,
        deviation / (mean + 1),
        critical_odds.log() / 2 - 1,
        terms.median_lead_time.log1p() - 1,
        review.log(),
        (terms.smallest_order[:, None] / deviation).log1p(),
        (terms.order_cost[:, None] / (holding_cost * deviation + 1e-9)).log1p(),
        outlook.past[:, LOOKBACK:, 0],  # The last period's demand, over its level.
        outlook.past[:, LOOKBACK:, 3],  # The level's growth.
    ]
    return torch.stack(torch.broadcast_tensors(mean, deviation, *entries), 2)


def encode(observation: Observation) -> Tensor:
    """Series x entries, from an observation that was prepared by `prepare`."""
    mean = observation.prepared[:, 0]
    deviation = observation.prepared[:, 1]
    arriving = torch.nn.functional.pad(observation.arriving, (0, _ARRIVAL_PERIODS))
    entries = [
        (observation.position - mean) / deviation / 3,
        observation.on_hand / (mean + 1),
        *(arriving[:, :_ARRIVAL_PERIODS] / (mean[:, None] + 1)).T,
        observation.may_order.to(mean),
    ]
    if observation.offer is not None:
        entries += _price_entries(observation.offer)
    if observation.sharing is not None:
        entries += _channel_entries(observation.sharing, observation)
    vector = torch.cat([observation.prepared[:, 2:], torch.stack(entries, 1)], 1)
    return vector.nan_to_num().clamp(-OBSERVATION_BOUND, OBSERVATION_BOUND)


def action_size(outlook: Outlook) -> int:
    """The order, and the price and the online share where there are such."""
    return 1 + (outlook.pricing is not None) + (outlook.channels is not None)


def decode(action: Tensor, observation: Observation) -> Decision:
    """The raw decision for an `action` of series x `action_size`, each entry from -1 to 1.

    At 0 it orders up to the forecast, keeps the price, and splits the stock as the forecast does.
    At the ends it orders up to 12 standard deviations below or above that, charges the lowest or
    the highest price allowed, and reserves nothing or all.
    """
    action = action.clamp(-1, 1)
    mean = observation.prepared[:, 0]
    deviation = observation.prepared[:, 1]
    order = mean + 2 * deviation * (2.5 * action[:, 0]).sinh() - observation.position
    price = None
    if observation.offer is not None:
        options = observation.offer.price
        price = _interpolate(action[:, 1], options.amin(1), options[:, 0], options.amax(1))
    share = None
    if observation.sharing is not None:
        share = _interpolate(action[:, -1], 0, observation.sharing.share, 1)
    return Decision(order, price, share)


def _price_entries(menu: PriceMenu) -> list[Tensor]:
    """The observation's entries on prices, each per series: costs, and the menu's two ends."""
    cheapest = menu.price.argmin(1)
    dearest = menu.price.argmax(1)
    return [
        menu.unit_cost / menu.amount[:, 0].clamp(min=1e-9) - 0.5,
        menu.forecast_lift[:, 0].log(),
        3 * pick(menu.log_change, cheapest),
        3 * pick(menu.log_change, dearest),
        (pick(menu.demand, cheapest) / pick(menu.demand, dearest)).log(),
        *menu.context.T,
    ]


def _channel_entries(forecast: ChannelForecast, observation: Observation) -> list[Tensor]:
    shipping = observation.terms.fulfilment_cost[:, ONLINE]
    return [
        2 * forecast.share - 1,
        shipping / (forecast.total.price + shipping + 1e-9),
        (observation.available / (forecast.total.mean + 1)).clamp(max=6) / 3,
        *forecast.recent[:, -1].T,
    ]


def _interpolate(
    action: Tensor, low: Tensor | float, middle: Tensor, high: Tensor | float
) -> Tensor:
    """`low` at -1, `middle` at 0 and `high` at 1."""
    return middle + action * torch.where(action > 0, high - middle, middle - low)
