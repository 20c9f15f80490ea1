"""The chain of reusable stages that a retrain and a backfill share.

Each stage is given only the settings that it needs, since a change to any argument reruns it.
"""

from collections.abc import Sequence

from ..pipelines.core.config import Config
from ..pipelines.evaluate.catalog_backtest import CatalogBacktest
from ..pipelines.evaluate.training_artifacts import TrainingArtifacts
from ..pipelines.model.scenarios import ScenarioInputs
from ..pipelines.model.stage_results import StoredHistory, StoredRefit
from ..pipelines.model.time_split import horizons_by_series
from ..pipelines.policies.fit_in_turn import FitSettings
from ..pipelines.policies.registry import Registry
from .backtest import backtest
from .demand import correct_demand, train_demand_model
from .policies import refit_champion, train_policies
from .prices import learn_response
from .simulate import build_scenarios
from .stage import RunContext


def learn_and_test(
    context: RunContext, config: Config, history: StoredHistory
) -> TrainingArtifacts:
    """Run the stages from a history to its backtest."""
    sales = history.sales
    trade = history.trade
    time_split = history.time_split
    demand = correct_demand(context, sales, time_split.split, config.forecast.infer_stockouts)
    registry = Registry.of(config)
    response = None
    if config.pricing.enabled:
        response = learn_response(
            context,
            sales,
            demand,
            holidays=config.forecast.holidays,
            find_groups=config.pricing.find_groups,
            seed=config.seed,
        )
    needed = horizons_by_series(trade.open().catalog, time_split, history.supply.load())
    models = train_demand_model(
        context, sales, demand, response, time_split, needed, config.forecast, config.seed
    )
    inputs = ScenarioInputs(
        trade=trade, demand=demand, models=models, time_split=time_split, pricing=config.pricing
    )
    scenarios = build_scenarios(context, inputs)
    settings = FitSettings.of(config, registry, context.cluster.device)
    policies = train_policies(context, trade, scenarios, config.policies, settings)
    test = CatalogBacktest.of(config, time_split)
    return TrainingArtifacts(
        history=history,
        demand=demand,
        response=response,
        models=models,
        scenarios=scenarios,
        policies=policies,
        backtest=backtest(context, inputs, policies, registry, test),
        registry=registry,
    )


def refit(
    context: RunContext, config: Config, trained: TrainingArtifacts, names: Sequence[str]
) -> StoredRefit:
    """Run the stage that refits the named policies on all of history. The winner comes first."""
    return refit_champion(
        context,
        trained.history.trade,
        trained.demand,
        trained.models,
        trained.scenarios,
        trained.policies,
        names,
        FitSettings.of(config, trained.registry, context.cluster.device),
    )
