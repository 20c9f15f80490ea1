"""Cross-fitting: forecasts of the past from forecasters that never saw what they forecast.

Policies and the dispersion learn from these forecasts. In-sample ones would err less than
tonight's will, and so teach too little safety stock.
"""

from itertools import pairwise

import numpy as np

from ...core.time_split import TimeSplit
from .features import Features
from .protocol import Forecaster, ForecasterTrainer, predict_mean
from .rows import ForecastRows

_BLOCKS = 4


def cross_fit(
    trainer: ForecasterTrainer,
    holdout: Forecaster,
    features: Features,
    rows: ForecastRows,
    time_split: TimeSplit,
) -> np.ndarray:
    """Return an out-of-sample mean for each row. No origin may be before `time_split.first`.

    The origins before the split are cut into blocks. Each block is forecast by a fit on the periods
    before the split, without those that the block's horizons cover. Later origins are forecast by
    `holdout`, which must be a fit on periods before the split.
    """
    split = time_split.split
    mean = np.zeros(len(rows))
    edges = np.linspace(time_split.first, split, _BLOCKS + 1).astype(int)
    for first, stop in pairwise([*edges, features.history.periods]):
        if first == split:
            forecaster = holdout
        else:
            forecaster = trainer.fit_before(split, range(first, stop + time_split.horizons - 1))
        in_block = (rows.origin >= first) & (rows.origin < stop)
        mean[in_block] = predict_mean(forecaster, features, rows[in_block])
    return mean
