"""The one decision: constraints in turn, the series that they couple, and a policy's memory."""

from dataclasses import dataclass

import numpy as np
import torch

from backstock.pipelines.core.config_schema import LimitsConfig
from backstock.pipelines.policies.rules.tuned_quantile import TunedQuantile
from backstock.pipelines.simulate.constraints.limits.shared import SharedLimits
from backstock.pipelines.simulate.constraints.registry import CONSTRAINTS
from backstock.pipelines.simulate.decision import Actor, Constraint, Decision
from backstock.pipelines.simulate.markets.lost_sales import LostSalesMarket
from backstock.pipelines.simulate.rollout import roll_out
from scenarios import priced_scenario, random_scenario


class AtMostThree(Constraint):
    """A rule on each order, which also ties every third series together."""

    def project(self, decision, observation):
        return decision.with_order(decision.order.clamp(max=3))

    def couples(self, keys):
        return np.arange(keys.series) % 3


@dataclass(frozen=True)
class LastSales:
    units: torch.Tensor


class Replenish(Actor):
    """Orders what it remembers having sold in the last period, and at first 7."""

    def prepare(self, outlook):
        return outlook.mean

    def act(self, observation):
        return Decision(observation.state.memory.units)

    def initial_memory(self, outlook, carried):
        return carried or LastSales(torch.full((outlook.series,), 7.0))

    def update_memory(self, memory, outcome, terms, promoted):
        return LastSales(outcome.sales)


def trajectory(actor, scenario, constraints=CONSTRAINTS, state=None):
    path = scenario.draw(np.random.default_rng(0))
    return roll_out(actor, scenario.outlook, path, state or scenario.empty_state(), constraints)


def test_a_listed_constraint_holds_in_every_period():
    scenario = random_scenario(0, lots=False)
    free = trajectory(TunedQuantile(), scenario).outcome.order
    capped = trajectory(TunedQuantile(), scenario, (*CONSTRAINTS, AtMostThree())).outcome.order
    assert free.max() > 3
    assert capped.max() == 3


def test_groups_join_the_series_that_any_constraint_couples():
    def groups(scenario, *more):
        return [group.tolist() for group in scenario.groups((*CONSTRAINTS, *more))]

    everyone = [list(range(6))]
    assert groups(random_scenario(0), SharedLimits(LimitsConfig())) == [[n] for n in range(6)]
    assert groups(random_scenario(0), AtMostThree()) == [[0, 3], [1, 4], [2, 5]]
    assert groups(random_scenario(0), SharedLimits(LimitsConfig(units=9.0))) == everyone
    assert groups(priced_scenario(0)) == [[0, 1], [2, 3], [4, 5]]
    assert groups(priced_scenario(0), AtMostThree()) == everyone


def test_a_policy_keeps_its_memory_from_period_to_period_and_into_the_next_rollout():
    scenario = LostSalesMarket("poisson", 5, 1, 4, lead_time=0).scenario(4, 6)
    first = trajectory(Replenish(), scenario)
    assert first.outcome.order[:, 0].tolist() == [7] * 4
    assert torch.equal(first.outcome.order[:, 1:], first.outcome.sales[:, :-1])

    second = trajectory(Replenish(), scenario, state=first.states[-1])
    assert torch.equal(second.outcome.order[:, 0], first.outcome.sales[:, -1])
    assert trajectory(TunedQuantile(), scenario, state=first.states[-1]).states[0].memory is None


def test_a_policy_that_changes_the_underage_in_place_misleads_no_other():
    outlook = random_scenario(0).outlook
    before = outlook.underage.tolist()
    outlook.underage.add_(1)
    assert outlook.underage.tolist() == before
