"""The online share must be one that the channels can use."""

from dataclasses import replace

import torch
from torch import Tensor

from ..channels import Rationing
from ..decision import Constraint, Decision, Observation
from ..outlook import Outlook
from ..pricing.menu import pick
from .order_rules import feasible_order


class OnlineReserve(Constraint):
    """Keeps the share from 0 to 1, and by default takes the balanced split.

    A series that sells in one of the two channels has all its stock there.
    """

    def project(self, decision: Decision, observation: Observation) -> Decision:
        if observation.sharing is None:
            return Decision(decision.order, decision.price)
        share = decision.online_share
        if share is None:
            choice = rationing(observation, decision.order, decision.price)
            share = choice.share_of(choice.balanced)
        forecast = observation.sharing.share
        share = torch.where((forecast > 0) & (forecast < 1), share.clamp(0, 1), forecast)
        return Decision(decision.order, decision.price, share)

    def is_idle(self, outlook: Outlook) -> bool:
        return outlook.channels is None


@torch.no_grad()
def rationing(observation: Observation, raw_order: Tensor, price: Tensor | None) -> Rationing:
    """What there is to share between the two channels, given the period's other decisions."""
    forecast = observation.sharing
    assert forecast is not None
    terms = observation.terms
    total = forecast.total
    menu = observation.offer
    if menu is not None and price is not None:
        mean = pick(menu.demand, menu.nearest_option(price))
        total = replace(total, mean=mean, variance=mean * menu.dispersion, price=price.to(mean))
    wanted = raw_order * observation.may_order / terms.fill_rate
    order = feasible_order(wanted, observation.position, terms)
    in_store = total.price - total.unit_cost + terms.shortage_cost(total.price) + terms.holding_cost
    return Rationing(
        forecast=replace(forecast, total=total),
        available=expected_stock(observation, order),
        sale_value=in_store[:, None] - terms.fulfilment_cost,
    )


def expected_stock(observation: Observation, order: Tensor) -> Tensor:
    """Units that the period is expected to have: on hand, due in it, and from its own `order`."""
    terms = observation.terms
    return observation.available + order * terms.fill_rate * terms.lead_time_pmf[:, 0]
