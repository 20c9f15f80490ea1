"""The stage that sets tonight's winner against the incumbent champion."""

from ..pipelines.evaluate.challenge import Challenge, ChallengeOutcome, outcome_of
from ..pipelines.evaluate.training_artifacts import TrainingArtifacts
from ..pipelines.model.promotion import Incumbent
from ..pipelines.model.stage_results import StoredRefit
from ..pipelines.validate.timing import check_moves_on, live_after_retrain
from ..pipelines.workspace.runs import Run
from .backtest import open_workers
from .reporter import say
from .stage import RunContext, stage


@stage("Challenging the champion")
def challenge(
    context: RunContext,
    run: Run,
    trained: TrainingArtifacts,
    refitted: StoredRefit,
    incumbent: Incumbent | None,
) -> ChallengeOutcome:
    """Store the challenger in the run, and decide which champion gives the run's orders."""
    config = run.config
    history = trained.history.trade.open()
    with open_workers(context) as workers:
        contest = Challenge(config=config, history=history, trained=trained, workers=workers)
        challenger = contest.save_challenger(refitted, run)
        live = live_after_retrain(config, history.outline, run.as_of)
        promotion = contest.decide(challenger, incumbent, looks_back=live is None)
    say(f"  {promotion.reason}")
    outcome = outcome_of(run, promotion, incumbent, live)
    context.reporter.warn(*check_moves_on(config, outcome.live), *outcome.warnings)
    return outcome
