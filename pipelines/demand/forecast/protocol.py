"""What a forecasting method must provide. The methods themselves are in `models`.

A `ForecasterTrainer` fits on chosen rows, and returns a `Forecaster`, which predicts the mean of
any rows. Cross-fitting, the effect of regular prices, dispersion and cold start are the same for
every method, and are done outside it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .features import Features
from .rows import ForecastRows

_MIN_MEAN = 1e-4


@dataclass(frozen=True)
class SavedForecaster:
    """A fitted forecaster in the form in which a champion stores it."""

    method: str
    """Its key in `models.registry.METHODS`."""
    text: str
    """All that the method needs to restore it."""


class Forecaster(Protocol):
    """A fitted model of mean demand."""

    def predict(self, features: Features, rows: ForecastRows) -> np.ndarray:
        """Return each row's expected `Features.outcome`, in units, from what its origin knew."""

    def importance(self) -> dict[str, float]:
        """Return each feature's share of the fit, largest first; nothing if there is no measure."""

    def save(self) -> SavedForecaster | None:
        """Return the stored form. None stands for the recent average, which learns nothing."""


class ForecasterTrainer(Protocol):
    """Fits forecasters on one set of features, each time on other rows.

    What those fits share, such as a feature matrix or tuned hyperparameters, is worked out once.
    Several fits may run at a time, in threads.
    """

    def fit_before(
        self, stop: int, left_out: range = range(0), *, final: bool = False
    ) -> Forecaster:
        """Fit on the rows whose target is before `stop`, and not forecast from `left_out` origins.

        The `final` fit is the one that forecasts tonight, so it may take more time.
        """


@dataclass(frozen=True)
class TrainerSettings:
    """How a trainer is to choose its hyperparameters and draw its samples."""

    split: int
    """The first held-out period. Tuning may use only the periods before it."""
    grid_search: bool
    seed: int


@dataclass(frozen=True)
class ForecastMethod:
    """The two ways to a method's forecaster: by training, and from a champion."""

    trainer: Callable[[Features, TrainerSettings], ForecasterTrainer]
    load: Callable[[str], Forecaster]
    """Restores a forecaster from its `SavedForecaster.text`."""


def predict_mean(forecaster: Forecaster, features: Features, rows: ForecastRows) -> np.ndarray:
    """Return each row's mean demand at the expected regular prices. It is always positive."""
    neutral_mean = forecaster.predict(features, rows)
    return (neutral_mean * features.price_effect(rows)).clip(_MIN_MEAN)
