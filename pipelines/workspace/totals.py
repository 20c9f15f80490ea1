"""totals.json: the units ordered for each recent period."""

from datetime import date

from ..core.config import Config
from ..core.errors import DamagedError
from .files import write_json
from .store import read_versioned

_PERIODS_KEPT = 32


def record_total(config: Config, as_of: date, units: float) -> None:
    """Record the units ordered for the period that begins on `as_of`, and drop the oldest."""
    totals = sorted((read_totals(config) | {as_of: units}).items())[-_PERIODS_KEPT:]
    content = {"period": config.period, "units": {str(day): total for day, total in totals}}
    write_json(config.root / "totals.json", content)


def read_totals(config: Config) -> dict[date, float]:
    """Return the units ordered by day, oldest first.

    The record only serves a warning, so a lost one is begun again.
    """
    try:
        content = read_versioned(config.root / "totals.json")
        totals = content["units"] if content["period"] == config.period else {}
        return {date.fromisoformat(day): float(units) for day, units in sorted(totals.items())}
    except (DamagedError, AttributeError, KeyError, TypeError, ValueError):
        return {}
