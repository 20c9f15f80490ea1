"""A stored model, set to forecast and decide in periods that came after its training."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..core.sharding import Mapper, Sharded
from ..core.time_split import TimeSplit
from ..data.history import History
from ..data.rates import rated_catalog
from ..data.sales_history import SalesHistory
from ..demand.censoring.correction import point_in_time_demand
from ..demand.censoring.demand import SmoothedDemand
from ..demand.censoring.em import Correction
from ..demand.forecast.model import DemandModel
from ..simulate.scenario import Scenario
from ..supply.lead_times import SupplyModel, fit_supply_model
from .pricing import Repricing
from .scenarios import Replay
from .time_split import horizons_needed


def scenario_for(
    correction: Correction,
    model: DemandModel,
    suppliers: SupplyModel,
    history: SalesHistory,
    demand: SmoothedDemand,
    periods: range,
    series: np.ndarray,
    repricing: Repricing | None = None,
) -> Scenario:
    """For some series."""
    point_in_time = point_in_time_demand(history, correction)
    horizons = horizons_needed(history.catalog, suppliers.lead_time)
    forecasts = model.forecast_from(periods, series, model.basis(history, point_in_time), horizons)
    replayed = Sharded.of(demand, history.series)
    replay = Replay(history, point_in_time, replayed, model, suppliers, repricing)
    return replay.scenario(forecasts, np.arange(history.series))


def held_out_scenarios(
    correction: Correction,
    model: DemandModel,
    history: History,
    demand: Sharded[SmoothedDemand],
    time_split: TimeSplit,
    repricing: Repricing | None,
    mapper: Mapper,
    *,
    as_one: bool,
) -> Iterator[Scenario]:
    """For all series, in the periods and the shards of a retrain's backtest."""
    history = replace(history, catalog=rated_catalog(history.sales, time_split.split))
    point_in_time = point_in_time_demand(history.sales, correction, mapper)
    suppliers = fit_supply_model(history.until(time_split.split))
    replay = Replay(history.sales, point_in_time, demand, model, suppliers, repricing)
    origins = range(time_split.warm, history.periods)
    basis = model.basis(history.sales, point_in_time)
    horizons = horizons_needed(history.catalog, suppliers.lead_time)
    forecasts = model.by_shard(origins, basis, replay.shards(), horizons, mapper)
    return replay.scenarios(forecasts, as_one=as_one)
