"""The champion's orders on the newest data, without training."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd

from ..pipelines.config import Config, load_config
from ..pipelines.ingest.catalog import read_history
from ..pipelines.ingest.costs import check_costs
from ..pipelines.periods import as_day
from ..pipelines.policies.champion import load_champion
from ..pipelines.policies.registry import Registry
from ..pipelines.report.limits import LimitUse
from ..pipelines.report.orders import decide_tonight
from ..pipelines.report.totals import compare_total
from ..pipelines.report.workbook import write_workbook
from ..pipelines.validate.continuity import check_continuity
from ..pipelines.validate.history import brief_doubts
from ..pipelines.workspace.files import check_output, replacing, write_table
from ..pipelines.workspace.pointer import champion_run
from ..pipelines.workspace.runs import hold_orders, looks_back
from ..pipelines.workspace.totals import record_total


@dataclass(frozen=True)
class Recommendation:
    orders: Path
    as_of: date
    series: int
    champion: str
    run_dir: Path
    """The run that trained the champion."""
    order_lines: int
    units_ordered: int
    price_changes: int
    limits: dict[str, LimitUse]
    warnings: tuple[str, ...]


def recommend(
    config: Path | str = "backstock.toml",
    as_of: date | str | None = None,
    out: Path | str | None = None,
    accept_data_loss: bool = False,
) -> Recommendation:
    """Write the orders to `out`, by default the workspace's orders.csv and orders.xlsx."""
    return recommend_with_table(load_config(Path(config)), as_day(as_of), out, accept_data_loss)[0]


def recommend_with_table(
    settings: Config, as_of: date | None, out: Path | str | None, accept_data_loss: bool
) -> tuple[Recommendation, pd.DataFrame]:
    file = settings.root / "orders.csv" if out is None else Path(out)
    check_output(settings, file, (".csv", ".parquet", ".xlsx"))
    run_dir = champion_run(settings)
    champion, policy = load_champion(run_dir / "champion", Registry.of(settings))
    history = check_costs(settings, read_history(settings, as_of))
    changes = check_continuity(settings, history, hidden=as_of is not None, accept=accept_data_loss)
    tonight = decide_tonight(history, champion, policy, settings.pricing, settings.limits)
    unusual = compare_total(settings, history, tonight.period_total)
    if out is None:
        with hold_orders(settings), replacing(file) as draft:
            write_table(tonight.orders, draft)
            write_workbook(tonight.orders, history.as_of, file.with_suffix(".xlsx"))
            if not looks_back(settings, as_of):
                record_total(settings, history.as_of, tonight.period_total)
    elif file.suffix.lower() == ".xlsx":
        write_workbook(tonight.orders, history.as_of, file)
    else:
        write_table(tonight.orders, file)
    recommendation = Recommendation(
        orders=file,
        as_of=history.as_of,
        series=history.series,
        champion=champion.name,
        run_dir=run_dir,
        order_lines=int((tonight.orders.order_quantity > 0).sum()),
        units_ordered=int(tonight.orders.order_quantity.sum()),
        price_changes=tonight.price_changes,
        limits=tonight.limits,
        warnings=(*history.warnings, *changes, *brief_doubts(history), *unusual, *tonight.warnings),
    )
    return recommendation, tonight.orders
