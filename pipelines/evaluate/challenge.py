"""Set tonight's winner against the incumbent champion, and say which of them gives the orders.

This module gathers the evidence. `model.promotion` holds the rules that it is judged by.
"""

import shutil
from dataclasses import dataclass, replace
from pathlib import Path

from ..core.config import Config
from ..data.shardable import ShardableHistory
from ..demand.censoring.correction import point_in_time_demand
from ..model.builder import OutlookBuilder, ScenarioBuilder
from ..model.bundle import HOLDOUT_FOLDER, BundledPolicy, ModelBundle, load_bundled_policy
from ..model.promotion import (
    Incumbent,
    PromotionDecision,
    decide_on_evidence,
    decide_without_evidence,
)
from ..model.scenarios import CatalogScenario
from ..model.stage_results import StoredRefit
from ..workspace import store
from ..workspace.live import LiveOrders
from ..workspace.runs import Run
from .catalog_backtest import CatalogBacktest
from .catalog_evaluation import Workers
from .comparison import compare_out_of_sample
from .scores import ShardedScore
from .stored_scores import ScoreWriter, StoredScores
from .training_artifacts import TrainingArtifacts


@dataclass(frozen=True)
class Challenger:
    """Tonight's winner."""

    bundle: ModelBundle
    """Refitted on all of history."""
    holdout: BundledPolicy
    """As it was backtested: trained before the held-out periods."""


@dataclass(frozen=True, kw_only=True)
class ChallengeOutcome:
    """The promotion decision, and what follows from it for this run's orders."""

    promotion: PromotionDecision
    acting_folder: Path
    """The bundle that gives the orders."""
    live: LiveOrders | None
    """Their record as the live orders; None if they stay in the run's folder."""
    warnings: tuple[str, ...] = ()
    refusal: str = ""
    """The error to end with, once the run is stored: only the user may replace the champion."""


@dataclass(frozen=True, kw_only=True)
class Challenge:
    """The comparison of a challenger with the incumbent, on tonight's held-out periods."""

    config: Config
    history: ShardableHistory
    """As the simulator sees it: `trained.history.trade`, opened."""
    trained: TrainingArtifacts
    workers: Workers

    def save_challenger(self, refit: StoredRefit, run: Run) -> Challenger:
        """Put the winner and its hold-out version in the run, so that it can be promoted later."""
        trained = self.trained
        folder = _challenger_folder(run)
        shutil.copytree(refit.champion_folder, folder, dirs_exist_ok=True)
        bundle = load_bundled_policy(folder, trained.registry).bundle
        split_day = self.history.calendar.date(trained.history.time_split.split)
        holdout = BundledPolicy(
            bundle=replace(bundle, as_of=split_day, model=trained.models.holdout_model()),
            policy=trained.policies.load(trained.registry)[bundle.name],
        )
        holdout.save(folder / HOLDOUT_FOLDER)
        return Challenger(bundle, holdout)

    def decide(
        self, challenger: Challenger, incumbent: Incumbent | None, *, looks_back: bool
    ) -> PromotionDecision:
        """Decide whether the challenger is promoted, comparing the two only where that matters."""
        name = challenger.bundle.name
        automatic = self.config.runs.promote == "on_evidence"
        settled = decide_without_evidence(
            name, incumbent, self.history.as_of, looks_back=looks_back, automatic=automatic
        )
        if settled is not None:
            return settled
        assert incumbent is not None
        incumbent_holdout = load_bundled_policy(
            incumbent.folder / HOLDOUT_FOLDER, self.trained.registry
        )
        challenger_score = self.trained.backtest.scores.load()[name]
        if _decide_alike(incumbent_holdout, challenger.holdout):
            incumbent_score = challenger_score
        else:
            incumbent_score = self._replay(incumbent_holdout)

        # Held-out periods that the incumbent trained on would flatter it, so they do not count.
        split = self.trained.history.time_split.split
        held_out = self.history.periods - split
        incumbent_split = int(self.history.calendar.index(incumbent_holdout.bundle.as_of))
        trained_on = max(incumbent_split - split, 0)
        needed = min(2 * challenger.holdout.bundle.model.horizons, held_out)
        evidence = compare_out_of_sample(
            challenger_score, incumbent_score, trained_on, needed=needed
        )
        return decide_on_evidence(
            challenger.bundle, incumbent, evidence, held_out - trained_on, automatic=automatic
        )

    def _replay(self, incumbent: BundledPolicy) -> ShardedScore:
        """Backtest it on its own forecasts, and the candidates' draws of demand and lead times."""
        history = self.history
        bundle = incumbent.bundle
        time_split = self.trained.history.time_split
        workers = self.workers
        demand = point_in_time_demand(
            history.sales, bundle.correction, workers.mapper, workers.scratch / "demand"
        )
        supply = self.trained.history.supply.load().holdout
        outlooks = OutlookBuilder.as_of(
            time_split.split, history, demand, bundle.model, self.config.pricing, supply
        )
        response = self.trained.models.full_model().response
        builder = ScenarioBuilder(outlooks, self.trained.demand.smoothed(), response)
        scenario = CatalogScenario.to_forecast(builder, range(time_split.warm, history.periods))
        backtest = CatalogBacktest.of(self.config, time_split)
        writer = ScoreWriter(StoredScores(workers.scratch / "scores"))
        for rows, scores in backtest.score(scenario, {bundle.name: incumbent.policy}, workers):
            writer.add(rows, {bundle.name: scores[bundle.name]})
        return writer.finish()[bundle.name]


def outcome_of(
    run: Run, promotion: PromotionDecision, incumbent: Incumbent | None, live: LiveOrders | None
) -> ChallengeOutcome:
    """Choose the bundle that gives the run's orders. `live` is None if the run looks back."""
    challenger_folder = _challenger_folder(run)
    if promotion.promoted or incumbent is None or live is None:
        return ChallengeOutcome(promotion=promotion, acting_folder=challenger_folder, live=live)
    if incumbent.can_order:
        advice = f"{promotion.reason} To replace it, run `backstock promote {run.name}`."
        return ChallengeOutcome(
            promotion=promotion,
            acting_folder=incumbent.folder,
            live=live,
            warnings=(advice,) if incumbent.unfit else (),
        )
    refusal = (
        f"{incumbent.folder}: the champion cannot give tonight's orders: {incumbent.unfit}. As "
        'promote = "by_hand", it was not replaced, and the live orders are unchanged.\n'
        f"Mend that, or take tonight's run with `backstock promote {run.name}`. Then run "
        f"`backstock recommend`. That run's orders and report are in {run.published}."
    )
    return ChallengeOutcome(
        promotion=promotion, acting_folder=challenger_folder, live=None, refusal=refusal
    )


def _challenger_folder(run: Run) -> Path:
    return run.folder / "champion"


def _decide_alike(one: BundledPolicy, other: BundledPolicy) -> bool:
    """Whether they differ in nothing but the digest of the history that their runs saw."""

    def digest(model: BundledPolicy) -> str:
        return store.digest([replace(model.bundle, history_digest=""), model.policy])

    return digest(one) == digest(other)
