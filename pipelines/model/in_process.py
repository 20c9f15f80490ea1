"""A retrain's stages up to the simulator, run in this process: no Prefect, Dask or stored files."""

from ..core.config import Config
from ..core.sharding import Sharded, gather
from ..data.costs import check_costs
from ..data.ingest import read_history
from ..demand.censoring.demand import PointInTimeDemand
from ..demand.censoring.estimates import estimate_demand
from ..demand.elasticity.training import fit_responses
from ..demand.forecast.training import fit_demand_model, forecast_held_out
from .scenarios import RetrainScenarios
from .time_split import horizons_by_series, split_with_supply


def learn_scenarios(config: Config) -> RetrainScenarios:
    """Read the config's files, correct demand, and fit the price response and the forecast."""
    history = check_costs(config, read_history(config))
    sales = history.sales
    time_split, supply = split_with_supply(history, config.backtest.periods)
    estimates = estimate_demand(sales, time_split.split, config.forecast.infer_stockouts)
    smoothed_to_split = Sharded.of(estimates.smoothed_to_split, history.series)
    smoothed = Sharded.of(estimates.smoothed, history.series)
    responses = None
    if config.pricing.enabled:
        holidays = config.forecast.holidays
        find_groups = config.pricing.find_groups
        responses = fit_responses(
            sales, smoothed_to_split, smoothed, config.seed, holidays, find_groups=find_groups
        )
    estimate = Sharded.of(estimates.point_in_time, history.series)
    needed = horizons_by_series(history.catalog, time_split, supply)
    fit = fit_demand_model(
        sales, estimate, time_split, config.forecast, config.seed, responses, needed=needed
    )
    point_in_time = Sharded.of(PointInTimeDemand.of(estimates.point_in_time), history.series)
    held_out = forecast_held_out(sales, point_in_time, fit.holdout, time_split, needed=needed)
    return RetrainScenarios(
        history=history,
        time_split=time_split,
        supply=supply,
        point_in_time=point_in_time,
        smoothed_to_split=smoothed_to_split,
        smoothed=smoothed,
        fit=fit,
        held_out=Sharded.of(gather(held_out, history.series), history.series),
        pricing=config.pricing,
    )
