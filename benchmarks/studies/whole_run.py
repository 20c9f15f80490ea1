"""A first retrain's stages, from the files to the orders, without the wait for Prefect and Dask."""

import pandas as pd

from backstock.flows.simulating import learn_sources
from backstock.pipelines.core.config import Config
from backstock.pipelines.data.history import History
from backstock.pipelines.decide.orders import decide_tonight
from backstock.pipelines.demand.censoring.em import fit_correction
from backstock.pipelines.evaluate.backtest import cut_shards, score_shard
from backstock.pipelines.evaluate.comparison import winner
from backstock.pipelines.evaluate.scores import join_shards
from backstock.pipelines.model.bundle import ModelBundle
from backstock.pipelines.model.scenarios import RetrainScenarios
from backstock.pipelines.policies.base import Policy, Training
from backstock.pipelines.policies.candidates import choose_candidates
from backstock.pipelines.policies.registry import POLICIES


def train(config: Config) -> tuple[History, ModelBundle, Policy]:
    """The history, the champion and its policy."""
    sources = learn_sources(config)
    history = sources.history
    name = _winner(config, sources)
    policy = POLICIES[name].fit(sources.refit(), Training(config.seed))
    correction = fit_correction(history.until(sources.time_split.split).sales)
    champion = ModelBundle(name, config.period, history.as_of, correction, sources.fit.model)
    return history, champion, policy


def whole_run(config: Config) -> tuple[pd.DataFrame, str]:
    """The orders by sku and location, and all the warnings as one text."""
    history, champion, policy = train(config)
    tonight = decide_tonight(history, champion, policy, config.pricing, config.limits)
    orders = tonight.orders.assign(champion=champion.name).set_index(["sku", "location"])
    return orders, "\n".join([*history.provenance.warnings, *tonight.warnings])


def _winner(config: Config, sources: RetrainScenarios) -> str:
    scenario = sources.train()
    names = choose_candidates(config.policies, scenario)
    if len(names) == 1:
        return names[0]
    training = Training(config.seed)
    for name in names:
        training = training.knowing(POLICIES[name].fit(scenario, training))
    policies = dict(zip(names, training.done, strict=True))
    warm_up = sources.time_split.split - sources.time_split.warm
    shards = cut_shards(sources.test(), warm_up, config.backtest, config.seed)
    scored = [score_shard(shard, policies) for shard in shards]
    scores = join_shards(scored, [shard.scenario.members for shard in shards])
    return winner(scores, names, [name for name in names if POLICIES[name].is_rule])
