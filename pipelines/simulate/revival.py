"""A stored model, set to forecast and decide in periods that came after its training."""

from collections.abc import Iterator

import numpy as np

from ..forecast.model import DemandModel
from ..forecast.training import Timeline
from ..ingest.history import History
from ..ingest.rates import with_rated_costs
from ..sharding import Mapper, Sharded
from ..uncensor.correction import Demand, see_nightly
from ..uncensor.estimate import Correction
from .parts import Replay
from .repricing import Repricing
from .scenario import Scenario
from .suppliers import Suppliers, learn_suppliers
from .timeline import horizons_needed


def scenario_for(
    correction: Correction,
    model: DemandModel,
    suppliers: Suppliers,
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
    timeline: Timeline,
    repricing: Repricing | None,
    mapper: Mapper,
    *,
    as_one: bool,
) -> Iterator[Scenario]:
    """For all series, in the periods and the shards of a retrain's backtest."""
    history = with_rated_costs(history, timeline.split)
    nightly = see_nightly(history, correction, mapper)
    suppliers = learn_suppliers(history.until(timeline.split))
    replay = Replay(history, nightly, demand, model, suppliers, repricing)
    origins, basis = range(timeline.warm, history.periods), model.basis(history, nightly.seen)
    horizons = horizons_needed(history, suppliers.lead_time)
    forecasts = model.by_shard(origins, basis, replay.shards(), horizons, mapper)
    return replay.scenarios(forecasts, as_one=as_one)
