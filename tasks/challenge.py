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
from ..pipelines.validate.timing import check_moves_on, live_after_retrain
from ..pipelines.workspace.live import LiveOrders
from ..pipelines.workspace.reuse import Kept
from ..pipelines.workspace.runs import Run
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
    live: LiveOrders | None
    """None if they stay in the run's folder."""
    refusal: str = ""
    """The error to end with, once the run is stored: only the user may replace the champion."""


def sitting_champion(run: Run, learnt: Learnt) -> Incumbent | None:
    history = store.load(History, learnt.data.history)
    return find_incumbent(run.config, history, tested=list(load_scores(learnt.scores)))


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

    live = live_after_retrain(run.config, history, run.as_of)
    automatic = run.config.runs.promote == "on_evidence"
    ruling = rule_without_contest(
        challenger.name, incumbent, history.as_of, looks_back=live is None, automatic=automatic
    )
    if ruling is None:
        assert incumbent is not None
        rival = load_champion(incumbent.folder / "trial", learnt.registry)
        ours = theirs = load_scores(learnt.scores)[challenger.name]
        if _essence(*rival) != _essence(trial, policy):
            theirs = _replay(stages, run.config, history, learnt, *rival)
        seen = max(int(history.calendar.index(rival[0].as_of)) - split, 0)
        held_out = history.periods - split
        evidence = weigh(ours, theirs, seen, needed=min(2 * model.horizons, held_out))
        ruling = rule_on_evidence(
            challenger, incumbent, evidence, held_out - seen, automatic=automatic
        )
    say(f"  {ruling.reason}")
    chosen = _choose(run, ruling, incumbent, live)
    stages.teller.warn(*check_moves_on(run.config, chosen.live))
    if incumbent and incumbent.unfit and chosen.acting == incumbent.folder:
        stages.teller.warn(f"{ruling.reason} To replace it, run `backstock promote {run.name}`.")
    return chosen


def _choose(
    run: Run, ruling: Ruling, incumbent: Incumbent | None, live: LiveOrders | None
) -> Chosen:
    own = run.folder / "champion"
    if ruling.promoted or incumbent is None or live is None:
        return Chosen(ruling, own, live)
    if incumbent.can_order:
        return Chosen(ruling, incumbent.folder, live)
    refusal = (
        f"{incumbent.folder}: the champion cannot give tonight's orders: {incumbent.unfit}. As "
        'promote = "by_hand", it was not replaced, and the live orders are unchanged.\n'
        f"Mend that, or take tonight's run with `backstock promote {run.name}`. Then run "
        f"`backstock recommend`. That run's orders and report are in {run.published}."
    )
    return Chosen(ruling, own, None, refusal)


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
