"""The simulator as Gymnasium environments."""

from pathlib import Path
from typing import Any

from ..pipelines.core.errors import InputError
from ..pipelines.core.python_config import ConfigLike, Frames, open_config
from ..pipelines.core.quiet import quietly
from ..pipelines.core.spelling import nearest
from ..pipelines.model.in_process import learn_scenarios
from ..pipelines.simulate.environment import BatchedEnvironment, Environment, EpisodeSampler, Reward
from ..pipelines.simulate.markets.by_name import MARKETS, market_scenario
from ..pipelines.simulate.scenario import Scenario


@quietly()
def make_env(
    source: ConfigLike = "backstock.toml",
    *,
    periods: int | None = None,
    held_out: bool = False,
    reward: Reward = "profit",
    params: dict[str, Any] | None = None,
    frames: Frames | None = None,
) -> Environment:
    """One series at a time, from a config's history or a paper's market with those `params`."""
    scenario = _scenario(source, periods, held_out, params, frames)
    return Environment(EpisodeSampler(scenario, periods, reward))


@quietly()
def make_vector_env(
    source: ConfigLike = "backstock.toml",
    num_envs: int = 256,
    *,
    periods: int | None = None,
    held_out: bool = False,
    reward: Reward = "profit",
    params: dict[str, Any] | None = None,
    frames: Frames | None = None,
) -> BatchedEnvironment:
    """As `make_env`, with `num_envs` series in each call of the step function."""
    scenario = _scenario(source, periods, held_out, params, frames)
    return BatchedEnvironment(EpisodeSampler(scenario, periods, reward), num_envs)


def _scenario(
    source: ConfigLike,
    periods: int | None,
    held_out: bool,
    params: dict[str, Any] | None,
    frames: Frames | None,
) -> Scenario:
    """Build a paper's market, or a config's history: its training or its held-out periods."""
    if isinstance(source, str) and source in MARKETS:
        if frames:
            raise InputError("frames are for a config's sources. A paper's market has none.")
        return market_scenario(source, periods, params or {})
    if isinstance(source, str | Path) and not Path(source).suffix and not Path(source).is_file():
        raise InputError(f'"{source}" is no config, nor a market. {nearest(str(source), MARKETS)}')
    if params:
        raise InputError("params are for a paper's market. A history's costs are in its config.")
    scenarios = learn_scenarios(open_config(source, frames))
    if not held_out:
        return scenarios.train()
    test = scenarios.test()
    warm_up = scenarios.time_split.split - scenarios.time_split.warm
    return test.part(test.members, warm_up)
