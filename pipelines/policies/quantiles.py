"""The newsvendor's arithmetic."""

import torch
from torch import Tensor

from ..simulate.outlook import Outlook


def critical_ratio(outlook: Outlook, periods_held: Tensor, shift: float | Tensor = 0.0) -> Tensor:
    """Demand quantile at which one more unit stops paying (Madeka et al., eq. 18).

    The holding cost stands for the paper's cost of capital. `shift` moves the ratio's log-odds.
    """
    overage = outlook.terms.holding_cost[:, None] * periods_held
    odds = outlook.underage.clamp(min=1e-9) / overage.clamp(min=1e-9)
    return torch.sigmoid(odds.log() + shift).clamp(1e-3, 1 - 1e-4)


def gamma_quantile(mean: Tensor, variance: Tensor, level: Tensor) -> Tensor:
    """By Wilson and Hilferty's cube-root approximation."""
    ninth = variance / (9 * mean.clamp(min=1e-6) ** 2)
    return mean * (1 - ninth + torch.special.ndtri(level) * ninth.sqrt()).clamp(min=0) ** 3


def demand_until_next_delivery(outlook: Outlook) -> tuple[Tensor, Tensor]:
    """Mean and variance over the random lead time plus the review period: series x periods x 1."""
    terms = outlook.terms
    chances = terms.lead_time[:, :, None]
    stop = torch.arange(chances.shape[1], device=chances.device) + terms.review_period[:, None]
    means, variances = outlook.demand_between(torch.zeros_like(stop), stop)
    mean = means @ chances
    return mean, (variances + (means - mean) ** 2) @ chances
