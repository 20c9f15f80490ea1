"""The forecasting methods, by the name under which a champion stores them.

To add one, write its `Forecaster` and `ForecasterTrainer` in a file in this folder, and list it
here. `fit_demand_model` then takes its name as `method`.
"""

from ..protocol import Forecaster, ForecastMethod, SavedForecaster
from .boosted_trees import LIGHTGBM, LightGBMForecaster, LightGBMTrainer
from .recent_average import RecentAverage

METHODS: dict[str, ForecastMethod] = {
    LIGHTGBM: ForecastMethod(trainer=LightGBMTrainer, load=LightGBMForecaster),
}

DEFAULT_METHOD = LIGHTGBM


def load_forecaster(saved: SavedForecaster | None) -> Forecaster:
    """Restore the forecaster whose `save` returned `saved`."""
    if saved is None:
        return RecentAverage()
    return METHODS[saved.method].load(saved.text)
