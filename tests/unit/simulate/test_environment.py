"""The simulator as Gymnasium environments, and the libraries' learners on them."""

import warnings

import numpy as np
import pytest
import torch
from gymnasium.utils.env_checker import check_env
from gymnasium.wrappers.vector import RecordEpisodeStatistics

from backstock import flows
from backstock.pipelines.policies.base import Policy, Training
from backstock.pipelines.policies.registry import POLICIES
from backstock.pipelines.simulate import spaces
from backstock.pipelines.simulate.environment import Episode
from backstock.pipelines.simulate.markets.lost_sales import LostSalesMarket
from backstock.pipelines.simulate.rollout import roll_out
from backstock.pipelines.synthetic.retailer import write_sample
from lost_sales import optimal_cost, policy_cost
from scenarios import priced_scenario, with_channels


def checked(environment):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(environment, skip_render_check=True)
    return environment


@pytest.mark.parametrize(
    ("market", "params", "actions"),
    [
        ("lost_sales", {"lead_time": 0}, 1),
        ("competitor", {"backlog": True}, 2),
        ("omnichannel", None, 3),
        ("omnichannel", {"cycles": 2, "unit_cost": 5, "max_stock": 60}, 3),
    ],
)
def test_each_papers_market_passes_the_checker(market, params, actions):
    assert checked(flows.make_env(market, params=params)).action_space.shape == (actions,)


def test_a_history_passes_the_checker_and_keeps_its_held_out_periods_apart(tmp_path):
    config = write_sample(tmp_path, skus=5, weeks=60, channels=True)
    config.write_text(config.read_text() + "[pricing]\nenabled = true\n")
    early = checked(flows.make_env(config, periods=10))
    late = flows.make_env(config, held_out=True)
    assert early.action_space.shape == (3,) and late.source.periods == 15
    with pytest.raises(ValueError, match="the scenario has"):
        flows.make_env(config, periods=46)


def test_an_episode_is_the_simulators_own_rollout():
    scenario = with_channels(priced_scenario(0))
    action = torch.tensor([[0.2, -0.4, 0.1]] * 6)

    class Steady(Policy):
        needs_pricing = True
        prepare = staticmethod(spaces.prepare)

        def act(self, observation):
            return spaces.decode(action, observation)

    market = scenario.draw(np.random.default_rng(1))
    outcome = roll_out(Steady(), scenario.outlook, market, scenario.recorded_state()).outcome
    episode = Episode(scenario, np.random.default_rng(1), "profit")
    rewards = [episode.step(action.numpy())[0] for _ in range(scenario.periods)]
    assert outcome.order.any() and np.array_equal(np.transpose(rewards), outcome.profit.numpy())


def test_the_vector_environment_ends_together_resets_itself_and_repeats_a_seed():
    def returns(seed):
        environment = RecordEpisodeStatistics(flows.make_vector_env("omnichannel", 5))
        environment.reset(seed=seed)
        steps = [environment.step(np.zeros((5, 3), np.float32)) for _ in range(7)]
        assert all(step[0] in environment.observation_space for step in steps)
        assert [step[2].all() for step in steps] == [0, 0, 1, 0, 0, 0, 1]
        return [steps[n][4]["episode"]["r"].tolist() for n in (2, 6)]

    assert returns(1) == returns(1) != returns(2)


def test_mistakes_are_told_in_words():
    with pytest.raises(flows.InputError, match='Did you mean "omnichannel"'):
        flows.make_env("omnichanel")
    with pytest.raises(flows.InputError, match='Did you mean "lead_time"'):
        flows.make_env("lost_sales", params={"leadtime": 1})
    (environment := flows.make_env("lost_sales")).reset()
    with pytest.raises(ValueError, match="NaN"):
        environment.step(np.array([np.nan]))


@pytest.mark.parametrize(("name", "gap"), [("a2c", 0.05), ("sac", 0.5), ("ars", 0.05)])
def test_a_model_free_baseline_learns_zipkins_case(name, gap):
    """Untrained, each costs over twice the optimum. SAC needs far more steps than it gets here."""
    case = LostSalesMarket("poisson", 5, 1, 19, 1)
    before = np.random.get_state()[1].copy()
    policy = POLICIES[name].fit(case.scenario(256, 60), Training(), effort=0.15)
    assert policy_cost(case, policy) < (1 + gap) * optimal_cost(case)
    assert np.array_equal(np.random.get_state()[1], before)
