"""The summary of a retrain, for the console, for `--json` and for the manifest."""

from dataclasses import asdict, dataclass
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from ..core.comparison import Comparison
from ..core.config import Config
from ..decide.limits import LimitUse
from ..demand.forecast.accuracy import Accuracy
from ..evaluate.comparison import SplitGain
from ..evaluate.scores import PolicyTotals
from ..evaluate.simulator_check import SimulatorCheck
from ..model.promotion import PromotionDecision
from ..workspace.result_frames import chosen_frame, run_tables, short_repr, totals_frame

_PACKAGES = (
    "backstock",
    "dask",
    "great-expectations",
    "lightgbm",
    "numpy",
    "pandas",
    "prefect",
    "scipy",
    "torch",
)


@dataclass(frozen=True)
class RunSummary:
    """What a retrain did, in totals. Its field names are keys of `--json` and the manifest."""

    run_dir: Path
    as_of: date
    """The first day of the period that the orders are for."""
    series: int
    champion: str
    """The policy that gave the orders."""
    decision: PromotionDecision
    held_out_from: date
    held_out_periods: int
    policies: dict[str, PolicyTotals]
    comparisons: dict[str, Comparison]
    """The champion's gain over each other candidate."""
    split_gain: SplitGain | None
    """None unless the champion sets prices."""
    accuracy: Accuracy | None
    reality: SimulatorCheck | None
    importance: dict[str, float]
    """Each forecast feature's share of the model's gain."""
    order_lines: int
    units_ordered: int
    spend: float
    price_changes: int
    price_tables: int
    """The number of series that got prices by stock level."""
    limits: dict[str, LimitUse]
    seconds: dict[str, float]
    """The time that each stage took."""
    reused: tuple[str, ...]
    """The stages whose results came from an earlier run."""
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        facts = f"{self.units_ordered:,} units in {self.order_lines:,} lines for {self.as_of}"
        return short_repr(self, f"{facts}, by {self.champion}", self.warnings)

    def to_frame(self, table: str = "orders") -> pd.DataFrame:
        """Return the totals of the "policies", or one of this run's files, such as "forecast"."""
        rows = ({"policy": name} | asdict(totals) for name, totals in self.policies.items())
        tables = run_tables(self.run_dir) | {"policies": lambda: totals_frame(rows)}
        return chosen_frame(table, tables)


def package_versions() -> dict[str, str]:
    """Return the installed versions of the packages that a manifest records."""
    return {name: version(name) for name in _PACKAGES}


def manifest(config: Config, hashes: dict[str, str], summary: RunSummary) -> dict[str, Any]:
    """Return the content of a run's manifest.json. `hashes` are those of its inputs."""
    return {
        "config": config.model_dump(mode="json"),
        "seed": config.seed,
        "inputs": hashes,
        "packages": package_versions(),
        "summary": asdict(summary),
    }
