"""The compiled quantiles against SciPy's."""

import numpy as np

from backstock.pipelines.demand.forecast.dispersion import QUANTILES, negative_binomial
from backstock.pipelines.demand.forecast.quantiles import demand_quantiles


def test_the_quantiles_are_scipys_from_the_slowest_mover_to_the_fastest():
    generator = np.random.default_rng(0)
    mean = 10 ** generator.uniform(-4, 6, (1000, 3))
    variance = (mean * (1 + 10 ** generator.uniform(-8, 4, mean.shape))).astype(np.float32)
    mean[0] = [1, 3, np.nan]  # Geometric distributions, whose cdf meets a probability exactly.
    variance[0] = [2, 12, 1]
    expected = [negative_binomial(mean, variance).ppf(probability) for probability in QUANTILES]
    np.testing.assert_array_equal(demand_quantiles(mean, variance), expected)
