"""Counts that are summed over shards, against pandas on all the rows."""

import numpy as np
import pandas as pd
import pytest

from backstock.pipelines.core.counts import Tally


@pytest.mark.parametrize("level", [0.5, 0.9])
def test_a_tally_gives_each_groups_size_and_quantile(level):
    random = np.random.default_rng(0)
    group = random.geometric(0.2, 300) * 10**9
    value = random.integers(0, 12, 300) / 7
    tally = Tally()
    for rows in np.split(np.arange(300), [0, 5, 5, 100, 290]):
        tally.add(group[rows], value[rows])
    groups = np.array([*np.unique(group)[::-1], 7, 10**12])
    counts = tally.total().among(groups)

    by_group = pd.Series(value).groupby(group)
    quantiles = by_group.quantile(level, interpolation="lower").reindex(groups)
    np.testing.assert_array_equal(counts.quantiles(len(groups), level), quantiles)
    sizes = by_group.size().reindex(groups, fill_value=0).tolist()
    assert counts.totals(len(groups)).tolist() == sizes
    assert counts.histogram(len(groups), np.array([0.5, 1.0])).sum(1).tolist() == sizes
