"""The newsvendor's arithmetic."""

import torch
from torch import Tensor

from ...simulate.outlook import Outlook


def critical_ratio(outlook: Outlook, periods_held: Tensor, shift: float | Tensor = 0.0) -> Tensor:
    """Demand quantile at which one more unit stops paying (Madeka et al., eq. 18).

    The holding cost stands for the paper's cost of capital. `shift` moves the ratio's log-odds.
    """
    overage = outlook.terms.holding_cost[:, None] * periods_held
    odds = outlook.underage.clamp(min=1e-9) / overage.clamp(min=1e-9)
    return torch.sigmoid(odds.log() + shift).clamp(1e-3, 1 - 1e-4)


def gamma_quantile(mean: Tensor, variance: Tensor, level: Tensor) -> Tensor:
    return gamma_at_score(mean, variance, torch.special.ndtri(level))


def gamma_at_score(mean: Tensor, variance: Tensor, score: Tensor) -> Tensor:
    """The quantile of a normal score, by Wilson and Hilferty's cube-root approximation."""
    ninth = variance / (9 * mean.clamp(min=1e-6) ** 2)
    return mean * (1 - ninth + score * ninth.sqrt()).clamp(min=0) ** 3
