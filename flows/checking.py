"""Read and validate, and nothing more."""

from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import numpy as np

from ..pipelines.core.calendar import as_day
from ..pipelines.core.config import load_config
from ..pipelines.core.cron import skipped_runs
from ..pipelines.data.catalog import KEY, Catalog
from ..pipelines.data.ingest import read_history
from ..pipelines.data.order_lines import read_lines
from ..pipelines.data.provenance import Deliveries, Provenance, SourceRead
from ..pipelines.validate.advice import advise
from ..pipelines.validate.continuity import check_continuity
from ..pipelines.validate.history import validate_history
from ..pipelines.workspace.files import check_output, write_table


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
    sources: tuple[SourceRead, ...]
    deliveries: Deliveries
    set_aside: list[dict[str, str]]
    advice: tuple[str, ...]
    warnings: tuple[str, ...]
    flagged: dict[str, list[dict[str, str]]] = field(default_factory=dict)
    """By flag, the sku and location of each series that the files alone give it."""


def check(
    config: Path | str = "backstock.toml",
    as_of: date | str | None = None,
    out: Path | str | None = None,
) -> CheckSummary:
    """Say what the files hold. `out` takes the tidy history, as .csv or .parquet."""
    settings = load_config(Path(config))
    if out is not None:
        check_output(settings, Path(out), (".csv", ".parquet"))
    history = read_history(settings, as_day(as_of))
    changes = check_continuity(
        settings, history.observations, history.provenance, hidden=as_of is not None, accept=True
    )
    validate_history(history)
    warnings = (*history.provenance.warnings, *changes)
    warnings += tuple(skipped_runs(settings.schedule.cron))
    if settings.segments:
        warnings = tuple(dict.fromkeys((*warnings, *read_lines(settings, history.sales).warnings)))
    if out is not None:
        write_table(history.sales.tidy(), Path(out))
    aside = history.catalog.products[history.catalog.products.set_aside != ""]
    return CheckSummary(
        series=history.series,
        periods=history.periods,
        period=settings.period,
        start=history.calendar.start,
        as_of=history.as_of,
        fields=tuple(history.observations.fields),
        units=float(np.nansum(history.observations.units)),
        on_hand=float(history.inventory.stock.sum()),
        on_order=float(
            history.inventory.orders.quantity[history.inventory.orders.received.isna()].sum()
        ),
        sources=_unused_by_all(history.provenance.sources),
        deliveries=history.provenance.deliveries,
        set_aside=aside[[*KEY, "set_aside"]]
        .rename(columns={"set_aside": "cause"})
        .to_dict("records"),
        advice=tuple(advise(settings, history)),
        warnings=warnings,
        flagged=_flagged(history.catalog, history.provenance),
    )


def _flagged(catalog: Catalog, provenance: Provenance) -> dict[str, list[dict[str, str]]]:
    series: dict[str, np.ndarray] = {}
    for finding in provenance.findings:
        series[finding.flag] = np.union1d(series.get(finding.flag, finding.series), finding.series)
    keys = catalog.products[KEY]
    return {flag: keys.iloc[rows].to_dict("records") for flag, rows in series.items() if len(rows)}


def _unused_by_all(sources: tuple[SourceRead, ...]) -> tuple[SourceRead, ...]:
    """Where one file serves as two tables, a column that either reads is used."""
    used = {(read.source, heading) for read in sources for heading in read.columns.values()}
    return tuple(
        replace(read, unused=tuple(name for name in read.unused if (read.source, name) not in used))
        for read in sources
    )
