"""A stored model, set to forecast and decide in periods that came after its training."""

from collections.abc import Iterator

import numpy as np

from ..core.sharding import Mapper, Sharded
from ..core.time_split import TimeSplit
from ..data.history import History
from ..data.rates import with_rated_costs
from ..demand.censoring.correction import Demand, see_nightly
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
    history: History,
    demand: Demand,
    periods: range,
    series: np.ndarray,
    repricing: Repricing | None = None,
) -> Scenario:
    """For some series."""
    nightly = see_nightly(history, correction)
    horizons = horizons_needed(history, suppliers.lead_time)
    forecasts = model.forecast_from(periods, series, model.basis(history, nightly.seen), horizons)
    replayed = Sharded.of(demand, history.series)
    replay = Replay(history, nightly, replayed, model, suppliers, repricing)
    return replay.scenario(forecasts, np.arange(history.series))


def held_out_scenarios(
    correction: Correction,
    model: DemandModel,
    history: History,
    demand: Sharded[Demand],
    time_split: TimeSplit,
    repricing: Repricing | None,
    mapper: Mapper,
    *,
    as_one: bool,
) -> Iterator[Scenario]:
    """For all series, in the periods and the shards of a retrain's backtest."""
    history = with_rated_costs(history, time_split.split)
    nightly = see_nightly(history, correction, mapper)
    suppliers = fit_supply_model(history.until(time_split.split))
    replay = Replay(history, nightly, demand, model, suppliers, repricing)
    origins = range(time_split.warm, history.periods)
    basis = model.basis(history, nightly.seen)
    horizons = horizons_needed(history, suppliers.lead_time)
    forecasts = model.by_shard(origins, basis, replay.shards(), horizons, mapper)
    return replay.scenarios(forecasts, as_one=as_one)
