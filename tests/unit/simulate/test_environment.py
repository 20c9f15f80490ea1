"""The simulator as Gymnasium environments."""

import warnings

import numpy as np
import pytest
import torch
from gymnasium.utils.env_checker import check_env
from gymnasium.wrappers.vector import RecordEpisodeStatistics

from backstock import flows
from backstock.pipelines.policies.base import Policy
from backstock.pipelines.simulate import spaces
from backstock.pipelines.simulate.environment import Episode
from backstock.pipelines.synthetic.retailer import write_sample
from policy_checks import play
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


@pytest.mark.slow
def test_a_history_passes_the_checker_and_keeps_its_held_out_periods_apart(tmp_path):
    config = write_sample(tmp_path, skus=5, weeks=60, channels=True)
    config.write_text(config.read_text() + "[pricing]\nenabled = true\n")
    training = checked(flows.make_env(config, periods=10))
    held_out = flows.make_env(config, held_out=True)
    assert training.action_space.shape == (3,)
    assert held_out.source.periods == 15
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

    outcome = play(Steady(), scenario, seed=1)
    episode = Episode(scenario, np.random.default_rng(1), "profit")
    rewards = [episode.step(action.numpy())[0] for _ in range(scenario.periods)]
    assert outcome.order.any()
    assert np.array_equal(np.transpose(rewards), outcome.profit.numpy())


def test_the_vector_environment_ends_together_resets_itself_and_repeats_a_seed():
    def returns(seed):
        environment = RecordEpisodeStatistics(flows.make_vector_env("omnichannel", 5))
        environment.reset(seed=seed)
        steps = [environment.step(np.zeros((5, 3), np.float32)) for _ in range(7)]
        observations, _, terminated, _, infos = zip(*steps, strict=True)
        assert all(observation in environment.observation_space for observation in observations)
        assert [ended.all() for ended in terminated] == [0, 0, 1, 0, 0, 0, 1]
        return [infos[step]["episode"]["r"].tolist() for step in (2, 6)]

    assert returns(1) == returns(1) != returns(2)


def test_mistakes_are_told_in_words():
    with pytest.raises(flows.InputError, match='Did you mean "omnichannel"'):
        flows.make_env("omnichanel")
    with pytest.raises(flows.InputError, match='Did you mean "lead_time"'):
        flows.make_env("lost_sales", params={"leadtime": 1})
    environment = flows.make_env("lost_sales")
    environment.reset()
    with pytest.raises(ValueError, match="NaN"):
        environment.step(np.array([np.nan]))
