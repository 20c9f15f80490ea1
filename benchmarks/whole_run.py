"""A first retrain's stages, from the files to the orders, without the wait for Prefect and Dask."""

import pandas as pd

from backstock.flows.simulating import learn_sources
from backstock.pipelines.backtest.comparison import winner
from backstock.pipelines.backtest.scores import join_shards
from backstock.pipelines.backtest.shards import cut_shards, score_shard
from backstock.pipelines.config import Config
from backstock.pipelines.ingest.history import History
from backstock.pipelines.policies.candidates import choose_candidates
from backstock.pipelines.policies.champion import Champion
from backstock.pipelines.policies.policy import Policy, Training
from backstock.pipelines.policies.registry import POLICIES
from backstock.pipelines.report.orders import decide_tonight
from backstock.pipelines.simulate.parts import Sources
from backstock.pipelines.uncensor.estimate import fit_correction


def train(config: Config) -> tuple[History, Champion, Policy]:
    """The history, the champion and its policy."""
    sources = learn_sources(config)
    history = sources.history
    name = _winner(config, sources)
    policy = POLICIES[name].fit(sources.scenario("refit"), Training(config.seed))
    correction = fit_correction(history.until(sources.timeline.split))
    champion = Champion(name, config.period, history.as_of, correction, sources.fitted.model)
    return history, champion, policy


def whole_run(config: Config) -> tuple[pd.DataFrame, str]:
    """The orders by sku and location, and all the warnings as one text."""
    history, champion, policy = train(config)
    tonight = decide_tonight(history, champion, policy, config.pricing, config.limits)
    orders = tonight.orders.assign(champion=champion.name).set_index(["sku", "location"])
    return orders, "\n".join([*history.warnings, *tonight.warnings])


def _winner(config: Config, sources: Sources) -> str:
    scenario = sources.scenario("train")
    names = choose_candidates(config.policies, scenario)
    if len(names) == 1:
        return names[0]
    training = Training(config.seed)
    for name in names:
        training = training.knowing(POLICIES[name].fit(scenario, training))
    policies = dict(zip(names, training.done, strict=True))
    warm_up = sources.timeline.split - sources.timeline.warm
    shards = cut_shards(sources.scenario("test"), warm_up, config.backtest, config.seed)
    scored = [score_shard(shard, policies) for shard in shards]
    scores = join_shards(scored, [shard.scenario.members for shard in shards])
    return winner(scores, names, [name for name in names if POLICIES[name].is_rule])
