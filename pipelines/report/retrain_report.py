"""Gather a retrain's results into its summary, and into what its page shows beyond that."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ..data.shardable import ShardableHistory
from ..decide.limits import with_backtest
from ..decide.orders import Tonight
from ..demand.censoring.correction import hidden_units
from ..demand.forecast.forecasts import Forecasts
from ..evaluate.comparison import against_the_rest, split_gain
from ..evaluate.scores import ShardedScore, totals
from ..evaluate.simulator_check import SimulatorCheck
from ..evaluate.training_artifacts import TrainingArtifacts
from ..model.promotion import PromotionDecision
from ..policies.candidates import SIMPLE_RULE
from ..segments.tables import PriceTables
from ..workspace.runs import Run
from .run_page import RunPageContent
from .summary import RunSummary


@dataclass(frozen=True, kw_only=True)
class RetrainReport:
    """A retrain whose orders have been written. Its stored results are loaded at most once."""

    run: Run
    trained: TrainingArtifacts
    promotion: PromotionDecision
    tonight: Tonight
    simulator_check: SimulatorCheck | None
    segments: PriceTables | None

    def summary(self) -> RunSummary:
        """Sum up the run. Its `seconds`, `reused` and `warnings` are for the caller to fill in."""
        history = self._history
        scores = self._scores
        held_out = self.trained.held_out(history)
        tonight = self.tonight
        champion = tonight.champion
        fit = self.trained.models.fit.load()
        return RunSummary(
            run_dir=self.run.published,
            as_of=history.as_of,
            series=history.series,
            champion=champion,
            decision=self.promotion,
            held_out_from=history.calendar.date(held_out.start),
            held_out_periods=len(held_out),
            policies=totals(scores),
            comparisons=against_the_rest(scores, champion),
            split_gain=split_gain(scores[champion], scores[SIMPLE_RULE]),
            accuracy=fit.accuracy,
            reality=self.simulator_check,
            importance=fit.importance,
            order_lines=tonight.order_lines,
            units_ordered=tonight.units_ordered,
            spend=tonight.spend,
            price_changes=tonight.price_changes,
            price_tables=len(self.segments.planned) if self.segments else 0,
            limits=with_backtest(tonight.limits, scores[champion].limits),
            seconds={},
            reused=(),
            warnings=(),
        )

    def page_content(self, forecast_file: Path) -> RunPageContent:
        """Gather what the page shows beyond the summary."""
        held_out = len(self.trained.held_out(self._history))

        def one_step_ahead(_rows: np.ndarray, forecasts: Forecasts) -> np.ndarray:
            return forecasts.mean[:, -held_out:, 0]

        return RunPageContent(
            history=self._history,
            hidden=hidden_units(self._history.sales, self.trained.demand.smoothed()),
            held_out_forecast=self.trained.models.held_out().map(one_step_ahead),
            scores=self._scores,
            orders=self.tonight.orders,
            forecast_file=forecast_file,
            prices=self.tonight.prices,
            segments=self.segments,
        )

    @cached_property
    def _history(self) -> ShardableHistory:
        return self.trained.history.open()

    @cached_property
    def _scores(self) -> dict[str, ShardedScore]:
        return self.trained.backtest.scores.load()
