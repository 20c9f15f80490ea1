"""The PPO update that FSDA and ML-PPO share."""

import numpy as np
import torch

from backstock.pipelines.policies.learned import ppo


def test_advantages_follow_their_recursion():
    reward, value = torch.randn(2, 3, 7, generator=torch.Generator().manual_seed(0))
    advantage = ppo.generalised_advantages(reward, value, discount=0.9, gae_lambda=0.7)
    expected = 0
    for period in reversed(range(6)):
        td_error = reward[:, period] + 0.9 * value[:, period + 1] - value[:, period]
        expected = td_error + 0.9 * 0.7 * expected
        assert torch.allclose(advantage[:, period], expected, atol=1e-5)


def test_agents_updated_in_turn_learn_to_coordinate():
    """Both choosing 0 pays 1, both choosing 1 pays 2, and anything else nothing."""
    generator = np.random.default_rng(0)
    players = [torch.zeros(2, requires_grad=True) for _ in range(2)]
    optimisers = [torch.optim.Adam([logits], lr=0.05) for logits in players]

    def after_drawing(logits, optimiser):
        pmf = logits.detach().softmax(0)
        action = torch.tensor(generator.random(256) < float(pmf[1])).long()
        return ppo.PpoAgent(
            logits=lambda rows: logits.expand(len(rows), 2),
            optimiser=optimiser,
            action=action,
            log_prob=pmf[action].log(),
        )

    for _ in range(30):
        first, second = map(after_drawing, players, optimisers)
        reward = (first.action == second.action) * (1.0 + first.action)
        ppo.update_actors([first, second], reward, ppo.PpoParams(), generator)
    assert all(logits.softmax(0)[1] > 0.95 for logits in players)
