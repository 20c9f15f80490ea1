"""A first retrain's stages, from the files to the orders, without the wait for Prefect and Dask."""

import pandas as pd

from backstock.pipelines.core.config import Config
from backstock.pipelines.decide.orders import decide_tonight
from backstock.pipelines.demand.censoring.em import fit_correction
from backstock.pipelines.evaluate.backtest import cut_shards, score_shard
from backstock.pipelines.evaluate.comparison import winner
from backstock.pipelines.evaluate.scores import join_shards
from backstock.pipelines.model.bundle import ModelBundle
from backstock.pipelines.model.in_process import learn_scenarios
from backstock.pipelines.model.scenarios import RetrainScenarios
from backstock.pipelines.policies.base import Training
from backstock.pipelines.policies.candidates import choose_candidates
from backstock.pipelines.policies.registry import POLICIES


def whole_run(config: Config) -> tuple[pd.DataFrame, str]:
    """Return the orders by sku and location, and all the warnings as one text."""
    scenarios = learn_scenarios(config)
    history = scenarios.history
    name = _best_candidate(config, scenarios)
    policy = POLICIES[name].fit(scenarios.refit(), Training(config.seed))
    correction = fit_correction(history.until(scenarios.time_split.split).sales)
    champion = ModelBundle(
        name=name,
        period=config.period,
        as_of=history.as_of,
        correction=correction,
        model=scenarios.fit.model,
    )
    tonight = decide_tonight(history, champion, policy, config.pricing, config.limits)
    orders = tonight.orders.assign(champion=champion.name).set_index(["sku", "location"])
    return orders, "\n".join([*history.provenance.warnings, *tonight.warnings])


def _best_candidate(config: Config, scenarios: RetrainScenarios) -> str:
    """Train the candidates, and return the name of the one that wins the backtest."""
    scenario = scenarios.train()
    names = choose_candidates(config.policies, scenario)
    if len(names) == 1:
        return names[0]
    training = Training(config.seed)
    for name in names:
        training = training.knowing(POLICIES[name].fit(scenario, training))
    policies = dict(zip(names, training.done, strict=True))
    warm_up = scenarios.time_split.split - scenarios.time_split.warm
    shards = cut_shards(scenarios.test(), warm_up, config.backtest, config.seed)
    shard_scores = [score_shard(shard, policies) for shard in shards]
    scores = join_shards(shard_scores, [shard.scenario.members for shard in shards])
    return winner(scores, names, [name for name in names if POLICIES[name].is_rule])
