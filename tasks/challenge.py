"""Tonight's winner against the champion."""

import shutil
from dataclasses import dataclass, replace
from pathlib import Path

from ..pipelines.core.config import Config
from ..pipelines.data.history import History
from ..pipelines.demand.censoring.correction import point_in_time_demand
from ..pipelines.demand.forecast.model import DemandModel
from ..pipelines.evaluate.comparison import weigh
from ..pipelines.evaluate.scores import Score
from ..pipelines.model.builder import OutlookBuilder, ScenarioBuilder
from ..pipelines.model.bundle import ModelBundle, load_champion, load_policies, save_champion
from ..pipelines.model.promotion import (
    Incumbent,
    PromotionDecision,
    find_incumbent,
    rule_on_evidence,
    rule_without_contest,
)
from ..pipelines.policies.base import Policy
from ..pipelines.validate.timing import check_moves_on, live_after_retrain
from ..pipelines.workspace import store
from ..pipelines.workspace.live import LiveOrders
from ..pipelines.workspace.reuse import Artifact
from ..pipelines.workspace.runs import Run
from .backtest import load_scores, score_on_dask
from .demand import load_smoothed
from .learning import TrainingArtifacts
from .reporter import say
from .stage import RunContext, stage


@dataclass(frozen=True)
class Chosen:
    promotion: PromotionDecision
    acting: Path
    """The champion that gives this run's orders."""
    live: LiveOrders | None
    """None if they stay in the run's folder."""
    refusal: str = ""
    """The error to end with, once the run is stored: only the user may replace the champion."""


def sitting_champion(run: Run, trained: TrainingArtifacts) -> Incumbent | None:
    history = store.load(History, trained.data.history)
    return find_incumbent(run.config, history, tested=list(load_scores(trained.scores)))


@stage("Challenging the champion")
def challenge(
    context: RunContext,
    run: Run,
    trained: TrainingArtifacts,
    refitted: Artifact,
    incumbent: Incumbent | None,
) -> Chosen:
    """Also puts the challenger and its trial version in the run, which can be promoted later."""
    history = trained.data.trade.load()
    split = trained.data.time_split.split
    own = run.folder / "champion"
    shutil.copytree(refitted / "champion", own, dirs_exist_ok=True)
    challenger = load_champion(own, trained.registry)[0]
    model = store.load(DemandModel, trained.model.folder, "holdout")
    trial = replace(challenger, as_of=history.calendar.date(split), model=model)
    policy = load_policies(trained.policies.folder, trained.registry)[challenger.name]
    save_champion(trial, policy, own / "trial")

    live = live_after_retrain(run.config, history.observations, run.as_of)
    automatic = run.config.runs.promote == "on_evidence"
    promotion = rule_without_contest(
        challenger.name, incumbent, history.as_of, looks_back=live is None, automatic=automatic
    )
    if promotion is None:
        assert incumbent is not None
        rival = load_champion(incumbent.folder / "trial", trained.registry)
        ours = theirs = load_scores(trained.scores)[challenger.name]
        if _essence(*rival) != _essence(trial, policy):
            theirs = _replay(context, run.config, history, trained, *rival)
        seen = max(int(history.calendar.index(rival[0].as_of)) - split, 0)
        held_out = history.periods - split
        evidence = weigh(ours, theirs, seen, needed=min(2 * model.horizons, held_out))
        promotion = rule_on_evidence(
            challenger, incumbent, evidence, held_out - seen, automatic=automatic
        )
    say(f"  {promotion.reason}")
    chosen = _choose(run, promotion, incumbent, live)
    context.reporter.warn(*check_moves_on(run.config, chosen.live))
    if incumbent and incumbent.unfit and chosen.acting == incumbent.folder:
        context.reporter.warn(
            f"{promotion.reason} To replace it, run `backstock promote {run.name}`."
        )
    return chosen


def _choose(
    run: Run, promotion: PromotionDecision, incumbent: Incumbent | None, live: LiveOrders | None
) -> Chosen:
    own = run.folder / "champion"
    if promotion.promoted or incumbent is None or live is None:
        return Chosen(promotion, own, live)
    if incumbent.can_order:
        return Chosen(promotion, incumbent.folder, live)
    refusal = (
        f"{incumbent.folder}: the champion cannot give tonight's orders: {incumbent.unfit}. As "
        'promote = "by_hand", it was not replaced, and the live orders are unchanged.\n'
        f"Mend that, or take tonight's run with `backstock promote {run.name}`. Then run "
        f"`backstock recommend`. That run's orders and report are in {run.published}."
    )
    return Chosen(promotion, own, None, refusal)


def _essence(champion: ModelBundle, policy: Policy) -> str:
    return store.digest([replace(champion, history_digest=""), policy])


def _replay(
    context: RunContext,
    config: Config,
    history: History,
    trained: TrainingArtifacts,
    rival: ModelBundle,
    policy: Policy,
) -> Score:
    """On its own forecasts, and on the same draws of demand and lead times as the candidates."""
    time_split = trained.data.time_split
    demand = point_in_time_demand(history.sales, rival.correction, context.cluster.stream)
    outlooks = OutlookBuilder.as_of(time_split.split, history, demand, rival.model, config.pricing)
    response = store.load(DemandModel, trained.model.folder, "model").response
    scenarios = ScenarioBuilder(
        outlooks, load_smoothed(trained.demand), response
    ).forecast_scenarios(
        range(time_split.warm, history.periods),
        context.cluster.stream,
        as_one=bool(config.limits.given),
    )
    policies = {rival.name: policy}
    scores = score_on_dask(
        context.cluster,
        scenarios,
        policies,
        time_split,
        config.backtest,
        config.limits,
        config.seed,
    )
    return scores[rival.name]
