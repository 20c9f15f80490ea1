"""Residual policies: a network does not decide from scratch, but corrects a tuned rule.

An output of 0 leaves the rule's order as it is, and its price the likeliest.
"""

from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor

from ...simulate.decision import Observation
from ...simulate.outlook import Outlook
from ...simulate.pricing.menu import pick
from ..pricing.priced_quantile import PricedQuantile
from ..rules.lots import order_at_least_a_lot
from .features import (
    OUTLOOK_FEATURES,
    STOCK_FEATURES,
    forecast_error,
    need_and_stock_features,
    outlook_features,
)

_PRICE_FEATURES = 10
PROPOSAL_FEATURES = OUTLOOK_FEATURES + STOCK_FEATURES + _PRICE_FEATURES
OPTION_FEATURES = 4
_INVERSE_TEMPERATURE = 8.0
"""Untrained, a price's logit falls by this much for each standard deviation of the values."""


@dataclass(frozen=True, kw_only=True)
class RuleProposal:
    """What `priced_quantile` would do in one period, and the features to correct it by."""

    features: Tensor
    """Series x PROPOSAL_FEATURES."""
    need: Tensor
    """Per series: the units that the rule calls for, before lots. Negative for a surplus."""
    lot: Tensor
    """Per series: the least that the rule orders at once."""
    error: Tensor
    """Per series: the `forecast_error`, which is the unit of a correction."""
    option_features: Tensor
    """Series x OPTION_FEATURES x options: each price's value, demand, amount and squared amount,
    measured from the rule's choice in standard deviations of the options."""

    @property
    def price_offsets(self) -> Tensor:
        """Series x options: how far each price is above the rule's."""
        return self.option_features[:, 2]


def prepare_proposal(rule: PricedQuantile, outlook: Outlook) -> Tensor:
    """Series x periods x anything: the part of `propose`'s work that does not depend on stock."""
    error = forecast_error(outlook)
    return torch.cat([outlook_features(outlook, error), error[..., None], rule.prepare(outlook)], 2)


def propose(rule: PricedQuantile, observation: Observation) -> RuleProposal:
    """Ask the rule. Without a price menu, the features of prices are 0 and there are no options."""
    menu = observation.offer
    of_outlook = observation.prepared[:, :OUTLOOK_FEATURES]
    error = observation.prepared[:, OUTLOOK_FEATURES]
    rule_prepared = observation.prepared[:, OUTLOOK_FEATURES + 1 :]
    lot = rule_prepared[:, 0]
    levels = rule_prepared[:, 1:]
    if menu is None:
        need, of_stock = need_and_stock_features(levels, error, observation)
        of_price = of_stock.new_zeros(len(need), _PRICE_FEATURES)
        features = torch.cat([of_outlook, of_stock, of_price], 1)
        return RuleProposal(
            features=features, need=need, lot=lot, error=error, option_features=features[:, :0]
        )

    with torch.no_grad():
        plan = rule.plan(replace(observation, prepared=rule_prepared), menu)
        best = plan.values.argmax(1)
        price = pick(menu.amount, best)
        demand = pick(menu.demand, best)
        revenue = price * demand + 1e-9
        lift = plan.lift
        value_offset = _standardised(plan.values, best, revenue)
        demand_offset = _standardised(menu.demand, best, demand + 1e-9)
        price_offset = _standardised(menu.amount, best, price + 1e-9)
        by_option = torch.stack([value_offset, demand_offset, price_offset, price_offset**2 / 4], 1)
        spillover = menu.side_effects((price - menu.unit_cost) * demand, jointly=rule.jointly)
        price_columns = [
            2 * pick(menu.forecast_lift, best).log(),
            2 * lift.log(),
            3 * pick(menu.log_change, best),
            menu.unit_cost / price.clamp(min=1e-9) - 0.5,
            (menu.demand[:, -1] / demand).log(),
            5 * spillover[:, -1] / revenue,
            (lot / error).log1p(),
            (observation.available / (demand + 1)).clamp(-4, 4) / 2,
        ]
    need, of_stock = need_and_stock_features(levels * lift[:, None], error, observation)
    of_price = torch.cat([torch.stack(price_columns, 1), menu.context], 1).clamp(-4, 4)
    features = torch.cat([of_outlook, of_stock, of_price], 1)
    return RuleProposal(
        features=features, need=need, lot=lot, error=error, option_features=by_option
    )


def _standardised(options: Tensor, chosen: Tensor, magnitude: Tensor) -> Tensor:
    """Series x options: each option less the chosen one, over their standard deviation.

    A thousandth of each series' `magnitude` keeps the divisor off zero.
    """
    # `Tensor.std` takes several times as long on rows this short.
    deviation = (options - options.mean(1, keepdim=True)).square().mean(1, keepdim=True).sqrt()
    return (options - pick(options, chosen)[:, None]) / (deviation + 1e-3 * magnitude[:, None])


def price_logits(option_features: Tensor, output: Tensor) -> Tensor:
    """Turn a network's `output`, anything x OPTION_FEATURES, into a logit for each price.

    The first output sets the temperature. The others weigh an option's features beside its value.
    """
    coefficients = torch.cat([torch.ones_like(output[..., :1]), output[..., 1:]], -1)
    inverse_temperature = _INVERSE_TEMPERATURE * (2 * output[..., :1].tanh()).exp()
    return inverse_temperature * (coefficients[..., None, :] @ option_features)[..., 0, :]


def sample_action(logits: Tensor, generator: np.random.Generator) -> Tensor:
    """Draw an index per row of `logits`. NumPy's generator gives the same draws on any device."""
    uniform = torch.as_tensor(generator.random((len(logits), 1)), device=logits.device)
    cdf = logits.softmax(1).cumsum(1)
    return (cdf <= uniform * cdf[:, -1:]).sum(1)


def is_smooth(lot: Tensor, error: Tensor) -> Tensor:
    """Whether the lot is within the forecast error. Gradients cannot see a larger one."""
    return lot <= error.clamp(min=1)


def differentiable_order(
    *, need: Tensor, correction: Tensor, lot: Tensor, error: Tensor, whole_units: bool
) -> Tensor:
    """Return the raw order in training: the need plus `correction` forecast errors.

    With `whole_units` it is rounded, and keeps the gradient that it had before (a straight-through
    estimator). Where a lot is too large for a gradient to see, the rule acts alone.
    """
    smooth = is_smooth(lot, error)
    need = need + smooth * error * correction
    if whole_units:
        need = need + ((need + 0.5).floor().clamp(min=0) - need).detach() * (need > 0)
    return torch.where(smooth, need, order_at_least_a_lot(need.detach(), lot))
