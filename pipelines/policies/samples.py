"""The parts of a training scenario that policies learn from."""

import numpy as np

from ..core.sharding import in_batches
from ..simulate.scenario import Scenario

_MIN_SERIES = 48
"""A sample has at least this many series, however long they are."""
_FAR_FACTOR = 4
_FAR_PERIODS = 24
"""A series is far out if its order cycle is over this many times the median, and over so many
periods."""
_FEW_SHARE = 0.05


def sample_groups(
    scenario: Scenario, groups: list[np.ndarray], decisions: int, seed: int
) -> Scenario:
    """Return about so many series-periods, drawn at random in whole `groups` of series."""
    series = max(decisions // scenario.periods, _MIN_SERIES)
    shuffled = [groups[number] for number in np.random.default_rng(seed).permutation(len(groups))]
    return scenario.part(in_batches(shuffled, series)[0])


def without_far_lead_times(scenario: Scenario) -> Scenario:
    """Leave out the series whose lead times are far beyond the others', and narrow the arrays.

    Every array has an axis as long as the longest lead time, so one such series would slow all
    training many times over. They stay if they are many, and their cycles fit the scenario.
    """
    cycle = scenario.outlook.terms.longest_cycle.numpy()
    is_far = cycle > max(_FAR_FACTOR * np.median(cycle), _FAR_PERIODS)
    if is_far.mean() > _FEW_SHARE:
        is_far &= _FAR_FACTOR * cycle > scenario.periods
    if not is_far.any():
        return scenario
    kept = np.flatnonzero(~is_far)
    return scenario.narrowed(kept).part(kept)
