"""The compiled rollout against its reference, the torch `decide` and `step`."""

from dataclasses import dataclass, fields, replace

import numpy as np
import pytest
import torch
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from backstock.pipelines.core.config_schema import NO_LIMITS, LimitsConfig
from backstock.pipelines.core.tensors import Window
from backstock.pipelines.policies.learned.direct_backprop.policy import DirectBackprop
from backstock.pipelines.policies.pricing.priced_quantile import PricedQuantile
from backstock.pipelines.policies.rules.capped_base_stock import CappedBaseStock
from backstock.pipelines.policies.rules.cover import Cover
from backstock.pipelines.policies.rules.min_max import MinMax
from backstock.pipelines.policies.rules.newsvendor import Myopic, Newsvendor
from backstock.pipelines.policies.rules.tuned_quantile import TunedQuantile
from backstock.pipelines.simulate.compiled.forms import OrderForm
from backstock.pipelines.simulate.constraints.limits.shared import SharedLimits
from backstock.pipelines.simulate.constraints.registry import CONSTRAINTS, RELAXED
from backstock.pipelines.simulate.decision import Constraint, Decision
from backstock.pipelines.simulate.replay import Replay
from backstock.pipelines.simulate.rollout import roll_out
from scenarios import priced_scenario, random_scenario, random_state, with_channels, with_terms

RULES = [
    Cover(),
    Myopic(),
    Newsvendor(),
    CappedBaseStock(cap=0.3),
    MinMax(),
    TunedQuantile(),
    TunedQuantile(shift=1.0, tilt=-1.0, offset=0.2),
    DirectBackprop(TunedQuantile(), weights={}),
]
TERMS = ("max_order", "head_start", "backlog", "stockout_share", "fulfilment_cost", "free_holding")


def scenario_with(seed, names, dtype):
    """Every random scenario has packs, minimums, caps, reviews, and late and short deliveries."""
    scenario = random_scenario(seed, series=19, periods=12, dtype=dtype)
    random = np.random.default_rng(seed)

    def some(*options):
        return torch.tensor(random.choice(options, scenario.series), dtype=dtype)

    changes = {
        "max_order": {"max_order": some(np.inf, 25, 4)},
        "head_start": {"head_start": some(0, 0.25, 0.75)},
        "backlog": {"backlog": True},
        "stockout_share": {"stockout_share": 0.25},
        "fulfilment_cost": {"fulfilment_cost": some(0, 0.5)[:, None]},
        "free_holding": {"holding_cost": some(0, 0.25)},
    }
    for name in names:
        scenario = with_terms(scenario, **changes[name])
    return scenario


def assert_same(ours, reference, **tolerance):
    for field in fields(reference):
        expected = getattr(reference, field.name)
        if expected is not None:
            actual = getattr(ours, field.name)
            torch.testing.assert_close(
                actual, expected, check_dtype=False, equal_nan=True, msg=field.name, **tolerance
            )


@pytest.mark.slow
@settings(max_examples=120)
@given(
    seed=st.integers(0, 10_000),
    rule=st.sampled_from(RULES),
    names=st.sets(st.sampled_from(TERMS)),
    copies=st.sampled_from([1, 3]),
    carried=st.booleans(),
)
def test_the_kernel_does_what_the_step_does(seed, rule, names, copies, carried):
    """In double precision, so that no order is rounded the other way."""
    assume(not {"backlog", "head_start"} <= names)  # No market has both.
    scenario = scenario_with(seed, names, torch.float64).repeated(copies)
    path = scenario.draw(np.random.default_rng(seed))
    state = random_state(seed, scenario).valued_at(2 * path.unit_cost[:, 0])
    replay = Replay(scenario.outlook, path, copies)
    assert replay.compiled_form(rule) is not None
    ours = replay.trajectory(rule, state, carried=carried)
    reference = roll_out(rule, scenario.outlook, path, state, carried=carried, copies=copies)
    assert_same(ours.outcome, reference.outcome, rtol=1e-6, atol=1e-6)
    assert_same(ours.states[0], reference.states[0])
    assert_same(ours.states[-1], reference.states[-1], rtol=1e-6, atol=1e-6)


