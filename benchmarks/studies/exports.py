"""Read published exports with `init` and `check` alone, and compare the totals with the truth.

python -m studies.exports FOLDER [--verbose]

FOLDER has a folder for each export, and NAME.json beside it, with its `kind` and any of `units`,
`units_by_date`, `products`, `on_hand`, `on_order` and `example_price` (a sku and its price). A
list under KEY_alternatives gives other values that a careful reader could defend.
"""

import argparse
import json
import math
import shutil
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd

from backstock import flows

Truth = dict[str, Any]
_PRICE_TOLERANCE = 0.5
"""Prices move, and a period's is a mean. A line's total in place of one is off by more."""


def differences(truth: Truth, summary: Any, tidy: pd.DataFrame) -> list[str]:
    """Say where the result is not the truth. The days of partial periods are not expected."""
    found = {"on_hand": summary.on_hand, "on_order": summary.on_order}
    wrong = []
    if truth["kind"] == "sales":
        by_date = pd.Series(truth["units_by_date"] or {}, dtype=float)
        inside = (by_date.index >= str(summary.start)) & (by_date.index < str(summary.as_of))
        outside = by_date[~inside].sum()
        if outside > by_date.sum() / 2 or (len(by_date) and not inside.any()):
            wrong.append(f"{outside:g} of {by_date.sum():g} units lie outside the periods")
        periods = sorted({str(summary.start), *tidy.date})
        period = pd.Index(periods).searchsorted(by_date.index[inside], "right") - 1
        expected = by_date[inside].groupby(period).sum()
        actual = tidy.groupby("date").units.sum().reindex(periods).fillna(0).to_numpy()
        is_main_total = math.isclose(summary.units + outside, truth["units"], abs_tol=0.01)
        if is_main_total and (abs(actual[expected.index] - expected) > 0.01).any():
            wrong.append("the units are in other periods")
        found = {"units": summary.units + outside, "products": tidy.sku.nunique()}
        wrong += _price_differences(truth, tidy)
    for key, value in found.items():
        accepted = [truth.get(key), *(truth.get(f"{key}_alternatives") or [])]
        if accepted[0] is not None and all(abs(value - each) > 0.01 for each in accepted):
            wrong.append(f"{key} {value:g}, not {accepted[0]:g}")
    return wrong


def _price_differences(truth: Truth, tidy: pd.DataFrame) -> list[str]:
    """No price at all is no misreading."""
    if not truth.get("example_price") or "price" not in tidy:
        return []
    sku, price = truth["example_price"]
    prices = tidy.price[tidy.sku == str(sku)].dropna()
    if len(prices) and (abs(prices / price - 1) > _PRICE_TOLERANCE).all():
        return [f"price {prices.iloc[0]:g}, not {price:g}"]
    return []


def grade(export: Path) -> tuple[str, list[str]]:
    """Return "right", "refused" or "misread"; then the causes, and all that the user was told."""
    truth = json.loads(export.with_name(f"{export.name}.json").read_text())
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(shutil.copytree(export, Path(scratch) / "shop"))
        out = Path(scratch) / "tidy.csv"
        try:
            flows.init(folder)
            summary = flows.check(folder / "backstock.toml", out=out)
        except flows.InputError as error:
            return "refused", [str(error)]
        tidy = pd.read_csv(out, dtype={"sku": str}, keep_default_na=False, na_values=[""])
        wrong = differences(truth, summary, tidy)
        told = [(folder / "backstock.toml").read_text().split("[defaults]")[0], *summary.warnings]
    return "misread" if wrong else "right", ["; ".join(wrong), *told]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--verbose", action="store_true", help="what was told of each miss")
    arguments = parser.parse_args()
    grades: Counter[str] = Counter()
    for export in sorted(each for each in arguments.folder.iterdir() if each.is_dir()):
        result, (cause, *told) = grade(export)
        grades[result] += 1
        print(f"{result:8} {export.name}: {' '.join(cause.split())[:300]}")
        if arguments.verbose and result != "right":
            print(*told, sep="\n")
    print(dict(grades))


if __name__ == "__main__":
    main()
