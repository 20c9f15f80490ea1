"""A stored model, set to forecast and decide in periods that came after its training."""

import numpy as np

from ..forecast.model import DemandModel
from ..ingest.history import History
from ..uncensor.correction import Demand, correct_demand
from ..uncensor.estimate import Correction
from .replay import build_outlook, build_scenario
from .repricing import Repricing, reprice
from .scenario import Scenario
from .suppliers import Suppliers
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
    """`demand` is replayed; the outlook is what `recommend` would have seen in each period."""
    nightly = correct_demand(history, correction, hindsight=False)
    seen, horizons = nightly.seen, horizons_needed(history, suppliers.lead_time)
    forecasts = model.forecast_from(periods, series, model.basis(history, seen, horizons), horizons)
    outlook = build_outlook(history, nightly, forecasts, model, suppliers, periods.stop)
    scenario = build_scenario(history, demand, forecasts, outlook)
    return reprice(scenario, history, seen, model.layout, periods.start, repricing)
