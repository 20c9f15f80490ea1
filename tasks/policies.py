"""Train the candidates, and refit the one that won."""

from collections.abc import Sequence

from ..pipelines.core.config_schema import PoliciesConfig
from ..pipelines.data.catalog import Catalog
from ..pipelines.data.views import TradeView
from ..pipelines.demand.forecast.model import DemandModel
from ..pipelines.model.bundle import ModelBundle, save_champion, save_policies
from ..pipelines.policies.base import Policy, Training
from ..pipelines.policies.candidates import (
    SIMPLE_RULE,
    check_plugin,
    choose_candidates,
    orders_when_empty,
)
from ..pipelines.policies.registry import Registry
from ..pipelines.policies.tuning import can_learn
from ..pipelines.simulate.markets.history import STORED_AS
from ..pipelines.simulate.scenario import Scenario
from ..pipelines.validate.suites import validate_policies
from ..pipelines.workspace import store
from ..pipelines.workspace.reuse import Artifact
from .demand import load_correction
from .reporter import say
from .stage import StageOutput, reusable


@reusable("Training the policies")
def train_policies(
    out: StageOutput,
    trade: TradeView,
    scenarios: Artifact,
    settings: PoliciesConfig,
    registry: Registry,
    seed: int,
    device: str,
) -> None:
    scenario = store.load(Scenario, scenarios / "train", stored_as=STORED_AS)
    if not can_learn(scenario):
        out.warnings.append(
            "There is too little history to learn a policy from: a simple rule decides."
        )
    candidates = choose_candidates(settings, scenario)
    names = list(dict.fromkeys([*candidates, SIMPLE_RULE]))
    save_policies(
        _fit(out, "Training", trade.load().catalog, names, registry, scenario, seed, device),
        out.folder,
    )
    store.save(tuple(candidates), out.folder / "candidates")


@reusable("Refitting on all of history")
def refit_champion(
    out: StageOutput,
    trade: TradeView,
    demand: Artifact,
    model: Artifact,
    scenarios: Artifact,
    names: Sequence[str],
    registry: Registry,
    seed: int,
    device: str,
) -> None:
    """The first of `names` is the winner. A backfill needs the others too."""
    history = trade.load()
    scenario = store.load(Scenario, scenarios / "refit", stored_as=STORED_AS)
    policies = _fit(out, "Refitting", history.catalog, names, registry, scenario, seed, device)
    champion = ModelBundle(
        name=names[0],
        period=history.calendar.period,
        as_of=history.as_of,
        correction=load_correction(demand),
        model=store.load(DemandModel, model.folder, "model"),
        history_digest=trade.digest,
        code_digest=registry.digests.get(names[0], ""),
    )
    save_champion(champion, policies[names[0]], out.folder / "champion")
    save_policies(policies, out.folder / "policies")


def _fit(
    out: StageOutput,
    title: str,
    catalog: Catalog,
    names: Sequence[str],
    registry: Registry,
    scenario: Scenario,
    seed: int,
    device: str,
) -> dict[str, Policy]:
    advance = out.context.reporter.progress(f"{title} progress")
    policies: dict[str, Policy] = {}
    training = Training(
        seed,
        device,
        report=lambda message: say(f"    {message}"),
        advance=lambda share: advance((len(policies) + share) / len(names)),
    )
    for name in names:
        say(f"  {name}")
        policies[name] = out.context.cluster.fit(registry.kinds[name], scenario, training)
        if name in registry.digests:
            check_plugin(name, policies[name], scenario, out.folder / "probe")
        training = training.knowing(policies[name])
        advance(len(policies) / len(names))
    wishes = {name: orders_when_empty(policy, scenario) for name, policy in policies.items()}
    validate_policies(catalog, scenario.members, wishes)
    return policies
