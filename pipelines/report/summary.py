"""What a command did, for the console, for --json and for the manifest."""

from dataclasses import asdict, dataclass
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ..core.comparison import Comparison
from ..core.config import Config
from ..decide.limits import LimitUse
from ..demand.forecast.accuracy import Accuracy
from ..evaluate.comparison import SplitGain
from ..evaluate.reality import Reality
from ..evaluate.scores import PolicyTotals
from ..model.promotion import PromotionDecision

_PACKAGES = (
    *("backstock", "dask", "great-expectations", "lightgbm", "numpy"),
    *("pandas", "prefect", "scipy", "torch"),
)


@dataclass(frozen=True)
class RunSummary:
    run_dir: Path
    as_of: date
    series: int
    champion: str
    """The policy that gave the orders."""
    decision: PromotionDecision
    held_out_from: date
    held_out_periods: int
    policies: dict[str, PolicyTotals]
    comparisons: dict[str, Comparison]
    """The champion against each other candidate."""
    split_gain: SplitGain | None
    accuracy: Accuracy | None
    reality: Reality | None
    importance: dict[str, float]
    order_lines: int
    units_ordered: int
    spend: float
    price_changes: int
    price_tables: int
    limits: dict[str, LimitUse]
    seconds: dict[str, float]
    reused: tuple[str, ...]
    warnings: tuple[str, ...]


def package_versions() -> dict[str, str]:
    return {name: version(name) for name in _PACKAGES}


def manifest(config: Config, hashes: dict[str, str], summary: RunSummary) -> dict[str, Any]:
    return {
        "config": config.model_dump(mode="json"),
        "seed": config.seed,
        "inputs": hashes,
        "packages": package_versions(),
        "summary": asdict(summary),
    }
