"""`check`: read and validate the files, and say what they hold. Nothing is trained."""

import math
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import InitVar, asdict, dataclass, field, replace
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from ..pipelines.core.calendar import as_day
from ..pipelines.core.config import Config
from ..pipelines.core.cron import skipped_runs
from ..pipelines.core.errors import InputError
from ..pipelines.core.python_config import ConfigLike, Frames, open_config
from ..pipelines.core.quiet import quietly
from ..pipelines.core.sharding import gather, take
from ..pipelines.data.catalog import KEY, Catalog
from ..pipelines.data.ingest import read_in_shards
from ..pipelines.data.observations import Observations
from ..pipelines.data.order_lines import read_lines
from ..pipelines.data.provenance import Deliveries, Provenance, SourceRead
from ..pipelines.data.read.ledger import Ledger, Measure, Reconciliation, reconcile
from ..pipelines.data.sales_history import SalesHistory
from ..pipelines.data.shardable import ShardableSales
from ..pipelines.validate.advice import advise
from ..pipelines.validate.continuity import check_continuity, footprint
from ..pipelines.validate.history import validate_history
from ..pipelines.workspace.files import check_output, write_tables
from ..pipelines.workspace.result_frames import Tables, chosen_frame, short_repr
from ..pipelines.workspace.spill import Spill

_TIDY_CELLS = 2_000_000
"""About this many series-periods of the tidy history are in memory at a time."""


@dataclass(frozen=True)
class CheckSummary:
    """What `check` found in the files."""

    series: int
    periods: int
    period: str
    start: date
    as_of: date
    fields: tuple[str, ...]
    """The columns that the history has."""
    units: float
    """Units sold, over all series and periods."""
    on_hand: float
    on_order: float
    sources: tuple[SourceRead, ...]
    deliveries: Deliveries
    set_aside: list[dict[str, str]]
    """The sku, location and cause of each series that is set aside."""
    advice: tuple[str, ...]
    warnings: tuple[str, ...]
    flagged: dict[str, list[dict[str, str]]] = field(default_factory=dict)
    """By flag, the sku and location of each series that the files alone give it."""
    reconciliation: tuple[Reconciliation, ...] = ()
    """For the units sold, on hand and on order: from what the files hold to what is used."""
    tables: InitVar[Tables | None] = None
    """What `to_frame` chooses from. It is no field, so `--json` does not have it."""

    def __post_init__(self, tables: Tables | None) -> None:
        self._tables: Tables
        object.__setattr__(self, "_tables", tables or {})

    def __repr__(self) -> str:
        facts = f"{self.series:,} series, {self.periods} {self.period}s from {self.start}"
        return short_repr(self, f"{facts}, {self.units:,.0f} units sold", self.warnings)

    def to_frame(self, table: str = "history") -> pd.DataFrame:
        """Return the tidy "history", as `out` would take it, or the "reconciliation"."""
        return chosen_frame(table, self._tables)


