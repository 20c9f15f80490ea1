"""Stages 5 and 7: train the candidates, and refit the one that won."""

from pathlib import Path

from ..pipelines import store
from ..pipelines.backtest.comparison import Verdict
from ..pipelines.forecast.training import Fitted
from ..pipelines.ingest.history import History
from ..pipelines.policies.candidates import choose_candidates, choose_device, wishes_when_empty
from ..pipelines.policies.champion import Champion, save_champion
from ..pipelines.policies.policy import Policy, Training
from ..pipelines.policies.registry import POLICIES
from ..pipelines.policies.tuning import can_learn
from ..pipelines.simulate.scenario import Scenario
from ..pipelines.uncensor.vantages import Vantages
from ..pipelines.validate.suites import validate_policies
from ..pipelines.workspace import Run
from .stage import note, say, stage


@stage("Training the policies")
def train_policies(run: Run, history_path: Path, scenarios: Path) -> dict[str, Path]:
    scenario = store.load(Scenario, scenarios / "train")
    if not can_learn(scenario):
        note(run, "There is too little history to learn a policy from: a simple rule decides.")
    policies = _fit(run, history_path, choose_candidates(run.config, scenario), scenario)
    return {name: store.save(each, run.stages / name) for name, each in policies.items()}


@stage("Refitting the champion on all of history")
def refit_champion(
    run: Run,
    history_path: Path,
    demand_path: Path,
    model_path: Path,
    scenarios: Path,
    verdict_path: Path,
) -> Path:
    name = store.load(Verdict, verdict_path).champion
    policy = _fit(run, history_path, [name], store.load(Scenario, scenarios / "refit"))[name]
    champion = Champion(
        name=name,
        period=run.config.period,
        as_of=store.load(History, history_path).as_of,
        correction=store.load(Vantages, demand_path).correction,
        model=store.load(Fitted, model_path).model,
    )
    return save_champion(champion, policy, run.folder / "champion")


def _fit(run: Run, history_path: Path, names: list[str], scenario: Scenario) -> dict[str, Policy]:
    device, policies = choose_device(run.config), {}
    training = Training(run.config.seed, device, lambda step: say(f"    {step}"))
    for name in names:
        say(f"  {name}")
        policies[name] = POLICIES[name].fit(scenario, training)
    wishes = {name: wishes_when_empty(policy, scenario) for name, policy in policies.items()}
    validate_policies(store.load(History, history_path), scenario.members, wishes)
    return policies
