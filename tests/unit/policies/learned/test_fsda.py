"""The fast-slow dual agent."""

import numpy as np
import pytest

from backstock.pipelines.policies.base import Training
from backstock.pipelines.policies.learned.fsda import FsdaParams, train_fsda
from backstock.pipelines.policies.pricing.priced_quantile import PricedQuantile
from scenarios import priced_scenario


@pytest.mark.parametrize(("fast", "slow"), [("price", "order"), ("order", "price")])
def test_either_agent_can_be_the_fast_one(fast, slow):
    params = FsdaParams(rounds=4, batch=8, fast=fast, final_ratio=16)
    first, second, third, _ = train_fsda(PricedQuantile(), priced_scenario(0), Training(), params)
    assert not np.array_equal(first[f"{slow}.output.bias"], second[f"{slow}.output.bias"])
    assert np.array_equal(second[f"{slow}.output.bias"], third[f"{slow}.output.bias"])
    assert not np.array_equal(second[f"{fast}.output.bias"], third[f"{fast}.output.bias"])


def test_the_slow_agent_learns_ever_more_rarely():
    waits = np.diff(sorted(FsdaParams().slow_rounds(200)))
    assert (np.diff(waits) >= 0).all()
    assert waits[0] == 1
    assert waits[-1] == 4
    assert FsdaParams(final_ratio=1).slow_rounds(200) == set(range(200))
