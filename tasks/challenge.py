"""Tonight's winner against the champion."""

import shutil
from dataclasses import dataclass, replace
from pathlib import Path

from ..pipelines import store
from ..pipelines.backtest.challenge import (
    Incumbent,
    Ruling,
    find_incumbent,
    rule_on_evidence,
    rule_without_contest,
    weigh,
)
from ..pipelines.backtest.scores import Score
from ..pipelines.config import Config
from ..pipelines.forecast.model import DemandModel
from ..pipelines.forecast.response.training import Responses
from ..pipelines.ingest.history import History
from ..pipelines.policies.champion import Champion, load_champion, load_policies, save_champion
from ..pipelines.policies.policy import Policy
from ..pipelines.simulate.repricing import Repricing
from ..pipelines.simulate.revival import held_out_scenarios
from ..pipelines.workspace.reuse import Kept
from ..pipelines.workspace.runs import Run, looks_back
from .backtest import load_scores, score_on_dask
from .demand import load_demand
from .learning import Learnt
from .stage import Stages, stage
from .telling import say


@dataclass(frozen=True)
class Chosen:
    ruling: Ruling
    acting: Path
    """The champion that gives this run's orders."""


def sitting_champion(run: Run, learnt: Learnt) -> Incumbent | None:
    return find_incumbent(run.config, store.load(History, learnt.data.history))


@stage("Challenging the champion")
def challenge(
    stages: Stages, run: Run, learnt: Learnt, refitted: Kept, incumbent: Incumbent | None
) -> Chosen:
    """Also puts the challenger and its trial version in the run, which can be promoted later."""
    history, split = learnt.data.trade.load(), learnt.data.timeline.split
    own = run.folder / "champion"
    shutil.copytree(refitted / "champion", own, dirs_exist_ok=True)
    challenger = load_champion(own, learnt.registry)[0]
    model = store.load(DemandModel, learnt.model.folder, "trial")
    trial = replace(challenger, as_of=history.calendar.date(split), model=model)
    policy = load_policies(learnt.policies.folder, learnt.registry)[challenger.name]
    save_champion(trial, policy, own / "trial")

    back = looks_back(run.config, run.as_of)
    ruling = rule_without_contest(challenger.name, incumbent, history.as_of, looks_back=back)
    if ruling is None:
        assert incumbent is not None
        rival = load_champion(incumbent.folder / "trial", learnt.registry)
        ours = theirs = load_scores(learnt.scores)[challenger.name]
        if _essence(*rival) != _essence(trial, policy):
            theirs = _replay(stages, run.config, history, learnt, *rival)
        seen = max(int(history.calendar.index(rival[0].as_of)) - split, 0)
        held_out = history.periods - split
        evidence = weigh(ours, theirs, seen, needed=min(2 * model.horizons, held_out))
        automatic = run.config.runs.promote == "on_evidence"
        ruling = rule_on_evidence(
            challenger, incumbent, evidence, held_out - seen, automatic=automatic
        )
    say(f"  {ruling.reason}")
    stays = incumbent is not None and not ruling.promoted and not back
    return Chosen(ruling, incumbent.folder if incumbent and stays else own)


def _essence(champion: Champion, policy: Policy) -> str:
    return store.digest([replace(champion, data=""), policy])


def _replay(
    stages: Stages,
    config: Config,
    history: History,
    learnt: Learnt,
    rival: Champion,
    policy: Policy,
) -> Score:
    """On its own forecasts, and on the same draws of demand and lead times as the candidates."""
    timeline, repricing = learnt.data.timeline, None
    if learnt.response and rival.model.response:
        truth = store.load(Responses, learnt.response.folder).full
        repricing = Repricing(config.pricing, rival.model.response, truth)
    scenarios = held_out_scenarios(
        rival.correction,
        rival.model,
        history,
        load_demand(learnt.demand, "hindsight"),
        timeline,
        repricing,
        stages.cluster.stream,
        as_one=bool(config.limits.given),
    )
    policies = {rival.name: policy}
    scores = score_on_dask(
        stages.cluster, scenarios, policies, timeline, config.backtest, config.limits, config.seed
    )
    return scores[rival.name]
