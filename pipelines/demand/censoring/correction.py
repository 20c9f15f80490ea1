"""Correct sales for stock-outs, each period by the best evidence that it has."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from ...core.sharding import Mapper, Sharded, gather, in_shards
from ...data.channels import ONLINE
from ...data.observations import Observations
from ...data.sales_history import SalesHistory
from ...data.shardable import ShardableSales
from ...workspace.shards import load_shards, save_shard
from .demand import METHODS, Kind, PointInTimeDemand, PointInTimeEstimate, SmoothedDemand
from .em import CensoredDemandEm, Correction
from .evidence import gather_evidence
from .lost_sales import LostSales
from .page_views import CONVERSION_HALF_LIFE_WEEKS, demand_from_views
from .zero_runs import LONGEST_RUN_WEEKS, infer_stockouts, unexplained_zeros


def correct_demand(
    history: ShardableSales, correction: Correction, kind: type[Kind], mapper: Mapper = map
) -> Kind:
    """Estimate demand of that `kind`: `SmoothedDemand` or `PointInTimeEstimate`.

    A large catalog goes shard by shard, each category together: a shard learns its own seasons.
    """
    work = partial(correct_shard, correction, kind)
    return gather(in_shards(work, history.take, history.shards(), mapper), history.series)


def point_in_time_demand(
    history: ShardableSales,
    correction: Correction,
    mapper: Mapper = map,
    folder: Path | None = None,
) -> Sharded[PointInTimeDemand]:
    """Correct each period from its past alone, in the shards of `history.shards()`.

    They are kept in `folder`, which must be empty, or else in memory.
    """
    shards = history.shards()
    parts = in_shards(partial(point_in_time_shard, correction), history.take, shards, mapper)
    if folder is None:
        return Sharded(shards, [part for _, part in parts].__getitem__)
    for rows, part in parts:
        save_shard(rows, part, folder)
    return load_shards(PointInTimeDemand, folder)


def point_in_time_shard(correction: Correction, history: SalesHistory) -> PointInTimeDemand:
    """Correct one shard from its past alone, and keep only the mean.

    A shard learns its own seasons. So it must be one of the catalog's `shards()`, without
    `related` codes, to give what a retrain gives.
    """
    return PointInTimeDemand.of(correct_shard(correction, PointInTimeEstimate, history))


def correct_shard(correction: Correction, kind: type[Kind], history: SalesHistory) -> Kind:
    """Estimate the demand of one shard's series, and of each of their channels."""
    total = _correct_sales(history, correction, kind)
    if not history.observations.channels:
        return total
    corrections = correction.channels or (correction, correction)
    channels = [
        _correct_sales(channel_history, channel_correction, kind)
        for channel_history, channel_correction in zip(
            history.by_channel(), corrections, strict=True
        )
    ]
    return _combine_channels(history.observations, total, channels)


def _correct_sales(history: SalesHistory, correction: Correction, kind: type[Kind]) -> Kind:
    """Run EM, again if that reveals unrecorded stock-outs, and use page views where they help."""
    observations = history.observations
    nowhere = np.zeros(observations.units.shape, bool)
    evidence = gather_evidence(observations)
    em = CensoredDemandEm(history, evidence, correction, kind).run()

    inferred = nowhere
    if correction.infer and unexplained_zeros(evidence).any():
        longest_run = max(history.calendar.weeks(LONGEST_RUN_WEEKS), 2)
        inferred = infer_stockouts(
            evidence, em.mean, em.dispersion, longest_run, two_sided=kind.two_sided
        )
    if inferred.any():
        evidence = gather_evidence(observations, inferred)
        em = CensoredDemandEm(history, evidence, correction, kind).run()
    mean = em.mean
    dispersion = em.dispersion

    outlier = nowhere if observations.outlier is None else observations.outlier
    by_views = nowhere
    if observations.views is not None:
        half_life = history.calendar.weeks(CONVERSION_HALF_LIFE_WEEKS)
        from_views = demand_from_views(
            observations.views, evidence, mean, half_life, two_sided=kind.two_sided
        )
        mean = np.where(from_views.is_better, from_views.mean, mean)
        dispersion = np.where(from_views.is_better, from_views.dispersion, dispersion)
        by_views = from_views.is_better & evidence.hidden & ~outlier

    # Where several methods apply, the last one assigned stands.
    method = np.zeros(observations.units.shape, np.int8)
    method[evidence.hidden] = METHODS.index("unrecorded")
    method[evidence.censored] = METHODS.index("stock")
    method[evidence.censored & (evidence.exposure > 0)] = METHODS.index("share")
    method[by_views] = METHODS.index("views")
    method[inferred] = METHODS.index("inferred")
    method[outlier] = METHODS.index("outlier")

    hidden = evidence.at(evidence.hidden)
    lost_sales = hidden.lost_sales(mean, dispersion, correction.share_power)
    expected_lost, _ = lost_sales.moments()
    expected = np.array(evidence.sales, float)
    expected.put(hidden.cells, hidden.sales + expected_lost)
    return kind(
        sales=evidence.sales,
        lost_sales=lost_sales.on_grid(hidden.cells, method.shape),
        expected=expected,
        censored=evidence.censored,
        informative=evidence.informative | by_views,
        method=method,
    )


