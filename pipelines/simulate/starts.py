"""Stock to start a rollout with, when no earlier policy leaves any."""

import torch

from .scenario import Scenario
from .step import State, holding


def empty(scenario: Scenario) -> State:
    return holding(torch.zeros_like(scenario.price[:, 0]), scenario.outlook.terms)


def recorded(scenario: Scenario) -> State:
    """The retailer's stock on hand. Where that is unknown, the lead time's forecast demand."""
    outlook = scenario.outlook
    on_hand = scenario.on_hand[:, 0]
    lead_time = outlook.terms.usual_lead_time
    need = outlook.demand_between(torch.zeros_like(lead_time), lead_time)[0][:, 0, 0]
    guess = torch.minimum(need.round(), outlook.terms.max_stock) * outlook.may_order[:, 0]
    return holding(torch.where(on_hand.isnan(), guess, on_hand), outlook.terms)
