"""The simulator as Gymnasium environments."""

from pathlib import Path
from typing import Any

from ..pipelines.core.config import load_config
from ..pipelines.core.errors import InputError
from ..pipelines.core.spelling import nearest
from ..pipelines.model.in_process import learn_scenarios
from ..pipelines.simulate.environment import BatchedEnvironment, Environment, EpisodeSampler, Reward
from ..pipelines.simulate.markets.by_name import MARKETS, market_scenario
from ..pipelines.simulate.scenario import Scenario


def make_env(
    source: Path | str = "backstock.toml",
    *,
    periods: int | None = None,
    held_out: bool = False,
    reward: Reward = "profit",
    params: dict[str, Any] | None = None,
) -> Environment:
    """One series at a time, from a config's history or a paper's market with those `params`."""
    scenario = _scenario(source, periods, held_out, params)
    return Environment(EpisodeSampler(scenario, periods, reward))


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


def _scenario(
    source: Path | str, periods: int | None, held_out: bool, params: dict[str, Any] | None
) -> Scenario:
    """Build a paper's market, or a config's history: its training or its held-out periods."""
    if isinstance(source, str) and source in MARKETS:
        return market_scenario(source, periods, params or {})
    if not Path(source).suffix and not Path(source).is_file():
        raise InputError(f'"{source}" is no config, nor a market. {nearest(str(source), MARKETS)}')
    if params:
        raise InputError("params are for a paper's market. A history's costs are in its config.")
    scenarios = learn_scenarios(load_config(Path(source)))
    if not held_out:
        return scenarios.train()
    test = scenarios.test()
    warm_up = scenarios.time_split.split - scenarios.time_split.warm
    return test.part(test.members, warm_up)
