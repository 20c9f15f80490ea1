"""The champion's orders on the newest data, without training."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd

from ..pipelines.core.calendar import as_day
from ..pipelines.core.config import Config, load_config
from ..pipelines.core.errors import InputError
from ..pipelines.data.costs import check_costs
from ..pipelines.data.ingest import read_history
from ..pipelines.data.observations import Observations
from ..pipelines.decide.limits import LimitUse
from ..pipelines.decide.orders import Tonight, decide_tonight
from ..pipelines.decide.totals import compare_total
from ..pipelines.model.bundle import load_champion
from ..pipelines.policies.registry import Registry
from ..pipelines.report.workbook import write_workbook
from ..pipelines.validate.continuity import check_continuity
from ..pipelines.validate.expect import expect_quickly
from ..pipelines.validate.suites import validate_tonight
from ..pipelines.validate.timing import check_moves_on, live_after_recommend
from ..pipelines.workspace.files import check_output, write_table
from ..pipelines.workspace.live import LIVE_ORDERS, drafting_live_files, go_live
from ..pipelines.workspace.pointer import champion_run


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
    """Write the orders to `out`, by default the workspace's orders.csv and orders.xlsx.

    With a past `as_of`, the default is a pair of files in the workspace's `lookbacks`.
    """
    return recommend_with_table(load_config(Path(config)), as_day(as_of), out, accept_data_loss)[0]


def recommend_with_table(
    settings: Config, as_of: date | None, out: Path | str | None, accept_data_loss: bool
) -> tuple[Recommendation, pd.DataFrame]:
    if out is not None:
        check_output(settings, Path(out), (".csv", ".parquet", ".xlsx"))
    run_dir = champion_run(settings)
    champion, policy = load_champion(run_dir / "champion", Registry.of(settings))
    history = check_costs(settings, read_history(settings, as_of))
    changes = check_continuity(
        settings,
        history.observations,
        history.provenance,
        hidden=as_of is not None,
        accept=accept_data_loss,
    )
    tonight = decide_tonight(history, champion, policy, settings.pricing, settings.limits)
    validate_tonight(settings, history.sales, tonight, expect_quickly)
    unusual = compare_total(settings, history.inventory, history.observations, tonight.period_total)
    if out is None or _is_live(settings, Path(out)):
        file, remarks = _write_to_workspace(settings, history.observations, tonight, as_of, out)
        unusual += remarks
    else:
        file = Path(out)
        _write(tonight.orders, history.as_of, file)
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
        warnings=(*history.provenance.warnings, *changes, *unusual, *tonight.warnings),
    )
    return recommendation, tonight.orders


def _is_live(config: Config, file: Path) -> bool:
    return file.parent.resolve() == config.root.resolve() and file.name in LIVE_ORDERS


def _write_to_workspace(
    config: Config,
    observations: Observations,
    tonight: Tonight,
    asked: date | None,
    out: Path | str | None,
) -> tuple[Path, list[str]]:
    """Write both the CSV and the workbook. Return the file to name, and warnings."""
    if live := live_after_recommend(config, observations, asked):
        warnings = check_moves_on(config, live)
        with drafting_live_files(config) as drafts:
            for name in LIVE_ORDERS:
                _write(tonight.orders, observations.as_of, drafts / name)
            go_live(config, drafts, live, tonight.period_total)
        return Path(out or config.root / "orders.csv"), warnings
    if out is not None:
        raise InputError(
            f"{out} holds the live orders, and --as-of {asked} is past. Name another file, or "
            "leave out --out."
        )
    file = config.root / "lookbacks" / f"orders-{asked}.csv"
    for each in (file.with_suffix(".xlsx"), file):
        _write(tonight.orders, observations.as_of, each)
    return file, [f"{asked} is past, so the live orders are unchanged. These are in {file}."]


def _write(orders: pd.DataFrame, as_of: date, file: Path) -> None:
    if file.suffix.lower() == ".xlsx":
        write_workbook(orders, as_of, file)
    else:
        write_table(orders, file)
