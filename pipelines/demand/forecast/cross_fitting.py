"""Cross-fitting: forecasts of the past from forecasters that never saw what they forecast.

Policies and the dispersion learn from these forecasts. In-sample ones would err less than
tonight's will, and so teach too little safety stock.
"""

from itertools import pairwise

import numpy as np

from ...core.sharding import Mapper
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
    mapper: Mapper = map,
) -> np.ndarray:
    """Return an out-of-sample mean for each row. No origin may be before `time_split.first`.

    The origins before the split are cut into blocks. Each block is forecast by a fit on the periods
    before the split, without those that the block's horizons cover. Later origins are forecast by
    `holdout`, which must be a fit on periods before the split. The `mapper` may use threads.
    """
    split = time_split.split
    edges = np.linspace(time_split.first, split, _BLOCKS + 1).astype(int)
    blocks = [range(*ends) for ends in pairwise([*edges, features.history.periods])]

    def forecast_block(origins: range) -> tuple[np.ndarray, np.ndarray]:
        forecaster = holdout if origins.start == split else trainer.fit_before(split, origins)
        in_block = (rows.origin >= origins.start) & (rows.origin < origins.stop)
        return in_block, predict_mean(forecaster, features, rows[in_block])

    mean = np.zeros(len(rows))
    for in_block, block_mean in mapper(forecast_block, filter(None, blocks)):
        mean[in_block] = block_mean
    return mean
