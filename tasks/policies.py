"""The stages that train the candidates, and refit the one that won."""

from collections.abc import Sequence
from dataclasses import replace

from ..pipelines.core.config_schema import PoliciesConfig
from ..pipelines.data.catalog import Catalog
from ..pipelines.data.views import TradeView
from ..pipelines.model.bundle import BundledPolicy, ModelBundle, save_policies
from ..pipelines.model.stage_results import (
    StoredDemand,
    StoredDemandModels,
    StoredPolicies,
    StoredRefit,
    StoredScenarios,
)
from ..pipelines.policies.base import Policy, Training
from ..pipelines.policies.candidates import SIMPLE_RULE, choose_candidates
from ..pipelines.policies.fit_in_turn import FitSettings, fit_policies, short_history_warnings
from ..pipelines.policies.probes import orders_when_empty
from ..pipelines.simulate.scenario import Scenario
from ..pipelines.validate.suites import validate_policies
from .reporter import say
from .stage import StageOutput, Stored, reusable


@reusable("Training the policies", StoredPolicies)
def train_policies(
    out: StageOutput[StoredPolicies],
    trade: TradeView,
    scenarios: StoredScenarios,
    configured: PoliciesConfig,
    settings: FitSettings,
) -> None:
    """Fit the candidates and the simple rule on the periods before the split."""
    scenario = scenarios.train.load()
    out.warnings += short_history_warnings(scenario)
    candidates = choose_candidates(configured, scenario)
    names = list(dict.fromkeys([*candidates, SIMPLE_RULE]))
    catalog = trade.open().catalog
    training = _training(out, "Training progress", settings)
    out.result.save(_fit(out, names, scenario, catalog, settings, training))
    out.result.candidates.save(tuple(candidates))


@reusable("Refitting on all of history", StoredRefit)
def refit_champion(
    out: StageOutput[StoredRefit],
    trade: TradeView,
    demand: StoredDemand,
    models: StoredDemandModels,
    scenarios: StoredScenarios,
    trained: StoredPolicies,
    names: Sequence[str],
    settings: FitSettings,
) -> None:
    """Refit the named policies, and bundle the first, the winner. A backfill needs the others."""
    history = trade.open()
    scenario = scenarios.refit.load()
    winner = names[0]
    earlier = tuple(trained.load(settings.registry).values())
    training = replace(_training(out, "Refitting progress", settings), earlier=earlier)
    policies = _fit(out, names, scenario, history.catalog, settings, training, winner)
    bundle = ModelBundle(
        name=winner,
        period=history.calendar.period,
        as_of=history.as_of,
        correction=demand.correction.load(),
        model=models.full_model(),
        history_digest=trade.digest,
        code_digest=settings.registry.digests.get(winner, ""),
    )
    BundledPolicy(bundle, policies[winner]).save(out.result.champion_folder)
    save_policies(policies, out.result.policies_folder)


def _training(out: StageOutput[Stored], progress_title: str, settings: FitSettings) -> Training:
    """Return the context of a training that shows under a progress bar."""
    return Training(
        seed=settings.seed,
        device=settings.device,
        report=lambda message: say(f"  {message}"),
        advance=out.context.reporter.progress(progress_title),
        pilot=settings.pilot,
    )


def _fit(
    out: StageOutput[Stored],
    names: Sequence[str],
    scenario: Scenario,
    catalog: Catalog,
    settings: FitSettings,
    training: Training,
    winner: str | None = None,
) -> dict[str, Policy]:
    """Fit the policies, and validate what each orders without stock."""
    fit = out.context.cluster.fit
    scratch = out.result.folder / "probe"
    policies = fit_policies(names, settings.registry, scenario, training, fit, scratch, winner)
    raw_orders = {name: orders_when_empty(policy, scenario) for name, policy in policies.items()}
    validate_policies(catalog, scenario.members, raw_orders)
    return policies
