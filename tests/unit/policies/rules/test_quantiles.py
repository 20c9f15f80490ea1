"""The quantiles that the rules order up to."""

import pytest
import torch
from scipy import stats

from backstock.pipelines.policies.rules.quantiles import gamma_quantile


def test_gamma_quantiles_are_close_to_scipys():
    mean = torch.tensor([3.0, 40, 500])
    variance = torch.tensor([4.0, 300, 9000])
    level = torch.tensor([0.6, 0.95, 0.99])
    exact = stats.gamma.ppf(level, mean**2 / variance, scale=variance / mean)
    assert gamma_quantile(mean, variance, level).numpy() == pytest.approx(exact, rel=0.01)
