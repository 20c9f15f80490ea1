"""The fallback for a history that is too short to learn from: demand stays at its recent level."""

import numpy as np

from ..features import Features
from ..rows import ForecastRows


class RecentAverage:
    """Forecasts `Features.level` at every horizon. With nothing to learn, it is its own trainer."""

    def fit_before(
        self, stop: int, left_out: range = range(0), *, final: bool = False
    ) -> "RecentAverage":
        return self

    def predict(self, features: Features, rows: ForecastRows) -> np.ndarray:
        return features.level[rows.series, rows.origin]

    def importance(self) -> dict[str, float]:
        return {}

    def save(self) -> None:
        return None
