"""The compiled scorer against LightGBM's own."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from backstock.pipelines.demand.forecast.models.quickscorer import score
from backstock.pipelines.demand.forecast.openmp import lightgbm


@pytest.mark.slow
@settings(max_examples=12)
@given(st.integers(0, 999), st.sampled_from([2, 31, 63]), st.sampled_from([5, 10_000]))
def test_the_scorer_gives_exactly_lightgbms_sums(seed, leaves, min_leaf_rows):
    generator = np.random.default_rng(seed)
    rows = generator.normal(size=(2, 2500, 5)).astype(np.float32)
    rows[:, :, 0] = generator.integers(-1, 70, (2, 2500))
    rows[:, :, 1] = rows[:, :, 1].round()
    training, scored = rows
    target = np.exp(np.sin(training[:, 0]) + training[:, 1:].sum(1) / 4)
    training[::7, 2] = np.nan
    scored[::3, 2] = np.nan
    scored[::5, 3] = np.nan  # Never missing in training.
    scored[::11, 0] = np.nan
    scored[::13, 0] = 500  # An unknown category.
    params = {
        "objective": "poisson",
        "verbosity": -1,
        "num_leaves": leaves,
        "min_data_in_leaf": min_leaf_rows,
        "min_data_per_group": 5,
    }
    booster = lightgbm.train(params, lightgbm.Dataset(training, target, categorical_feature=[0]), 8)
    sums = score(booster.model_to_string(), np.ascontiguousarray(scored.T))
    assert np.array_equal(sums, booster.predict(scored, raw_score=True))
