"""The newsvendor's arithmetic: the critical ratio, and the quantile of demand at it."""

import torch
from torch import Tensor

from ...simulate.outlook import Outlook
from ..tuning import Range

SHIFT_RANGE: Range = (-6.0, 6.0, 0.5)
"""The range of a rule's `shift` of the critical ratio."""


def critical_ratio(outlook: Outlook, periods_held: Tensor, shift: float | Tensor = 0.0) -> Tensor:
    """Return the demand quantile at which one more unit stops paying (Madeka et al., eq. 18).

    It is underage / (underage + overage), series x periods, with `shift` added to its log-odds.
    The holding cost over `periods_held` stands for the paper's cost of capital.
    """
    overage = outlook.terms.holding_cost[:, None] * periods_held
    odds = outlook.underage.clamp(min=1e-9) / overage.clamp(min=1e-9)
    return torch.sigmoid(odds.log() + shift).clamp(1e-3, 1 - 1e-4)


def newsvendor_level(outlook: Outlook, shift: float = 0.0) -> Tensor:
    """Return the critical quantile of the demand until the next delivery: series x periods x 1."""
    ratio = critical_ratio(outlook, outlook.terms.review_period[:, None], shift)
    mean, variance = outlook.demand_until_next_delivery()
    return gamma_quantile(mean, variance, ratio[:, :, None])


def gamma_quantile(mean: Tensor, variance: Tensor, probability: Tensor) -> Tensor:
    """Return an approximate quantile of the gamma distribution with that mean and variance."""
    return gamma_at_score(mean, variance, torch.special.ndtri(probability))


def gamma_at_score(mean: Tensor, variance: Tensor, z_score: Tensor) -> Tensor:
    """Return the gamma's quantile at the probability of a standard normal score.

    By Wilson and Hilferty's approximation, the cube root of demand over its mean is normal.
    """
    root_variance = variance / (9 * mean.clamp(min=1e-6) ** 2)
    root = 1 - root_variance + z_score * root_variance.sqrt()
    return mean * root.clamp(min=0) ** 3
