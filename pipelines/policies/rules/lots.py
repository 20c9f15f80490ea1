"""Ordering in lots, because of packs, a minimum order or a fixed order cost."""

import torch
from torch import Tensor

from ...simulate.outlook import Outlook
from ...supply.terms import Terms


def has_lots(terms: Terms) -> bool:
    return bool(terms.order_cost.any() or (terms.smallest_order > 1).any())


def order_lot(outlook: Outlook, rate: Tensor, factor: float) -> Tensor:
    """The economic order quantity at a rate of demand, times a factor, or the smallest order."""
    terms = outlook.terms
    economic = (2 * (terms.order_cost / terms.holding_cost)[:, None] * rate).sqrt()
    return torch.maximum(factor * economic, (terms.smallest_order * terms.fill_rate)[:, None])


def worth_stocking(outlook: Outlook, rate: Tensor, lot: Tensor) -> Tensor:
    """Whether a lot saves more than it costs to order, and to hold while it sells off."""
    terms = outlook.terms
    holding = terms.holding_cost[:, None] * ((lot - 1) / rate - 1).clamp(min=0) / 2
    return outlook.underage > terms.order_cost[:, None] / lot + holding


def in_lots(need: Tensor, lot: Tensor) -> Tensor:
    return torch.where(need >= 0.5, torch.maximum(need, lot), 0)
