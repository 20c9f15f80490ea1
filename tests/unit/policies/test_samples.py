"""The parts of a scenario that policies learn from."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from backstock.pipelines.policies.rules.tuned_quantile import TunedQuantile
from backstock.pipelines.policies.samples import without_far_lead_times
from backstock.pipelines.simulate.markets.lost_sales import LostSalesMarket
from scenarios import with_terms


def with_lead_times(lead_times, periods):
    longest = max(lead_times)
    market = LostSalesMarket("poisson", mean=5, holding_cost=1, stockout_cost=9, lead_time=longest)
    scenario = market.scenario(len(lead_times), periods)
    return with_terms(scenario, lead_time_pmf=torch.eye(longest + 1)[lead_times])


@pytest.mark.parametrize(
    ("lead_times", "periods", "kept"),
    [
        ([2, 3, 7, 90], 100, 3),  # Its cycle does not fit the scenario.
        ([2] * 39 + [30], 200, 39),  # It is one of many.
        ([2, 3, 7, 30], 200, 4),  # It is a quarter of the catalog, and can be learnt from.
        ([0, 0, 0, 12], 30, 4),  # It costs little.
        ([40, 50, 60], 100, 3),
    ],
)
def test_only_a_lead_time_far_beyond_the_rest_is_left_out(lead_times, periods, kept):
    scenario = without_far_lead_times(with_lead_times(lead_times, periods))
    assert scenario.members.tolist() == list(range(kept))
    assert scenario.outlook.terms.lead_time_pmf.shape[1] == lead_times[kept - 1] + 1
    assert scenario.outlook.mean.shape[2] == lead_times[kept - 1] + 1


def test_narrow_arrays_give_the_same_levels():
    wide = with_lead_times([1, 3, 40], 6)
    mean = torch.tensor(np.random.default_rng(0).uniform(1, 9, wide.outlook.mean.shape)).float()
    wide = replace(wide, outlook=replace(wide.outlook, mean=mean, variance=2 * mean))
    narrow = wide.narrowed(np.arange(2)).part(np.arange(2))
    levels = TunedQuantile().prepare(narrow.outlook)
    assert levels.shape == (2, 6, 5)
    torch.testing.assert_close(levels, TunedQuantile().prepare(wide.outlook)[:2, :, :5])
