"""The rules on each series' own order."""

import torch
from torch import Tensor

from ...supply.terms import Terms
from ..decision import Constraint, Decision, Observation


class ShortDeliveries(Constraint):
    """Turns units delivered into units ordered, by the supplier's fill rate."""

    def project(self, decision: Decision, observation: Observation) -> Decision:
        return decision.with_order(decision.order / observation.terms.fill_rate)


class ReviewCalendar(Constraint):
    """Orders nothing between reviews, nor for a series that is off sale or sells at a loss."""

    def project(self, decision: Decision, observation: Observation) -> Decision:
        return decision.with_order(decision.order * observation.may_order)


class LotSizes(Constraint):
    """Keeps to whole packs, the minimum order, `max_order` and `max_stock`.

    Orders that have been placed in the period count toward its order. The decision is what they
    leave open, unless that is less than can be ordered.
    """

    def project(self, decision: Decision, observation: Observation) -> Decision:
        terms = observation.terms
        position = observation.state.inventory_position
        placed = observation.state.placed
        wanted = decision.order
        if placed is not None:
            open_units = feasible_order(wanted.to(placed), position - placed, terms) - placed
            wanted = open_units * (open_units >= terms.smallest_order)
        return decision.with_order(feasible_order(wanted, position, terms))


class RelaxedLotSizes(Constraint):
    """`LotSizes` without rounding, so that the order keeps its gradient."""

    def project(self, decision: Decision, observation: Observation) -> Decision:
        largest = observation.terms.largest_order(observation.state.inventory_position)
        return decision.with_order(torch.minimum(decision.order, largest).clamp(min=0))


def feasible_order(raw_order: Tensor, position: Tensor, terms: Terms) -> Tensor:
    """The order that lot sizes and caps allow at an inventory position.

    The raw order is rounded to units, then up to whole packs and the minimum order. It is cut to
    the whole packs that fit under the caps, and dropped if those are below the minimum.
    """
    pack = terms.pack_size
    units = (raw_order + 0.5).floor()
    order = torch.maximum((units / pack).ceil() * pack, terms.smallest_order)
    largest = (terms.largest_order(position) / pack).floor() * pack
    is_placed = (units > 0) & (largest >= terms.smallest_order)
    return torch.where(is_placed, torch.minimum(order, largest), 0)
