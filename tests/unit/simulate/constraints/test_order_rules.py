"""Packs, minimum orders and caps, with and without orders that have been placed already."""

from dataclasses import replace

import pytest
import torch

from backstock.pipelines.simulate.constraints.order_rules import LotSizes, feasible_order
from backstock.pipelines.simulate.decision import Decision, observe
from backstock.pipelines.simulate.markets.lost_sales import LostSalesMarket
from scenarios import with_terms


@pytest.mark.parametrize(
    ("rules", "raw_order", "position", "order"),
    [
        ({"min_order": 50}, 0.2, 0, 0),
        ({"min_order": 50}, 3, 0, 50),
        ({"min_order": 50, "pack_size": 12}, 3, 0, 60),
        ({"pack_size": 100, "max_stock": 300}, 150, 194, 100),
        ({"min_order": 50, "max_stock": 60}, 30, 20, 0),
        ({}, -4, 0, 0),
    ],
)
def test_feasible_order(rules, raw_order, position, order):
    terms = LostSalesMarket("poisson", 5, 1, 4, 1).scenario(1, 1).outlook.terms
    terms = replace(terms, **{key: torch.tensor([float(value)]) for key, value in rules.items()})
    assert (
        feasible_order(torch.tensor([raw_order]), torch.tensor([position]), terms).item() == order
    )


@pytest.mark.parametrize(
    ("placed", "order"), [(0, 24), (12, 12), (5, 24), (20, 0), (24, 0), (99, 0)]
)
def test_what_has_been_placed_counts_toward_the_order(placed, order):
    """The raw order of 20 comes to two packs. Less than a pack is never added."""
    scenario = LostSalesMarket("poisson", 5, 1, 4, 1).scenario(1, 1)
    outlook = with_terms(scenario, pack_size=torch.tensor([12.0])).outlook
    state = scenario.empty_state().known(outlook.terms, outlook.unit_cost[:, 0])
    placed = torch.tensor([float(placed)])
    state = replace(state, placed=placed, on_order=placed[:, None])
    observation = observe(outlook, 0, state, prepared=torch.zeros(1, 0))
    assert LotSizes().project(Decision(torch.tensor([20.0])), observation).order.item() == order
