"""`retrain` on real histories, as they are and with one fault planted in each of several products.

    BACKSTOCK_DATA=DIR python -m studies.planted_faults [vn2 orange_juice online_retail rohlik]

The faulty files meet the champion of the clean ones, as they would in use, and then an empty
workspace. The sales are real; stock, purchase orders and costs are made up.
"""

import os
import re
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from backstock import flows
from generators.faulty_retailer import KEY_COLUMNS, FaultyRetailer, PlantedFault

DATA_SETS = ("vn2", "orange_juice", "online_retail", "rohlik")
COMMANDS: dict[str, Callable[[Path], Any]] = {
    "retrain": flows.retrain,
    "recommend": flows.recommend,
}


@dataclass(frozen=True, kw_only=True)
class CommandOutput:
    """What a command recommended and said."""

    orders: pd.DataFrame
    messages: str
    """The warnings and every line's reason."""
    champion: str


def run(command: str, retailer: FaultyRetailer, folder: Path) -> CommandOutput:
    """Write the retailer's files into `folder`, and run that command there."""
    result = COMMANDS[command](retailer.write(folder))
    assert result.as_of == retailer.now.date()
    texts = dict.fromkeys([*KEY_COLUMNS, "flags"], str)
    orders = pd.read_csv(folder / "workspace/orders.csv", dtype=texts, keep_default_na=False)
    return CommandOutput(
        orders=orders.set_index(KEY_COLUMNS),
        messages="\n".join([*result.warnings, *orders.reason]),
        champion=result.champion,
    )


def print_changes(before: pd.DataFrame, after: CommandOutput, faults: list[PlantedFault]) -> None:
    """Print what became of each faulty line, and how far the other lines moved."""
    for fault in faults:
        line = (
            f"    {fault.name}: order {before.order_quantity[fault.key]} to "
            f"{after.orders.order_quantity[fault.key]}; flags [{after.orders['flags'][fault.key]}]"
        )
        if fault.place:
            named = re.search(rf"{fault.place}\b", after.messages)
            line += "; row named" if named else "; ROW NOT NAMED"
        print(line)
    old_orders = before.order_quantity.drop(list({fault.key for fault in faults}))
    new_orders = after.orders.order_quantity[old_orders.index]
    moved = (new_orders - old_orders).abs() > np.maximum(0.1 * old_orders, 1)
    print(
        f"    the other {len(old_orders):,} lines: {old_orders.sum():,} units to "
        f"{new_orders.sum():,}; {moved.sum()} moved by over 10% and a unit",
        flush=True,
    )


def compare(source: Path, folder: Path) -> None:
    retailer = FaultyRetailer(source, folder)
    clean = run("retrain", retailer, folder / "clean")
    flagged = clean.orders["flags"].str.split().explode().value_counts().to_dict()
    print(
        f"{source.name}, {len(clean.orders):,} lines by {clean.champion}; "
        f"flagged without faults: {flagged}"
    )
    faults = retailer.plant()
    for command, workspace in (("recommend", "clean"), ("retrain", "empty")):
        faulty = run(command, retailer, folder / workspace)
        print(f"  {command} in the {workspace} workspace, by {faulty.champion}")
        print_changes(clean.orders, faulty, faults)


if __name__ == "__main__":
    for name in sys.argv[1:] or DATA_SETS:
        with tempfile.TemporaryDirectory() as scratch:
            compare(Path(os.environ["BACKSTOCK_DATA"]) / name, Path(scratch))
