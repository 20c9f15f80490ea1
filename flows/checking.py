"""Read and validate, and nothing more."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from ..pipelines.config import load_config
from ..pipelines.ingest.catalog import read_history
from ..pipelines.ingest.history import KEY
from ..pipelines.validate.suites import validate_history
from ..pipelines.workspace import check_output, write_table


@dataclass(frozen=True)
class CheckSummary:
    series: int
    periods: int
    period: str
    start: date
    as_of: date
    fields: tuple[str, ...]
    units: float
    on_hand: float
    on_order: float
    warnings: tuple[str, ...]


def check(
    config: Path | str = "backstock.toml", as_of: date | None = None, out: Path | str | None = None
) -> CheckSummary:
    """Say what the files hold. `out` takes the tidy history, as .csv or .parquet."""
    settings = load_config(Path(config))
    if out is not None:
        check_output(settings, Path(out))
    history = read_history(settings, as_of)
    validate_history(history)
    table = history.tidy()
    if out is not None:
        write_table(table, Path(out))
    return CheckSummary(
        series=history.series,
        periods=history.periods,
        period=settings.period,
        start=history.calendar.start,
        as_of=history.as_of,
        fields=tuple(table.columns.drop([*KEY, "date"])),
        units=float(table.units.sum()),
        on_hand=float(history.stock.sum()),
        on_order=float(history.orders.quantity[history.orders.received.isna()].sum()),
        warnings=history.warnings,
    )
