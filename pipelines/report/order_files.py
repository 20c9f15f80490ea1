"""Write the table of orders: to a given file, as the live orders, or as a look-back."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path

import pandas as pd

from ..core.config import Config
from ..decide.orders import Tonight
from ..workspace.files import write_table
from ..workspace.live import LIVE_ORDERS, LiveOrders, drafting_live_files, go_live
from .workbook import write_workbook


def write_order_file(orders: pd.DataFrame, as_of: date, file: Path) -> None:
    """Write a workbook, a CSV file or a Parquet file, according to the suffix."""
    if file.suffix.lower() == ".xlsx":
        write_workbook(orders, as_of, file)
    else:
        write_table(orders, file)


def write_order_files(orders: pd.DataFrame, as_of: date, folder: Path) -> None:
    """Write orders.csv and orders.xlsx into `folder`, side by side."""
    with ThreadPoolExecutor(len(LIVE_ORDERS)) as threads:
        jobs = [
            threads.submit(write_order_file, orders.copy(), as_of, folder / name)
            for name in LIVE_ORDERS
        ]
    for job in jobs:
        job.result()


def replace_live_orders(config: Config, tonight: Tonight, live: LiveOrders) -> None:
    """Put tonight's orders at the top of the workspace."""
    with drafting_live_files(config) as drafts:
        write_order_files(tonight.orders, live.as_of, drafts)
        go_live(config, drafts, live, tonight.period_total)


def is_live_order_file(config: Config, file: Path) -> bool:
    return file.parent.resolve() == config.root.resolve() and file.name in LIVE_ORDERS


def write_lookback(config: Config, orders: pd.DataFrame, as_of: date, asked: date | None) -> Path:
    """Write a workbook and a CSV file that are named after the day `asked`. Return the latter."""
    file = config.root / "lookbacks" / f"orders-{asked}.csv"
    write_order_file(orders, as_of, file.with_suffix(".xlsx"))
    write_order_file(orders, as_of, file)
    return file
