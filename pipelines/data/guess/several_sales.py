"""Fit several files of sales together, so that no sale counts twice and none is lost unsaid."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from .choice import Choice, Option
from .exports import Exports
from .file_names import telling_parts, topic_of
from .period import period_of_totals
from .survey import SalesSurvey
from .table_guess import TableGuess

_SAME_SHARE = 0.8
"""A file repeats another if this share of its figures is in that one too."""
_SAME_TOTAL_TOLERANCE = 0.02
_MIN_TOTALS_COMPARED = 4
_PERIOD_DAYS = {None: 1, "week": 7, "month": 31}
_MAX_POSTING_DAYS = 21
"""An account of payments may run this much later or earlier than the orders that it is of."""


@dataclass(frozen=True, eq=False)
class _Sales:
    """A table of sales with its survey, and the days that one of its rows stands for."""

    table: TableGuess
    survey: SalesSurvey
    row_days: int

    @property
    def first(self) -> int:
        return int(self.survey.units_by_day.index[0])

    @property
    def end(self) -> int:
        """The day after the last one that it covers."""
        if before := self.table.settings.get("before"):
            return int(np.datetime64(before).astype(int))
        return int(self.survey.units_by_day.index[-1]) + self.row_days

    @property
    def is_second_best(self) -> bool:
        return bool(self.table.preset and self.table.preset.definition.is_second_best)

    def shares_days_with(self, other: "_Sales", margin: int = 0) -> bool:
        slack = 3 if max(self.row_days, other.row_days) > 7 else 0  # Months differ in length.
        return min(self.end, other.end) - max(self.first, other.first) > slack - margin

    def shares_series_with(self, other: "_Sales") -> bool:
        return self.may_share_locations(other) and self.survey.skus.isin(other.survey.skus).any()

    def may_share_locations(self, other: "_Sales") -> bool:
        own = self.survey.locations
        theirs = other.survey.locations
        return not (own and theirs and own.isdisjoint(theirs))

    def is_like(self, other: "_Sales") -> bool:
        """Tell whether the two are exports of one kind."""
        return self.table.columns == other.table.columns or self.table.name == other.table.name


def combine_sales(exports: Exports, tables: list[TableGuess]) -> list[TableGuess]:
    """Return the tables of sales, those that can be read first, from the earliest on."""
    if len({table.name for table in tables}) == 1:
        return tables
    sales = []
    unread = []
    for table in tables:
        if survey := exports.survey(table):
            totals = period_of_totals(table, survey)
            sales.append(_Sales(table, survey, _PERIOD_DAYS[totals.period if totals else None]))
        else:
            unread.append(table)
    used, repeats = _without_repeats(sales)
    used.sort(key=lambda each: (_is_returns(each.table), each.first))
    return [*_added_up(_as_stores(used)), *unread, *repeats]


def _is_returns(table: TableGuess) -> bool:
    return topic_of(table.title) == "returns"


def _without_repeats(sales: list[_Sales]) -> tuple[list[_Sales], list[TableGuess]]:
    """Return the sales that count, cut short where a newer export goes on; and the repeats."""

    def merit(each: _Sales) -> tuple[int, ...]:
        table = each.table
        size = (each.end - each.first, each.survey.series, len(table.columns), each.survey.rows)
        return (
            -each.is_second_best,
            -each.row_days,
            *size[:2],
            -len(table.choices),
            *size[2:],
            -len(table.name),
        )

    remaining = sorted(sales, key=merit)
    repeats = []
    for each in list(remaining):
        for other in reversed(remaining):
            gives_way = each.is_second_best and not other.is_second_best
            slack = _MAX_POSTING_DAYS if gives_way else each.row_days - 1
            is_within = other.first <= each.first + slack and each.end <= other.end + slack
            if other is not each and is_within and _repeats(each, other):
                table = each.table.decide(_repeat_choice(other, None))
                if table.left_out:
                    remaining.remove(each)
                    repeats.append(table)
                break
    used = []
    for each in remaining:
        later = [other for other in remaining if other.first > each.first and other.end >= each.end]
        table = each.table
        for other in sorted(later, key=lambda other: other.first):
            if _repeats(each, other):
                table = table.decide(_repeat_choice(other, other.survey.days[0].item()))
                break
        used.append(_Sales(table, each.survey, each.row_days))
    return used, repeats


def _repeat_choice(other: _Sales, start: date | None) -> Choice:
    name = other.table.name
    further = Option("they are further sales", {"before": None})
    if start is None:
        repeat = Option(f"it repeats the sales of {name}", {}, leaves_out=True)
        return Choice("path", f"Are its sales those of {name} again?", (repeat, further))
    repeat = Option(f"yes, so it counts only before {start}", {"before": str(start)})
    return Choice("before", f"From {start} on, are its sales those of {name}?", (repeat, further))


def _repeats(sales: _Sales, other: _Sales) -> bool:
    """Tell whether, on the days that both cover, the sales are in the other table too."""
    if not sales.shares_days_with(other) or _is_returns(sales.table) != _is_returns(other.table):
        return False
    is_like = sales.is_like(other)
    if is_like and not sales.shares_series_with(other):
        return False
    systems = [each.table.preset.system for each in (sales, other) if each.table.preset]
    if not is_like and len(systems) == 2 and systems[0] == systems[1]:
        return True
    own, theirs = (_on_shared_dates(each.survey.compared, sales, other) for each in (sales, other))
    # Of a large catalog, each file has its own selection of skus to compare.
    skus = own.index.get_level_values("sku")
    own = own[skus.isin(other.survey.compared.index.unique("sku")) | ~skus.isin(other.survey.skus)]
    if _agree(own, theirs, needs_variety=not is_like):
        return True
    if is_like:
        return False
    by_sku = [units.groupby(level="sku").sum() for units in (own, theirs)]
    by_day = [_on_shared_dates(each.survey.units_by_day, sales, other) for each in (sales, other)]
    return any(
        len(totals) >= _MIN_TOTALS_COMPARED and _agree(totals, others, _SAME_TOTAL_TOLERANCE)
        for totals, others in (by_sku, by_day)
    )


def _on_shared_dates(units: pd.Series, one: _Sales, other: _Sales) -> pd.Series:
    """Add up units to the dates of the coarser of two tables, within the days that both cover."""
    coarser = max(one, other, key=lambda each: each.row_days)
    rows = units.rename("units").reset_index()
    rows = rows[(rows.day >= max(one.first, other.first)) & (rows.day < min(one.end, other.end))]
    if coarser.row_days > 1:
        starts = coarser.survey.units_by_day.index.to_numpy()
        rows = rows.assign(day=starts[np.searchsorted(starts, rows.day, "right") - 1])
    return rows.groupby(list(units.index.names)).units.sum()


def _agree(
    own: pd.Series, theirs: pd.Series, tolerance: float = 1e-9, *, needs_variety: bool = True
) -> bool:
    """Tell whether most own figures are theirs too. One figure throughout proves little."""
    own = own[own != 0]
    is_same = np.isclose(own, theirs.reindex(own.index), rtol=tolerance)
    if own.empty or (needs_variety and own[is_same].nunique() < 2):
        return False
    return bool(is_same.mean() >= _SAME_SHARE)


def _as_stores(sales: list[_Sales]) -> list[_Sales]:
    """Take like files without locations for stores, if they have the same products and days."""

    def is_store(each: _Sales) -> bool:
        return not each.table.holds("location") and not _is_returns(each.table)

    stores = list(filter(is_store, sales))
    are_side_by_side = any(
        one.is_like(other) and one.shares_series_with(other) and one.shares_days_with(other, -1)
        for number, one in enumerate(stores)
        for other in stores[:number]
    )
    if not are_side_by_side:
        return sales
    names = telling_parts([each.table.name for each in stores])
    listed = ", ".join(dict.fromkeys(names))
    options = (
        Option("each is a location, with a stock of its own", {"fixed": {"location": names[0]}}),
        Option("they sell from one stock, and add up", {"fixed": {"location": None}}),
    )
    choice = Choice("fixed", f"Are the files of {listed} locations?", options)
    are_locations = stores[0].table.answer(choice) == options[0]
    tables = {stores[0]: stores[0].table.decide(choice)}
    for each, name in list(zip(stores, names, strict=True))[1:] if are_locations else []:
        tables[each] = each.table.with_settings({"fixed": {"location": name}})
    return [_Sales(tables.get(each, each.table), each.survey, each.row_days) for each in sales]


def _added_up(sales: list[_Sales]) -> list[TableGuess]:
    """Let each table add to those before it, if they can have a product in the same period."""
    tables = []
    for number, each in enumerate(sales):
        near = [
            other
            for other in sales[:number]
            if each.shares_days_with(other, margin=_PERIOD_DAYS["month"])
        ]
        table = each.table.with_settings({"adds": True}) if near else each.table
        rivals = [
            other.table.name
            for other in near
            if each.shares_days_with(other, -1)
            and each.may_share_locations(other)
            and not (each.is_like(other) or _is_returns(table))
        ]
        if rivals:
            options = (
                Option("they are further sales, and add up", {}),
                Option(f"it repeats the sales of {rivals[0]}", {}, leaves_out=True),
            )
            question = f"{rivals[0]} has sales on the same days. Are these other sales?"
            table = table.decide(Choice("adds", question, options))
        tables.append(table)
    return tables
