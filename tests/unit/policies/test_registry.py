"""What every registered policy must do: repeat its fit, survive the store, and not look ahead."""

from dataclasses import dataclass

import pytest
import torch

from backstock.pipelines.core.tensors import Window
from backstock.pipelines.policies.base import Policy, Training
from backstock.pipelines.policies.learned.model_free import ModelFree
from backstock.pipelines.policies.learned.validation import Validation
from backstock.pipelines.policies.registry import POLICIES
from backstock.pipelines.policies.tuning import can_learn
from backstock.pipelines.simulate.scenario import Scenario
from backstock.pipelines.workspace import store
from policy_checks import assert_network_acts, decisions
from scenarios import priced_scenario, random_scenario, with_channels

PLAIN = random_scenario(3, series=30, periods=40)
PRICED = priced_scenario(3, series=30, periods=16)
SCENARIOS = {"plain": PLAIN, "priced": with_channels(PRICED), "shared": with_channels(PLAIN)}
FITS = [(name, "priced" if kind.needs_pricing else "plain") for name, kind in POLICIES.items()]
FITS += [
    ("direct_backprop", "priced"),
    ("ml_ppo", "priced"),
    ("a2c", "shared"),
    ("fixed_split", "shared"),
]
QUICK = [(name, "plain") for name, kind in POLICIES.items() if kind.is_rule]
CASES = [
    pytest.param(fit, marks=() if fit in QUICK else pytest.mark.slow, id="-".join(fit))
    for fit in FITS
]


@dataclass
class Fitted:
    policy: Policy
    scenario: Scenario
    training: Training


def fit(kind, scenario, training):
    """Fit a policy, and make a learner keep its whole network as it was last trained.

    On scenarios this small, validation would often prefer the rule, or switch the WaveNet off.
    """
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Validation, "best", lambda self, warm_up, candidates, seed: candidates[-1])
        return kind.fit(scenario, training)


def assert_no_rule_stands_in(policy, scenario):
    if isinstance(policy, ModelFree):  # It has no rule.
        assert any(values.any() for values in policy.weights.values())
    elif not policy.is_rule:
        assert_network_acts(policy, scenario)
        if hasattr(policy, "rationer") and scenario.outlook.channels is not None:
            assert_network_acts(policy, scenario, "rationer")


@pytest.fixture(scope="module")
def already_fitted():
    """The policies by scenario, so that a rule that others build on is tuned once."""
    return {name: [] for name in SCENARIOS}


@pytest.fixture(scope="module", params=CASES)
def fitted(request, already_fitted):
    """A fitted policy. No test gets a learner whose rule acts in its network's place."""
    policy_name, scenario_name = request.param
    scenario = SCENARIOS[scenario_name]
    training = Training(seed=1, done=tuple(already_fitted[scenario_name]))
    policy = fit(POLICIES[policy_name], scenario, training)
    assert_no_rule_stands_in(policy, scenario)
    already_fitted[scenario_name].append(policy)
    return Fitted(policy, scenario, training)


def test_a_seed_repeats_the_fit(fitted):
    assert can_learn(fitted.scenario)
    again = fit(type(fitted.policy), fitted.scenario, fitted.training)
    assert store.digest(again) == store.digest(fitted.policy)


def test_a_saved_policy_decides_as_before(fitted, tmp_path):
    loaded = store.load(type(fitted.policy), store.save(fitted.policy, tmp_path))
    before = decisions(fitted.policy, fitted.scenario)
    orders = before[0]
    assert orders.any()
    assert torch.equal(decisions(loaded, fitted.scenario), before)


def test_what_is_prepared_owes_nothing_to_later_periods_or_other_series(fitted):
    series = torch.tensor([4, 2])
    outlook = fitted.scenario.outlook
    part = Window.of(series, range(7, 12)).select(outlook)
    from_whole = fitted.policy.prepare(outlook)[series, 7:12]
    assert torch.allclose(fitted.policy.prepare(part), from_whole, atol=1e-4, rtol=1e-4)
