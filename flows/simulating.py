"""The simulator as Gymnasium environments."""

from pathlib import Path
from typing import Any

from ..pipelines.config import Config, load_config, nearest
from ..pipelines.errors import InputError
from ..pipelines.forecast.response.training import fit_responses
from ..pipelines.forecast.training import fit_demand_model, forecast_held_out
from ..pipelines.ingest.catalog import read_history
from ..pipelines.ingest.costs import check_costs
from ..pipelines.sharding import Sharded, gather
from ..pipelines.simulate.environment import BatchedEnvironment, Environment, Reward, Source
from ..pipelines.simulate.omnichannel import OmnichannelCase
from ..pipelines.simulate.parts import Sources
from ..pipelines.simulate.rivalry import RivalCase
from ..pipelines.simulate.scenario import Scenario
from ..pipelines.simulate.testbed import LostSalesCase
from ..pipelines.simulate.timeline import choose_timeline
from ..pipelines.uncensor.correction import Seen
from ..pipelines.uncensor.vantages import correct_from_each_vantage

_MARKETS: dict[str, tuple[type, dict[str, Any]]] = {
    "lost_sales": (
        LostSalesCase,
        {"demand": "poisson", "mean": 5, "holding_cost": 1, "stockout_cost": 9, "lead_time": 2},
    ),
    "competitor": (RivalCase, {}),
    "omnichannel": (OmnichannelCase, {"opening_stock": 50}),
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
    return Environment(Source(_scenario(source, periods, held_out, params), periods, reward))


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
    return BatchedEnvironment(Source(scenario, periods, reward), num_envs)


def learn_sources(config: Config) -> Sources:
    """The stages before the simulator, in this process and without Prefect."""
    history, seed = check_costs(config, read_history(config)), config.seed
    timeline, responses = choose_timeline(history, config.backtest.periods), None
    vantages = correct_from_each_vantage(history, timeline.split, config.forecast.infer_stockouts)
    if config.pricing.enabled:
        holidays, find_groups = config.forecast.holidays, config.pricing.find_groups
        responses = fit_responses(history, vantages, seed, holidays, find_groups=find_groups)
    nightly, before_split, hindsight = (
        Sharded.of(each, history.series)
        for each in (vantages.nightly, vantages.before_split, vantages.hindsight)
    )
    fitted = fit_demand_model(history, nightly, timeline, config.forecast, seed, responses)
    seen = Seen.of(vantages.nightly)
    held_out = gather(forecast_held_out(history, seen, fitted.trial, timeline), history.series)
    return Sources(
        history,
        timeline,
        seen,
        before_split,
        hindsight,
        fitted,
        Sharded.of(held_out, history.series),
        responses,
        config.pricing,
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
        return sources.scenario("train")
    scenario = sources.scenario("test")
    return scenario.part(scenario.members, sources.timeline.split - sources.timeline.warm)


def _market(name: str, periods: int, params: dict[str, Any]) -> Scenario:
    kind, usual = _MARKETS[name]
    known = vars(kind)["__dataclass_fields__"]
    for key in params.keys() - known.keys():
        raise InputError(f'The market "{name}" has no parameter "{key}". {nearest(key, known)}')
    case = kind(**({} if params.get("cycles") else usual) | params)
    scenario: Scenario = case.scenario(1) if kind is OmnichannelCase else case.scenario(1, periods)
    return scenario
