"""Many settings of a rule in one torch rollout."""

from dataclasses import dataclass, field, replace

import numpy as np
import pytest
import torch

from backstock.pipelines.policies.pricing.price_rule import PriceRule
from backstock.pipelines.policies.registry import POLICIES
from backstock.pipelines.policies.rules.tuned_quantile import TunedQuantile
from backstock.pipelines.policies.side_by_side import SideBySide, can_go_side_by_side
from backstock.pipelines.policies.tuning import tune
from backstock.pipelines.simulate.rollout import roll_out
from scenarios import priced_scenario, with_channels

TUNED = ["cover", "capped_base_stock", "ss", "tuned_quantile", "fixed_split", "bslp", "subs"]
TUNED += ["myopic_pricing", "ssp", "priced_quantile"]


@pytest.mark.parametrize("name", TUNED)
def test_each_setting_earns_what_it_does_alone(name):
    """The scenario has related products, two channels and two draws."""
    kind = POLICIES[name]
    scenario = with_channels(priced_scenario(3, series=6, periods=8)).repeated(2)
    ranges = kind.ranges(scenario.outlook.terms)
    if issubclass(kind, PriceRule):
        ranges |= kind.price_ranges()
    if name == "fixed_split":
        ranges |= {"pull": (0.0, 1.5, 0.15), "lean": (-3.0, 3.0, 0.2)}
    random = np.random.default_rng(0)

    def near_default(setting, low, high, step):
        return float(np.clip(getattr(kind(), setting) + step * random.normal(0, 2), low, high))

    rules = [
        replace(
            kind(), **{setting: near_default(setting, *ends) for setting, ends in ranges.items()}
        )
        for _ in range(5)
    ]
    path = scenario.draw(random)
    start = scenario.recorded_state()
    assert can_go_side_by_side(kind())
    together = SideBySide(scenario, path, start, draws=2).returns(rules)
    alone = [scenario.returns(roll_out(rule, scenario.outlook, path, start)) for rule in rules]
    torch.testing.assert_close(together, torch.stack(alone), rtol=1e-4, atol=1e-2)
    assert len(together.sum(1).unique()) == len(rules)


def test_a_rule_with_its_own_act_goes_alone():
    assert not can_go_side_by_side(POLICIES["ucb_ssp"]())


def test_a_users_subclass_of_a_rule_is_tuned_with_its_settings_as_they_are():
    @dataclass(frozen=True)
    class Seasonal(TunedQuantile):
        profile: np.ndarray = field(default_factory=lambda: np.ones(4))

        def __post_init__(self):
            assert isinstance(self.shift, float)

    scenario = with_channels(priced_scenario(3, series=80, periods=16)).at_retailers_prices
    tuned = tune(Seasonal(), {"shift": (-2.0, 2.0, 0.5)}, scenario, seed=0, ridge=False)
    assert tuned.shift != Seasonal().shift
