"""Lot sizing, which packs, a minimum order or a fixed order cost call for.

A `rate` is the demand per period. Rates and lots are series x periods, in units.
"""

import torch
from torch import Tensor

from ...simulate.outlook import Outlook
from ...supply.terms import Terms
from ..tuning import Range

LOT_FACTOR_RANGE: Range = (0.2, 3.0, 0.2)
"""The range of a rule's factor on the economic order quantity."""


def has_lots(terms: Terms) -> bool:
    """Return whether any series has a reason to order more than a unit at a time."""
    return bool(terms.order_cost.any() or (terms.smallest_order > 1).any())


def order_lot(outlook: Outlook, rate: Tensor, factor: float) -> Tensor:
    """Return `factor` x the economic order quantity or, if more, what the smallest order brings."""
    terms = outlook.terms
    economic_quantity = (2 * (terms.order_cost / terms.holding_cost)[:, None] * rate).sqrt()
    smallest_delivery = (terms.smallest_order * terms.fill_rate)[:, None]
    return torch.maximum(factor * economic_quantity, smallest_delivery)


def worth_stocking(outlook: Outlook, rate: Tensor, lot: Tensor) -> Tensor:
    """Return whether a lot saves more than it costs to order, and to hold while it sells off."""
    terms = outlook.terms
    ordering_per_unit = terms.order_cost[:, None] / lot
    holding_per_unit = terms.holding_cost[:, None] * ((lot - 1) / rate - 1).clamp(min=0) / 2
    return outlook.underage > ordering_per_unit + holding_per_unit


def order_at_least_a_lot(need: Tensor, lot: Tensor) -> Tensor:
    """Return the order for a need: nothing below half a unit, and otherwise at least a lot."""
    return torch.where(need >= 0.5, torch.maximum(need, lot), 0)
