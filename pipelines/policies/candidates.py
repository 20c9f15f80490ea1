"""Which policies compete to be champion."""

from importlib.util import find_spec

from ..core.config import Config
from ..core.config_schema import PoliciesConfig
from ..core.errors import InputError
from ..core.spelling import nearest
from ..simulate.scenario import Scenario
from .registry import Registry
from .tuning import can_learn

SIMPLE_RULE = "cover"
"""The baseline that reports compare with. It is backtested whether or not it is a candidate."""


def check_candidates(config: Config) -> None:
    """Raise unless every policy that the config names exists, and can run with that config."""
    kinds = Registry.of(config).kinds
    place = f"{config.file.name}, [policies] candidates"
    experiment = config.pricing.ucb_ssp
    if (experiment.skus or experiment.categories) and not config.pricing.enabled:
        raise InputError(
            f"{config.file.name}: [pricing.ucb_ssp] names products, and sets their prices. Add "
            "[pricing] enabled = true, or leave it out."
        )
    for name in config.policies.candidates or ():
        if name not in kinds:
            raise InputError(f'{place}: there is no policy "{name}". {nearest(name, kinds)}')
        if kinds[name].needs_pricing and not config.pricing.enabled:
            raise InputError(
                f'{place}: "{name}" sets prices. Add [pricing] enabled = true, or leave it out.'
            )
        if not all(find_spec(module) for module in kinds[name].needs_modules):
            raise InputError(
                f'{place}: "{name}" needs the extra `baselines`. In a clone, run '
                "`.venv/bin/pip install -c infra/constraints.txt -e '.[baselines]'`."
            )


def choose_candidates(settings: PoliciesConfig, scenario: Scenario) -> list[str]:
    """Return the names of the policies to train: the config's, or else the usual ones.

    With too little history there is just one, since a backtest would pick among several by chance.
    """
    if settings.candidates:
        return list(dict.fromkeys(settings.candidates))
    if not can_learn(scenario):
        return ["tuned_quantile" if scenario.outlook.pricing is None else "priced_quantile"]
    return usual_candidates(
        priced=scenario.has_prices_to_set, channels=scenario.outlook.channels is not None
    )


def usual_candidates(*, priced: bool, channels: bool) -> list[str]:
    """Return the names of the policies that compete where the config names none.

    A replay with prices is slow, so fewer compete then. Those among them that leave prices alone
    win if pricing does not pay.
    """
    rules = ["ss", "tuned_quantile"]
    if channels:
        rules.append("fixed_split")
    if priced:
        return [*rules, "ssp", "priced_quantile", "direct_backprop"]
    return ["cover", "myopic", "newsvendor", "phn", "capped_base_stock", *rules, "direct_backprop"]