@quietly()
def check(
    config: ConfigLike = "backstock.toml",
    as_of: date | str | None = None,
    out: Path | str | None = None,
    *,
    frames: Frames | None = None,
) -> CheckSummary:
    """Say what the files hold. `out` takes the tidy history, as .csv or .parquet."""
    settings = open_config(config, frames)
    if out is not None:
        check_output(settings, Path(out), (".csv", ".parquet"))
    ledgers: list[Ledger] = []
    with _naming_open_choices(settings):
        history = read_in_shards(settings, as_day(as_of), ledgers=ledgers)
    changes = check_continuity(settings, history, hidden=as_of is not None, accept=True)
    validate_history(history)
    warnings = (*history.provenance.warnings, *changes, *skipped_runs(settings.schedule.cron))
    warnings += settings.unconfirmed_warnings
    if settings.segments:
        line_warnings = read_lines(settings, history.sales).warnings
        warnings = tuple(dict.fromkeys((*warnings, *line_warnings)))
    if out is not None:
        with closing(Spill(settings)) as spill:
            write_tables(_tidy_tables(history.sales, spill), Path(out))
    orders = (inventory.orders for _, inventory in history.inventories())
    used: dict[Measure, float] = {
        "sold": float(footprint(history).units.sum()),
        "on_hand": float(history.stock.sum()),
        "on_order": float(sum(part.quantity[part.received.isna()].sum() for part in orders)),
    }
    reconciliation = reconcile(ledgers, used)
    return CheckSummary(
        series=history.series,
        periods=history.periods,
        period=settings.period,
        start=history.calendar.start,
        as_of=history.as_of,
        fields=tuple(history.outline.fields),
        units=used["sold"],
        on_hand=used["on_hand"],
        on_order=used["on_order"],
        sources=_unused_by_all(history.provenance.sources),
        deliveries=history.provenance.deliveries,
        set_aside=_set_aside(history.catalog),
        advice=tuple(advise(settings, history)),
        warnings=warnings,
        flagged=_flagged(history.catalog, history.provenance),
        reconciliation=reconciliation,
        tables={
            "history": partial(_tidy_frame, history.sales, settings),
            "reconciliation": partial(_entry_frame, reconciliation),
        },
    )


@contextmanager
def _naming_open_choices(config: Config) -> Iterator[None]:
    """Add the guesses that are still open to an error in reading, since one may be its cause."""
    try:
        yield
    except InputError as error:
        error.args = ("\n".join([str(error), *config.unconfirmed_warnings]),)
        raise


def _entry_frame(reconciliation: tuple[Reconciliation, ...]) -> pd.DataFrame:
    """Return a row for each entry. Those of one measure add up to what is used."""
    return pd.DataFrame(
        {"measure": each.measure} | asdict(entry)
        for each in reconciliation
        for entry in each.entries
    )


def _tidy_frame(sales: ShardableSales, config: Config) -> pd.DataFrame:
    with closing(Spill(config)) as spill:
        return pd.concat(_tidy_tables(sales, spill), ignore_index=True)


def _tidy_tables(sales: ShardableSales, spill: Spill) -> Iterator[pd.DataFrame]:
    """Yield the tidy history in parts, in the order of the series.

    A part may have series of every shard, so each shard is read once, and cut up into the spill.
    """
    size = math.ceil(_TIDY_CELLS / sales.periods)
    pieces: dict[int, list[tuple[np.ndarray, Callable[[], Observations]]]] = {}
    for rows, observations in sales.observed():
        part, place = np.divmod(rows, size)
        for number in np.unique(part).tolist():
            chosen = np.flatnonzero(part == number)
            kept = spill.keep(take(observations, chosen))
            pieces.setdefault(number, []).append((place[chosen], kept))
    for number in sorted(pieces):
        series = np.arange(number * size, min((number + 1) * size, sales.series))
        observations = gather(((places, read()) for places, read in pieces[number]), len(series))
        yield SalesHistory(take(sales.catalog, series), observations).tidy()


def _set_aside(catalog: Catalog) -> list[dict[str, str]]:
    products = catalog.products[catalog.products.set_aside != ""]
    table = products[[*KEY, "set_aside"]].rename(columns={"set_aside": "cause"})
    return list(table.to_dict("records"))


def _flagged(catalog: Catalog, provenance: Provenance) -> dict[str, list[dict[str, str]]]:
    series: dict[str, np.ndarray] = {}
    for finding in provenance.findings:
        earlier = series.get(finding.flag, finding.series)
        series[finding.flag] = np.union1d(earlier, finding.series)
    keys = catalog.products[KEY]
    return {flag: keys.iloc[rows].to_dict("records") for flag, rows in series.items() if len(rows)}


def _unused_by_all(sources: tuple[SourceRead, ...]) -> tuple[SourceRead, ...]:
    """Where one file serves as two tables, list a column as unused only if neither reads it."""
    used = {(read.source, heading) for read in sources for heading in read.columns.values()}
    return tuple(
        replace(read, unused=tuple(name for name in read.unused if (read.source, name) not in used))
        for read in sources
    )
