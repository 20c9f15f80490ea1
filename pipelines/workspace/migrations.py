"""Steps from each stored format to the next. They apply on reading: no file is rewritten."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

Content = dict[str, Any]
Change = Callable[[Content], Content]


@dataclass(frozen=True)
class Step:
    """What differs between one format and the next. Whatever it does not name is unchanged."""

    objects: dict[str, Change] = field(default_factory=dict)
    """By a dataclass's present import path under `pipelines`, as "model.bundle.ModelBundle".

    A change gets that object's fields wherever a structure.json holds one, before the objects
    within it are changed. Arrays and tables appear as their names in the neighbouring files."""
    files: dict[str, Change] = field(default_factory=dict)
    """By a JSON file's name, as "champion.json". A change gets all of its content."""


def renamed(**new_names: str) -> Change:
    """Return the change that gives fields new names, each passed as `old="new"`."""
    return lambda fields: {new_names.get(name, name): value for name, value in fields.items()}


def _bundle_from_1(fields: Content) -> Content:
    """Drop the history's digest: it was taken of another layout, and can match none of today's."""
    kept = {name: value for name, value in fields.items() if name != "data"}
    return renamed(code="code_digest")(kept)


def _demand_model_from_1(fields: Content) -> Content:
    """Rename its fields, and name the method of its forecaster, which was always LightGBM."""
    if fields["trees"] is not None:
        fields = fields | {"trees": {"method": "lightgbm", "text": fields["trees"]}}
    rename = renamed(layout="schema", trees="forecaster", spread="dispersion", shares="share_model")
    return rename(fields)


def _direct_backprop_from_1(fields: Content) -> Content:
    """Rename its fields, and drop a priced network's third head, which no decision used."""
    weights = {key: name for key, name in fields["weights"].items() if not key.startswith("worth.")}
    rename = renamed(
        trust="residual_weight",
        memory="encoder_weight",
        price_trust="price_residual_weight",
        ration_trust="ration_residual_weight",
    )
    return rename(fields | {"weights": weights})


STEPS: dict[int, Step] = {
    1: Step(
        objects={
            "demand.forecast.model.DemandModel": _demand_model_from_1,
            "demand.forecast.schema.FeatureSchema": renamed(
                price_reach="max_price_horizon",
                promo_reach="max_promo_horizon",
                kalman="signal_to_noise",
            ),
            "model.bundle.ModelBundle": _bundle_from_1,
            "policies.learned.direct_backprop.policy.DirectBackprop": _direct_backprop_from_1,
        }
    ),
}
"""By the format that each starts from. A field that a file lacks takes its default, so a new one
needs a change only if the default is not how the old object behaved."""

FORMAT_VERSION = max(STEPS) + 1

_PACKAGE = "backstock.pipelines."


def migrate_object(kind: type, fields: Content, version: int) -> Content:
    """Return the fields of a dataclass that was stored in format `version`, as they are today."""
    if not kind.__module__.startswith(_PACKAGE):
        return fields
    path = f"{kind.__module__.removeprefix(_PACKAGE)}.{kind.__qualname__}"
    for step in _steps_from(version):
        if path in step.objects:
            fields = step.objects[path](fields)
    return fields


def migrate_file(name: str, content: Content) -> Content:
    """Return a JSON file's content as it is today. Its `format_version` stays as written."""
    version = content["format_version"]
    for step in _steps_from(version):
        if name in step.files:
            content = step.files[name](content)
    return content | {"format_version": version}


def _steps_from(version: int) -> list[Step]:
    return [STEPS[number] for number in range(version, max(STEPS) + 1)]
