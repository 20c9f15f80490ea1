"""The champion's orders on the newest data, without training."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from ..pipelines.config import load_config
from ..pipelines.ingest.catalog import read_history
from ..pipelines.ingest.costs import check_costs
from ..pipelines.policies.champion import load_champion
from ..pipelines.report.orders import decide_tonight
from ..pipelines.workspace import champion_run, check_output, latest_orders, write_table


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
    warnings: tuple[str, ...]


def recommend(
    config: Path | str = "backstock.toml", as_of: date | None = None, out: Path | str | None = None
) -> Recommendation:
    """Write the orders to `out`, by default the workspace's orders.csv."""
    settings = load_config(Path(config))
    file = latest_orders(settings) if out is None else Path(out)
    check_output(settings, file)
    run_dir = champion_run(settings)
    champion, policy = load_champion(run_dir / "champion")
    history = read_history(settings, as_of)
    cost_warnings = check_costs(settings, history)
    tonight = decide_tonight(history, champion, policy)
    write_table(tonight.orders, file)
    return Recommendation(
        orders=file,
        as_of=history.as_of,
        series=history.series,
        champion=champion.name,
        run_dir=run_dir,
        order_lines=int((tonight.orders.order_quantity > 0).sum()),
        units_ordered=int(tonight.orders.order_quantity.sum()),
        warnings=(*history.warnings, *cost_warnings, *tonight.warnings),
    )
