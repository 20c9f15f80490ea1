"""Sales to demand, each period by the best evidence that it has."""

from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np
import pandas as pd

from ...core.sharding import Mapper, Sharded, gather, in_shards
from ...data.channels import ONLINE
from ...data.observations import Observations
from ...data.sales_history import SalesHistory
from .demand import METHODS, DemandEstimate, PointInTimeDemand, PointInTimeEstimate, SmoothedDemand
from .em import Correction, Estimate
from .lost_sales import LostSales
from .page_views import expect_from_views
from .zero_runs import LONGEST_WEEKS, infer_stockouts

Kind = TypeVar("Kind", bound=DemandEstimate)


def correct_demand(
    history: SalesHistory, correction: Correction, kind: type[Kind], mapper: Mapper = map
) -> Kind:
    """Estimate demand of that `kind`: `SmoothedDemand` or `PointInTimeEstimate`.

    A large catalog goes shard by shard, each category together: a shard learns its own seasons.
    """
    work = partial(correct_shard, correction, kind)
    return gather(in_shards(work, history.take, history.shards(), mapper), history.series)


def point_in_time_demand(
    history: SalesHistory, correction: Correction, mapper: Mapper = map
) -> PointInTimeDemand:
    """Correct each period from its past alone, and keep only the mean of each shard's estimate."""
    work = partial(correct_shard, correction, PointInTimeEstimate)
    parts = in_shards(work, history.take, history.shards(), mapper)
    return gather(((rows, PointInTimeDemand.of(part)) for rows, part in parts), history.series)


def correct_shard(correction: Correction, kind: type[Kind], history: SalesHistory) -> Kind:
    whole = _correct(history, correction, kind)
    if not history.observations.channels:
        return whole
    own = zip(history.by_channel(), correction.channels or [correction] * 2, strict=True)
    return _add_up(history.observations, whole, [_correct(*each, kind) for each in own])


def _add_up(observations: Observations, whole: Kind, channels: list[Kind]) -> Kind:
    """When a shared stock runs out, both channels stop at the same moment. To correct each as if it
    had sold out by itself would count too much, so there they share what the `whole` missed."""
    moments = np.array([each.lost_sales.moments() for each in channels])
    online, store = (each.on_hand for each in observations.channels)
    if online is not None and store is not None and np.array_equal(online, store, equal_nan=True):
        by_stock = [each.method == METHODS.index("stock") for each in (whole, *channels)]
        together = (online <= 0) & np.all(by_stock, axis=0)
        shrunk = whole.lost_sales.moments()[0] / moments[:, 0].sum(0).clip(1e-9)
        moments = moments * np.where(together, shrunk, 1.0)
        channels = [
            replace(
                each,
                lost_sales=LostSales.with_moments(*own).where(together, each.lost_sales),
                expected=each.sales + own[0],
            )
            for each, own in zip(channels, moments, strict=True)
        ]
    listed = [each.listed for each in observations.by_channel()]
    telling = [each.informative for each in channels]
    # A period in which one channel had nothing to sell still says what the other's demand was.
    return replace(
        whole,
        sales=channels[0].sales + channels[1].sales,
        lost_sales=LostSales.with_moments(*moments.sum(0)),
        expected=channels[0].expected + channels[1].expected,
        censored=channels[0].censored | channels[1].censored,
        informative=np.any(np.logical_and(telling, listed), axis=0),
        method=np.where(moments[0, 0] > moments[1, 0], channels[0].method, channels[1].method),
        channels=tuple(channels),
    )


def _correct(history: SalesHistory, correction: Correction, kind: type[Kind]) -> Kind:
    estimate = Estimate(history, correction, kind).settled()
    inferred = np.zeros(history.observations.units.shape, bool)
    if correction.infer:
        longest = max(history.calendar.weeks(LONGEST_WEEKS), 2)
        mean = estimate.mean
        dispersion = estimate.dispersion
        inferred = infer_stockouts(estimate.evidence, mean, dispersion, longest, kind)
    if inferred.any():
        estimate = Estimate(history, correction, kind, inferred).settled()
    evidence = estimate.evidence
    mean = estimate.mean
    dispersion = estimate.dispersion

    viewed = np.zeros_like(inferred)
    if history.observations.views is not None:
        viewed, mean, dispersion = expect_from_views(
            history.observations.views,
            evidence,
            mean,
            dispersion,
            estimate.nearby,
            history.calendar.weeks(26),
        )
    outlier = (
        np.zeros_like(inferred)
        if history.observations.outlier is None
        else history.observations.outlier
    )
    viewed &= estimate.hidden & ~outlier
    cases = {
        "outlier": outlier,
        "inferred": inferred,
        "views": viewed,
        "share": evidence.censored & (evidence.exposure > 0),
        "stock": evidence.censored,
        "unrecorded": estimate.hidden,
    }
    lost_sales = estimate.given_sales(mean, dispersion)
    return kind(
        sales=evidence.sales,
        lost_sales=lost_sales,
        expected=evidence.sales + lost_sales.moments()[0],
        censored=evidence.censored,
        informative=evidence.informative | viewed,
        method=np.select(list(cases.values()), list(map(METHODS.index, cases))).astype(np.int8),
    )


def hidden_units(observations: Observations, demand: Sharded[SmoothedDemand]) -> np.ndarray:
    """Series x periods: the expected demand that stock-outs kept from being sold."""

    def hidden(rows: np.ndarray, part: SmoothedDemand) -> np.ndarray:
        return (part.expected - np.nan_to_num(observations.units[rows])).clip(0) * part.censored

    return demand.map(hidden).whole()


def demand_table(history: SalesHistory, demand: SmoothedDemand) -> pd.DataFrame:
    """A row per series and period since its launch. An outlier stays as it was recorded."""
    by_channel = {}
    if demand.channels:
        units = history.observations.channels[ONLINE].units
        online = np.fmax(demand.channels[ONLINE].expected, units)
        by_channel = {"online_units": units, "online_demand": online}
    table = history.table(
        history.observations.listed,
        units=history.observations.units,
        demand=np.fmax(demand.expected, history.observations.units),
        censored=demand.censored,
        method=demand.method,
        **by_channel,
    )
    return table.assign(method=pd.array(METHODS, "str").take(table.method))
