"""Playing a policy on a scenario, and checking that it was its network that decided."""

from dataclasses import replace

import numpy as np
import torch

from backstock.pipelines.simulate.rollout import roll_out


def play(policy, scenario, seed=0):
    """Return the outcome of the policy on the scenario's sample path of that seed."""
    path = scenario.draw(np.random.default_rng(seed))
    return roll_out(policy, scenario.outlook, path, scenario.recorded_state()).outcome


def decisions(policy, scenario):
    """Return each period's order and price, the sales and each channel's stock, as one tensor."""
    outcome = play(policy, scenario)
    columns = [outcome.order, outcome.price, outcome.sales, *outcome.channel_stock.unbind(2)]
    return torch.stack(columns)


def assert_network_acts(policy, scenario, field="weights"):
    """Fail unless `field` holds weights, and the policy decides otherwise without them.

    A learner falls back on its rule without a word, and that rule passes most tests.
    """
    assert getattr(policy, field), "the policy has no network"
    fallback = replace(policy, **{field: {}})
    differs = not torch.equal(decisions(policy, scenario), decisions(fallback, scenario))
    assert differs, "the rule acted in the network's place"