def test_the_rules_above_have_every_form():
    assert {rule.order_form for rule in RULES} == set(OrderForm)


@pytest.mark.parametrize("seed", range(4))
def test_all_settings_at_once_earn_what_each_does_in_single_precision(seed):
    scenario = scenario_with(seed, ["head_start"][: seed % 2], torch.float32).repeated(2)
    path = scenario.draw(np.random.default_rng(seed))
    state = scenario.recorded_state()
    rules = [TunedQuantile(shift=shift) for shift in (-2.0, 0.0, 1.5)]
    ours = Replay(scenario.outlook, path, 2).returns(rules, state, scenario)
    each = [scenario.returns(roll_out(rule, scenario.outlook, path, state)) for rule in rules]
    torch.testing.assert_close(ours, torch.stack(each), rtol=1e-4, atol=1e-2)
    assert len(ours.sum(1).unique()) == 3


def test_a_state_is_carried_from_one_rollout_into_the_next():
    scenario = scenario_with(5, [], torch.float32)
    path = scenario.draw(np.random.default_rng(0))
    state = scenario.recorded_state()
    whole = Replay(scenario.outlook, path).trajectory(TunedQuantile(), state)
    profits = []
    for periods in (range(5), range(5, 12)):
        window = Window.of(np.arange(scenario.series), periods)
        replay = Replay(window.select(scenario.outlook), window.select(path))
        trajectory = replay.trajectory(TunedQuantile(), state, carried=periods.start > 0)
        state = trajectory.states[-1]
        profits.append(trajectory.outcome.profit)
    torch.testing.assert_close(torch.cat(profits, 1), whole.outcome.profit)


@dataclass(frozen=True)
class Doubling(TunedQuantile):
    def act(self, observation):
        return Decision(2 * super().act(observation).order)


class AtMostTwo(Constraint):
    def project(self, decision, observation):
        return decision.with_order(decision.order.clamp(max=2))


@pytest.mark.parametrize(
    ("actor", "scenario", "constraints", "is_compiled"),
    [
        (TunedQuantile(), random_scenario(1), (*CONSTRAINTS, SharedLimits(NO_LIMITS)), True),
        (TunedQuantile(), priced_scenario(1), CONSTRAINTS, True),
        (PricedQuantile(), priced_scenario(1), CONSTRAINTS, False),
        (TunedQuantile(), with_channels(random_scenario(1)), CONSTRAINTS, False),
        (Doubling(), random_scenario(1), CONSTRAINTS, False),
        (TunedQuantile(), random_scenario(1), RELAXED, False),
        (TunedQuantile(), random_scenario(1), (*CONSTRAINTS, AtMostTwo()), False),
        (Cover(), random_scenario(1), (*CONSTRAINTS, SharedLimits(LimitsConfig(units=9))), False),
    ],
)
def test_what_the_kernel_does_not_cover_runs_in_torch(actor, scenario, constraints, is_compiled):
    path = scenario.draw(np.random.default_rng(0))
    state = scenario.recorded_state()
    replay = Replay(scenario.outlook, path)
    assert (replay.compiled_form(actor, constraints) is not None) == is_compiled
    ours = replay.trajectory(actor, state, constraints)
    reference = roll_out(actor, scenario.outlook, path, state, constraints)
    assert_same(ours.outcome, reference.outcome, rtol=1e-4, atol=1e-3)


def test_a_level_that_is_no_number_orders_nothing_in_either():
    scenario = random_scenario(2)
    mean = scenario.outlook.mean.clone()
    mean[0, 3:] = torch.nan
    scenario = replace(scenario, outlook=replace(scenario.outlook, mean=mean))
    path = scenario.draw(np.random.default_rng(0))
    for rule in RULES:
        ours = Replay(scenario.outlook, path).trajectory(rule, scenario.empty_state())
        reference = roll_out(rule, scenario.outlook, path, scenario.empty_state())
        assert torch.equal(ours.outcome.order, reference.outcome.order)
