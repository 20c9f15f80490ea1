"""The retrain of each of a backfill's dates: what it refits, and how it is kept for reuse."""

import json
import shutil
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from ...core.config import Config
from ...data.views import TradeView
from ...model.bundle import ModelBundle
from ...model.stage_results import StoredRefit
from ...policies.candidates import SIMPLE_RULE, usual_candidates
from ...policies.registry import Registry
from ...workspace import store
from ...workspace.reuse import key_of
from ..training_artifacts import TrainingArtifacts
from .result import Retrain

_KEY_DIGITS_IN_NAME = 12


class StoredRetrain(StoredRefit):
    """One date's refitted policies, and the warnings to repeat when that date is reused."""

    def save(self, refit: StoredRefit, warnings: list[str]) -> None:
        shutil.copytree(refit.champion_folder, self.champion_folder)
        shutil.copytree(refit.policies_folder, self.policies_folder)
        self._warnings_file.write_text(json.dumps(warnings), encoding="utf-8")

    def warnings(self) -> list[str]:
        return list(json.loads(self._warnings_file.read_text(encoding="utf-8")))

    @property
    def _warnings_file(self) -> Path:
        return self.folder / "warnings.json"


@dataclass(frozen=True, kw_only=True)
class DatedRetrain:
    """The retrain that a backfill uses from `day` on."""

    day: date
    stored: StoredRetrain
    reused: bool
    """Whether an earlier backfill had left it."""

    def summary(self) -> Retrain:
        champion = store.load(ModelBundle, self.stored.champion_folder).name
        return Retrain(date=self.day, champion=champion, reused=self.reused)


def dates_folder(config: Config) -> Path:
    """Return the folder that holds the `StoredRetrain`s of all of a workspace's backfills."""
    return config.root / "backfills" / "dates"


def retrain_folder(config: Config, day: date, key: str) -> Path:
    """The name holds a part of the key, so that retrains under other settings are kept too."""
    return dates_folder(config) / f"{day}-{key[:_KEY_DIGITS_IN_NAME]}"


def retrain_key(config: Config, known: TradeView, device: str) -> str:
    """Hash all that a retrain depends on: what was `known` at its date, and the settings."""
    settings = (config.forecast, config.policies, config.pricing, config.backtest, config.seed)
    return key_of(known, settings, config.limits, Registry.of(config), device)


def policies_to_refit(config: Config, trained: TrainingArtifacts) -> list[str]:
    """Name the winner, and then every other policy that the backfill compares it with."""
    has_channels = bool(trained.history.trade.open().outline.channels)
    usual = usual_candidates(priced=config.pricing.enabled, channels=has_channels)
    candidates = config.policies.candidates or usual
    return list(dict.fromkeys([trained.winner(), *candidates, SIMPLE_RULE]))