def _combine_channels(observations: Observations, total: Kind, channels: list[Kind]) -> Kind:
    """Return the sum of the channels' estimates. `total` was estimated from their summed sales.

    When a shared stock runs out, both channels stop at the same moment. To correct each as if it
    had sold out by itself would count too much, so there they share what the `total` lost.
    """
    moments = [channel.lost_sales.moments() for channel in channels]
    means = np.array([mean for mean, _ in moments])
    variances = np.array([variance for _, variance in moments])

    shared_stock = _shared_stock(observations)
    if shared_stock is not None:
        sold_out = [estimate.corrected_by("stock") for estimate in (total, *channels)]
        sold_out_together = (shared_stock <= 0) & np.all(sold_out, axis=0)
        total_lost, _ = total.lost_sales.moments()
        scale = np.where(sold_out_together, total_lost / means.sum(0).clip(1e-9), 1.0)
        means = means * scale
        variances = variances * scale
        channels = [
            replace(
                channel,
                lost_sales=LostSales.with_moments(mean, variance).where(
                    sold_out_together, channel.lost_sales
                ),
                expected=channel.sales + mean,
            )
            for channel, mean, variance in zip(channels, means, variances, strict=True)
        ]

    online, store = channels
    online_lost, store_lost = means
    # A period in which one channel had nothing to sell still says what the other's demand was.
    online_listed, store_listed = [channel.listed for channel in observations.by_channel()]
    informative = (online.informative & online_listed) | (store.informative & store_listed)
    return replace(
        total,
        sales=online.sales + store.sales,
        lost_sales=LostSales.with_moments(means.sum(0), variances.sum(0)),
        expected=online.expected + store.expected,
        censored=online.censored | store.censored,
        informative=informative,
        method=np.where(online_lost > store_lost, online.method, store.method),
        channels=(online, store),
    )


def _shared_stock(observations: Observations) -> np.ndarray | None:
    """Return series x periods: the stock on hand, if both channels record the very same one."""
    online, store = observations.channels
    if online.on_hand is None or store.on_hand is None:
        return None
    return online.on_hand if np.array_equal(online.on_hand, store.on_hand, equal_nan=True) else None


def hidden_units(history: ShardableSales, demand: Sharded[SmoothedDemand]) -> Sharded[np.ndarray]:
    """Return series x periods: the expected demand that stock-outs kept from being sold."""
    return demand.map(lambda rows, shard: hidden_in_shard(history.take(rows), shard))


def hidden_in_shard(history: SalesHistory, demand: SmoothedDemand) -> np.ndarray:
    """Return the `hidden_units` of one shard."""
    return (demand.expected - np.nan_to_num(history.observations.units)).clip(0) * demand.censored


def demand_table(history: SalesHistory, demand: SmoothedDemand) -> pd.DataFrame:
    """Return a row per series and period since its launch. An outlier stays as it was recorded."""
    online_columns = {}
    if demand.channels:
        online_units = history.observations.channels[ONLINE].units
        online_demand = np.fmax(demand.channels[ONLINE].expected, online_units)
        online_columns = {"online_units": online_units, "online_demand": online_demand}
    table = history.table(
        history.observations.listed,
        units=history.observations.units,
        demand=np.fmax(demand.expected, history.observations.units),
        censored=demand.censored,
        method=demand.method,
        **online_columns,
    )
    return table.assign(method=pd.array(METHODS, "str").take(table.method))
