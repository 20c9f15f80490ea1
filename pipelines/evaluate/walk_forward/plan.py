"""The dates and the series that a backfill covers."""

from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import numpy as np

from ...core.errors import InputError
from ...core.spelling import nearest
from ...data.catalog import Catalog
from ...data.shardable import ShardableSales
from ...model.time_split import MIN_PERIODS

_DEFAULT_FOLD_WEEKS = 13


@dataclass(frozen=True)
class BackfillRequest:
    """The options of `backstock backfill`. Its field names are keys of the manifest."""

    start: date
    end: date
    every: int | None = None
    """Periods between retrains; None for the default."""
    skus: tuple[str, ...] = ()
    """A series is covered if it has one of these or of the `categories`. With neither, all are."""
    categories: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.end < self.start:
            raise InputError(f"--end {self.end} is before --start {self.start}.")
        if self.every is not None and self.every < 1:
            raise InputError(f"--every {self.every}: give the periods between retrains, 1 or more.")


@dataclass(frozen=True)
class BackfillPlan:
    """A request in terms of a history's periods and series."""

    edges: tuple[int, ...]
    """The periods that begin with a retrain, and the one after the last that is simulated."""
    series: np.ndarray
    """Their positions in the catalog."""
    warnings: tuple[str, ...]

    @property
    def folds(self) -> list[range]:
        """The periods from each retrain until the next."""
        return [range(first, stop) for first, stop in pairwise(self.edges)]

    @property
    def span(self) -> range:
        """The periods of all the folds."""
        return range(self.edges[0], self.edges[-1])


def plan_backfill(history: ShardableSales, request: BackfillRequest) -> BackfillPlan:
    """Plan for the periods that begin from `start` to `end`, as far as there are sales."""
    calendar = history.calendar
    period = calendar.period
    first = int(calendar.index(request.start))
    if calendar.date(first) < request.start:
        first += 1
    requested_stop = int(calendar.index(request.end)) + 1
    stop = min(requested_stop, history.periods)
    if first < MIN_PERIODS:
        raise InputError(
            f"--start {request.start}: the sales begin on {calendar.start}, and a retrain needs "
            f"{MIN_PERIODS} {period}s of them. Start on {calendar.date(MIN_PERIODS)} or later."
        )
    if first >= stop:
        raise InputError(
            f"No {period} with sales begins between --start {request.start} and --end "
            f"{request.end}. The last one begins on {calendar.date(history.periods - 1)}."
        )
    series, warnings = _choose_series(history.catalog, request)
    if stop < requested_stop:
        warnings.append(f"The sales end before --end, so the backfill stops at {history.as_of}.")
    if stop - first <= np.median(history.catalog.products.lead_time.to_numpy()[series]):
        warnings.append(
            "The range is no longer than the usual lead time, so few orders arrive within it and "
            "the policies can hardly differ."
        )
    every = request.every or calendar.weeks(_DEFAULT_FOLD_WEEKS)
    edges = (*range(first, stop, every), stop)
    return BackfillPlan(edges=edges, series=series, warnings=tuple(warnings))


def _choose_series(catalog: Catalog, request: BackfillRequest) -> tuple[np.ndarray, list[str]]:
    """Return the series that the request names, and warnings of the names that are unknown."""
    products = catalog.products
    warnings = []
    chosen = np.full(catalog.series, not (request.skus or request.categories))
    for column, names in (("sku", request.skus), ("category", request.categories)):
        chosen |= products[column].isin(names).to_numpy()
        known = set(products[column])
        unknown = [name for name in names if name not in known]
        if unknown:
            more = f" ({len(unknown) - 1} more are unknown)" if len(unknown) > 1 else ""
            suggestion = nearest(unknown[0], sorted(known))
            warnings.append(f'There is no {column} "{unknown[0]}"{more}. {suggestion}')
    if not chosen.any():
        raise InputError("\n".join(warnings))
    return np.flatnonzero(chosen), warnings
