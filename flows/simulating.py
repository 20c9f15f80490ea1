"""The simulator as Gymnasium environments."""

from pathlib import Path
from typing import Any

from ..pipelines.core.config import Config, load_config
from ..pipelines.core.errors import InputError
from ..pipelines.core.sharding import Sharded, gather
from ..pipelines.core.spelling import nearest
from ..pipelines.data.costs import check_costs
from ..pipelines.data.ingest import read_history
from ..pipelines.demand.censoring.demand import PointInTimeDemand
from ..pipelines.demand.censoring.estimates import estimate_demand
from ..pipelines.demand.elasticity.training import fit_responses
from ..pipelines.demand.forecast.training import fit_demand_model, forecast_held_out
from ..pipelines.model.scenarios import RetrainScenarios
from ..pipelines.model.time_split import choose_time_split
from ..pipelines.simulate.environment import BatchedEnvironment, Environment, EpisodeSampler, Reward
from ..pipelines.simulate.markets.competitor import CompetitorMarket
from ..pipelines.simulate.markets.lost_sales import LostSalesMarket
from ..pipelines.simulate.markets.omnichannel import OmnichannelMarket
from ..pipelines.simulate.scenario import Scenario

_MARKETS: dict[str, tuple[type, dict[str, Any]]] = {
    "lost_sales": (
        LostSalesMarket,
        {"demand": "poisson", "mean": 5, "holding_cost": 1, "stockout_cost": 9, "lead_time": 2},
    ),
    "competitor": (CompetitorMarket, {}),
    "omnichannel": (OmnichannelMarket, {"opening_stock": 50}),
}
_MARKET_PERIODS = 100


def make_env(
    source: Path | str = "backstock.toml",
    *,
    periods: int | None = None,
    held_out: bool = False,
    reward: Reward = "profit",
    params: dict[str, Any] | None = None,
) -> Environment:
    """One series at a time, from a config's history or a paper's market with those `params`."""
    return Environment(
        EpisodeSampler(_scenario(source, periods, held_out, params), periods, reward)
    )


def make_vector_env(
    source: Path | str = "backstock.toml",
    num_envs: int = 256,
    *,
    periods: int | None = None,
    held_out: bool = False,
    reward: Reward = "profit",
    params: dict[str, Any] | None = None,
) -> BatchedEnvironment:
    """As `make_env`, with `num_envs` series in each call of the step function."""
    scenario = _scenario(source, periods, held_out, params)
    return BatchedEnvironment(EpisodeSampler(scenario, periods, reward), num_envs)


def learn_sources(config: Config) -> RetrainScenarios:
    """The stages before the simulator, in this process and without Prefect."""
    history = check_costs(config, read_history(config))
    seed = config.seed
    time_split = choose_time_split(history, config.backtest.periods)
    responses = None
    estimates = estimate_demand(history.sales, time_split.split, config.forecast.infer_stockouts)
    if config.pricing.enabled:
        holidays = config.forecast.holidays
        find_groups = config.pricing.find_groups
        responses = fit_responses(history.sales, estimates, seed, holidays, find_groups=find_groups)
    estimate = Sharded.of(estimates.point_in_time, history.series)
    fitted = fit_demand_model(history.sales, estimate, time_split, config.forecast, seed, responses)
    point_in_time = PointInTimeDemand.of(estimates.point_in_time)
    held_out = forecast_held_out(history.sales, point_in_time, fitted.holdout, time_split)
    return RetrainScenarios(
        history=history,
        time_split=time_split,
        point_in_time=point_in_time,
        smoothed_to_split=Sharded.of(estimates.smoothed_to_split, history.series),
        smoothed=Sharded.of(estimates.smoothed, history.series),
        fit=fitted,
        held_out=Sharded.of(gather(held_out, history.series), history.series),
        pricing=config.pricing,
    )


def _scenario(
    source: Path | str, periods: int | None, held_out: bool, params: dict[str, Any] | None
) -> Scenario:
    if isinstance(source, str) and source in _MARKETS:
        return _market(source, periods or _MARKET_PERIODS, params or {})
    if not Path(source).suffix and not Path(source).is_file():
        raise InputError(f'"{source}" is no config, nor a market. {nearest(str(source), _MARKETS)}')
    if params:
        raise InputError("params are for a paper's market. A history's costs are in its config.")
    sources = learn_sources(load_config(Path(source)))
    if not held_out:
        return sources.train()
    scenario = sources.test()
    return scenario.part(scenario.members, sources.time_split.split - sources.time_split.warm)


def _market(name: str, periods: int, params: dict[str, Any]) -> Scenario:
    kind, usual = _MARKETS[name]
    known = vars(kind)["__dataclass_fields__"]
    for key in params.keys() - known.keys():
        raise InputError(f'The market "{name}" has no parameter "{key}". {nearest(key, known)}')
    case = kind(**({} if params.get("cycles") else usual) | params)
    scenario: Scenario = (
        case.scenario(1) if kind is OmnichannelMarket else case.scenario(1, periods)
    )
    return scenario
