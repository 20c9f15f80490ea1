"""`recommend`: the champion's orders on the newest data, without training and without Prefect."""

import json
from contextlib import closing
from dataclasses import InitVar, dataclass
from datetime import date
from pathlib import Path

import pandas as pd

from ..pipelines.core.calendar import as_day
from ..pipelines.core.config import Config
from ..pipelines.core.errors import InputError
from ..pipelines.core.python_config import ConfigLike, Frames, open_config
from ..pipelines.core.quiet import quietly
from ..pipelines.data.observations import Observations
from ..pipelines.decide.limits import LimitUse
from ..pipelines.decide.orders import Tonight, decide_tonight
from ..pipelines.model.bundle import load_bundled_policy
from ..pipelines.policies.registry import Registry
from ..pipelines.report.order_files import (
    is_live_order_file,
    replace_live_orders,
    write_lookback,
    write_order_file,
)
from ..pipelines.validate.expect import expect_quickly
from ..pipelines.validate.nightly_checks import check_orders, read_checked_history
from ..pipelines.validate.timing import check_moves_on, live_after_recommend
from ..pipelines.workspace.files import check_output
from ..pipelines.workspace.pointer import champion_run
from ..pipelines.workspace.result_frames import Tables, chosen_frame, short_repr
from ..pipelines.workspace.spill import Spill
from ..tasks.jobs import one_torch_thread
from ..tasks.optional_cluster import OptionalCluster


@dataclass(frozen=True)
class Recommendation:
    """What `recommend` wrote, in sum."""

    orders: Path
    """The file that holds them."""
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
    lines: InitVar[pd.DataFrame]
    """The orders. They are kept here, since the next run replaces the file, but are no field."""

    def __post_init__(self, lines: pd.DataFrame) -> None:
        self._tables: Tables
        object.__setattr__(self, "_tables", {"orders": lines.copy})

    def __repr__(self) -> str:
        facts = f"{self.units_ordered:,} units in {self.order_lines:,} lines for {self.as_of}"
        return short_repr(self, f"{facts}, by {self.champion}", self.warnings)

    def to_frame(self, table: str = "orders") -> pd.DataFrame:
        """Return the "orders", with a row for each series."""
        return chosen_frame(table, self._tables)


@quietly()
def recommend(
    config: ConfigLike = "backstock.toml",
    as_of: date | str | None = None,
    out: Path | str | None = None,
    accept_data_loss: bool = False,
    *,
    frames: Frames | None = None,
) -> Recommendation:
    """Write the orders to `out`, by default the workspace's orders.csv and orders.xlsx.

    With a past `as_of`, the default is a pair of files in the workspace's `lookbacks`.
    """
    return recommend_for(open_config(config, frames), as_day(as_of), out, accept_data_loss)


def recommend_for(
    config: Config, as_of: date | None, out: Path | str | None, accept_data_loss: bool
) -> Recommendation:
    """Do what `recommend` does, with a config that is open already."""
    file = None if out is None else Path(out)
    if file is not None:
        check_output(config, file, (".csv", ".parquet", ".xlsx"))
    run_dir = champion_run(config)
    with (
        OptionalCluster(config) as cluster,
        one_torch_thread(),
        closing(Spill(config)) as spill,
    ):
        cluster.expect(_series_of_run(run_dir))
        bundle, policy = load_bundled_policy(run_dir / "champion", Registry.of(config))
        history, data_warnings = read_checked_history(
            config, as_of, accept_data_loss=accept_data_loss, mapper=cluster.stream
        )
        cluster.expect(history.series)
        tonight = decide_tonight(
            history,
            bundle,
            policy,
            config.pricing,
            config.limits,
            mapper=cluster.stream,
            spill=spill,
        )
    total_warnings = check_orders(config, history, tonight, expect_quickly)
    file_warnings: list[str] = []
    if file is None or is_live_order_file(config, file):
        file, file_warnings = _write_to_workspace(config, history.outline, tonight, as_of, out)
    else:
        write_order_file(tonight.orders, history.as_of, file)
    return Recommendation(
        orders=file,
        as_of=history.as_of,
        series=history.series,
        champion=tonight.champion,
        run_dir=run_dir,
        order_lines=tonight.order_lines,
        units_ordered=tonight.units_ordered,
        price_changes=tonight.price_changes,
        limits=tonight.limits,
        warnings=(
            *data_warnings,
            *total_warnings,
            *file_warnings,
            *tonight.warnings,
            *cluster.warnings,
        ),
        lines=tonight.orders,
    )


def _series_of_run(run_dir: Path) -> int:
    """Return the size of the catalog that a run saw, or 0. It is known before any file is read."""
    try:
        return int(json.loads((run_dir / "manifest.json").read_bytes())["summary"]["series"])
    except (OSError, ValueError, LookupError, TypeError):
        return 0


def _write_to_workspace(
    config: Config,
    observations: Observations,
    tonight: Tonight,
    asked: date | None,
    out: Path | str | None,
) -> tuple[Path, list[str]]:
    """Write the live orders, or a look-back if the day `asked` is past.

    Return the file to name to the user, and warnings.
    """
    live = live_after_recommend(config, observations, asked)
    if live is not None:
        warnings = check_moves_on(config, live)
        replace_live_orders(config, tonight, live)
        return Path(out or config.root / "orders.csv"), warnings
    if out is not None:
        raise InputError(
            f"{out} holds the live orders, and --as-of {asked} is past. Name another file, or "
            "leave out --out."
        )
    file = write_lookback(config, tonight.orders, observations.as_of, asked)
    return file, [f"{asked} is past, so the live orders are unchanged. These are in {file}."]
