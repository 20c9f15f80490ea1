"""Sales to demand, each period by the best evidence that it has."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from ...core.sharding import Mapper, Sharded, gather, in_shards
from ...data.channels import ONLINE
from ...data.history import History
from .em import Correction, Estimate
from .lost_sales import LostSales
from .page_views import expect_from_views
from .zero_runs import LONGEST_WEEKS, infer_stockouts

METHODS = ("", "stock", "share", "views", "inferred", "unrecorded", "outlier")


@dataclass(frozen=True)
class Demand:
    """Series x periods."""

    sales: np.ndarray
    missed: LostSales
    expected: np.ndarray
    """The sales, plus the mean of what was missed."""
    censored: np.ndarray
    informative: np.ndarray
    method: np.ndarray
    """An index into METHODS."""
    channels: tuple["Demand", ...] = ()
    """Online and in store. The other fields then hold their sum."""

    @property
    def seen(self) -> np.ndarray:
        """Expected demand, NaN in periods that give no evidence of their own."""
        return np.where(self.informative, self.expected, np.nan)


@dataclass(frozen=True)
class Seen:
    """All that forecasts and policies are told of demand, in a fifth of the room."""

    seen: np.ndarray
    channels: tuple["Seen", ...] = ()

    @staticmethod
    def of(demand: Demand) -> "Seen":
        return Seen(demand.seen, tuple(map(Seen.of, demand.channels)))

    @staticmethod
    def gathered(demand: Sharded[Demand]) -> "Seen":
        return demand.map(lambda _, part: Seen.of(part)).whole()


def correct_demand(
    history: History, correction: Correction, *, hindsight: bool, mapper: Mapper = map
) -> Demand:
    """With `hindsight` a period is judged from both sides; without, only from what came before.

    A large catalog goes shard by shard, each category together: a shard learns its own seasons.
    """
    work = partial(correct_shard, correction, hindsight)
    return gather(in_shards(work, history.take, history.shards(), mapper), history.series)


def see_nightly(history: History, correction: Correction, mapper: Mapper = map) -> Seen:
    work = partial(correct_shard, correction, False)
    parts = in_shards(work, history.take, history.shards(), mapper)
    return gather(((rows, Seen.of(part)) for rows, part in parts), history.series)


def correct_shard(correction: Correction, hindsight: bool, history: History) -> Demand:
    whole = _correct(history, correction, hindsight)
    if not history.channels:
        return whole
    own = zip(history.by_channel(), correction.channels or [correction] * 2, strict=True)
    return _add_up(history, whole, [_correct(*each, hindsight) for each in own])


def _add_up(history: History, whole: Demand, channels: list[Demand]) -> Demand:
    """When a shared stock runs out, both channels stop at the same moment. To correct each as if it
    had sold out by itself would count too much, so there they share what the `whole` missed."""
    moments = np.array([each.missed.moments() for each in channels])
    online, store = (each.on_hand for each in history.channels)
    if online is not None and store is not None and np.array_equal(online, store, equal_nan=True):
        by_stock = [each.method == METHODS.index("stock") for each in (whole, *channels)]
        together = (online <= 0) & np.all(by_stock, axis=0)
        shrunk = whole.missed.moments()[0] / moments[:, 0].sum(0).clip(1e-9)
        moments = moments * np.where(together, shrunk, 1.0)
        channels = [
            replace(
                each,
                missed=LostSales.with_moments(*own).where(together, each.missed),
                expected=each.sales + own[0],
            )
            for each, own in zip(channels, moments, strict=True)
        ]
    listed = [each.listed for each in history.by_channel()]
    telling = [each.informative for each in channels]
    # A period in which one channel had nothing to sell still says what the other's demand was.
    return Demand(
        sales=channels[0].sales + channels[1].sales,
        missed=LostSales.with_moments(*moments.sum(0)),
        expected=channels[0].expected + channels[1].expected,
        censored=channels[0].censored | channels[1].censored,
        informative=np.any(np.logical_and(telling, listed), axis=0),
        method=np.where(moments[0, 0] > moments[1, 0], channels[0].method, channels[1].method),
        channels=tuple(channels),
    )


def _correct(history: History, correction: Correction, hindsight: bool) -> Demand:
    estimate = Estimate(history, correction, hindsight).settled()
    inferred = np.zeros(history.units.shape, bool)
    if correction.infer:
        longest = max(history.calendar.weeks(LONGEST_WEEKS), 2)
        mean = estimate.mean
        dispersion = estimate.dispersion
        inferred = infer_stockouts(estimate.evidence, mean, dispersion, longest, hindsight)
    if inferred.any():
        estimate = Estimate(history, correction, hindsight, inferred).settled()
    evidence = estimate.evidence
    mean = estimate.mean
    dispersion = estimate.dispersion

    viewed = np.zeros_like(inferred)
    if history.views is not None:
        viewed, mean, dispersion = expect_from_views(
            history.views, evidence, mean, dispersion, estimate.nearby, history.calendar.weeks(26)
        )
    outlier = np.zeros_like(inferred) if history.outlier is None else history.outlier
    viewed &= estimate.hidden & ~outlier
    cases = {
        "outlier": outlier,
        "inferred": inferred,
        "views": viewed,
        "share": evidence.censored & (evidence.exposure > 0),
        "stock": evidence.censored,
        "unrecorded": estimate.hidden,
    }
    missed = estimate.given_sales(mean, dispersion)
    return Demand(
        sales=evidence.sales,
        missed=missed,
        expected=evidence.sales + missed.moments()[0],
        censored=evidence.censored,
        informative=evidence.informative | viewed,
        method=np.select(list(cases.values()), list(map(METHODS.index, cases))).astype(np.int8),
    )


def hidden_units(history: History, demand: Sharded[Demand]) -> np.ndarray:
    """Series x periods: the expected demand that stock-outs kept from being sold."""

    def hidden(rows: np.ndarray, part: Demand) -> np.ndarray:
        return (part.expected - np.nan_to_num(history.units[rows])).clip(0) * part.censored

    return demand.map(hidden).whole()


def demand_table(history: History, demand: Demand) -> pd.DataFrame:
    """A row per series and period since its launch. An outlier stays as it was recorded."""
    by_channel = {}
    if demand.channels:
        units = history.channels[ONLINE].units
        online = np.fmax(demand.channels[ONLINE].expected, units)
        by_channel = {"online_units": units, "online_demand": online}
    table = history.table(
        history.listed,
        units=history.units,
        demand=np.fmax(demand.expected, history.units),
        censored=demand.censored,
        method=demand.method,
        **by_channel,
    )
    return table.assign(method=pd.array(METHODS, "str").take(table.method))
