"""A period's decision as the learners that choose see it: a correction of `priced_quantile`'s."""

from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor

from ...simulate.decision import Observation
from ...simulate.outlook import Outlook
from ...simulate.pricing.menu import pick
from ..pricing.priced_quantile import PricedQuantile
from .features import (
    OUTLOOK_FEATURES,
    STOCK_FEATURES,
    describe_outlook,
    describe_stock,
    forecast_error,
)

_ABOUT_PRICES = 10
FEATURES = OUTLOOK_FEATURES + STOCK_FEATURES + _ABOUT_PRICES
PRICE_TERMS = 4
_SHARPNESS = 8.0
"""Untrained, a price's log-odds fall by this much for each standard deviation of the values."""


@dataclass(frozen=True)
class Choices:
    """Per series, unless it says otherwise."""

    features: Tensor
    """Series x FEATURES."""
    need: Tensor
    lot: Tensor
    error: Tensor
    terms: Tensor
    """Series x PRICE_TERMS x options: each price against the rule's choice."""

    @property
    def dearer(self) -> Tensor:
        """Series x options: than the rule's price, in standard deviations of the options."""
        return self.terms[:, 2]


def prepare_choices(rule: PricedQuantile, outlook: Outlook) -> Tensor:
    error = forecast_error(outlook)
    return torch.cat([describe_outlook(outlook, error), error[..., None], rule.prepare(outlook)], 2)


def read_choices(rule: PricedQuantile, observation: Observation) -> Choices:
    """Without an offer, the features about prices are 0, and there are no `terms`."""
    prepared = observation.prepared
    offer = observation.offer
    described = prepared[:, :OUTLOOK_FEATURES]
    error = prepared[:, OUTLOOK_FEATURES]
    planned = prepared[:, OUTLOOK_FEATURES + 1 :]
    if offer is None:
        need, stock = describe_stock(planned[:, 1:], error, observation)
        features = torch.cat([described, stock, stock.new_zeros(len(need), _ABOUT_PRICES)], 1)
        return Choices(features, need, planned[:, 0], error, features[:, :0])
    with torch.no_grad():
        plan = rule.plan(replace(observation, prepared=planned), offer)
        best = plan.values.argmax(1)
        price = pick(offer.amount, best)
        demand = pick(offer.demand, best)
        revenue = price * demand + 1e-9
        lift = plan.lift
        value, more, dearer = (
            (x - pick(x, best)[:, None]) / (_spread(x) + 1e-3 * unit)
            for x, unit in (
                (plan.values, revenue[:, None]),
                (offer.demand, demand[:, None] + 1e-9),
                (offer.amount, price[:, None] + 1e-9),
            )
        )
        terms = torch.stack([value, more, dearer, dearer**2 / 4], 1)
        spill = offer.side_effects((price - offer.unit_cost) * demand, jointly=rule.jointly)
        about_prices = [
            2 * pick(offer.forecast_lift, best).log(),
            2 * lift.log(),
            3 * pick(offer.log_change, best),
            offer.unit_cost / price.clamp(min=1e-9) - 0.5,
            (offer.demand[:, -1] / demand).log(),
            5 * spill[:, -1] / revenue,
            (planned[:, 0] / error).log1p(),
            (observation.available / (demand + 1)).clamp(-4, 4) / 2,
        ]
    need, stock = describe_stock(planned[:, 1:] * lift[:, None], error, observation)
    about = torch.cat([torch.stack(about_prices, 1), offer.context], 1).clamp(-4, 4)
    return Choices(torch.cat([described, stock, about], 1), need, planned[:, 0], error, terms)


def _spread(options: Tensor) -> Tensor:
    """The standard deviation; `Tensor.std` takes several times as long on rows this short."""
    return (options - options.mean(1, keepdim=True)).square().mean(1, keepdim=True).sqrt()


def price_logits(terms: Tensor, output: Tensor) -> Tensor:
    """From a network's `output`, anything x PRICE_TERMS. At 0 the rule's price is the likeliest."""
    weights = torch.cat([torch.ones_like(output[..., :1]), output[..., 1:]], -1)
    sharpness = _SHARPNESS * (2 * output[..., :1].tanh()).exp()
    return sharpness * (weights[..., None, :] @ terms)[..., 0, :]


def sample(logits: Tensor, generator: np.random.Generator) -> Tensor:
    uniform = torch.as_tensor(generator.random((len(logits), 1)), device=logits.device)
    reached = logits.softmax(1).cumsum(1)
    return (reached <= uniform * reached[:, -1:]).sum(1)


def advantages(reward: Tensor, value: Tensor, discount: float, trace: float) -> Tensor:
    """Generalised advantage estimates (Schulman et al., 2016), for all but the last period.

    Both are series x periods; the last value stands for all that comes after.
    """
    surprise = reward[:, :-1] + discount * value[:, 1:] - value[:, :-1]
    ahead = torch.arange(surprise.shape[1], device=value.device)
    lag = ahead[:, None] - ahead
    return surprise @ torch.where(lag >= 0, (discount * trace) ** lag.clamp(min=0), 0.0)


def stakes(outlook: Outlook) -> Tensor:
    """Per series: about how much a period's decisions can gain or lose."""
    holding = forecast_error(outlook) * outlook.terms.holding_cost[:, None]
    return (holding + 0.05 * outlook.price * outlook.mean[:, :, 0]).mean(1)
