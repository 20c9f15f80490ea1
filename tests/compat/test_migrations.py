"""Steps between formats, on a workspace that the release wrote."""

import json
from dataclasses import is_dataclass, make_dataclass
from importlib import import_module
from pathlib import Path

import pytest

from backstock.pipelines.core.config import load_config
from backstock.pipelines.demand.forecast.dispersion import Dispersion
from backstock.pipelines.model.bundle import ModelBundle
from backstock.pipelines.workspace import store
from backstock.pipelines.workspace.migrations import FORMAT_VERSION, STEPS, Step
from backstock.pipelines.workspace.pointer import champion_run, read_pointer
from compat.frozen import unpack
from shops import files_of


@pytest.fixture
def config(tmp_path):
    return load_config(unpack(Path(__file__).parent / "format_1" / "own_policy", tmp_path))


def changing_correlation(change):
    def migrate(fields):
        return fields | {"correlation": change(fields["correlation"])}

    return Step(objects={"demand.forecast.dispersion.Dispersion": migrate})


def test_steps_apply_in_order_to_nested_objects_and_rewrite_nothing(config, monkeypatch):
    folder = champion_run(config) / "champion"
    before = files_of(config.root)
    stored = store.load(ModelBundle, folder).model.dispersion.correlation
    first = Step(objects=STEPS[1].objects | changing_correlation(lambda x: x + 1).objects)
    monkeypatch.setitem(STEPS, 1, first)
    monkeypatch.setitem(STEPS, FORMAT_VERSION, changing_correlation(lambda x: x * 3))
    assert store.load(ModelBundle, folder).model.dispersion.correlation == (stored + 1) * 3
    assert files_of(config.root) == before


def test_a_step_leaves_what_was_stored_in_a_later_format(tmp_path, monkeypatch):
    monkeypatch.setitem(STEPS, 1, changing_correlation(lambda x: x + 1))
    assert (
        store.load(Dispersion, store.save(Dispersion(correlation=0.25), tmp_path)).correlation
        == 0.25
    )


def test_a_step_changes_a_json_file_by_its_name(config, monkeypatch):
    step = Step(files={"champion.json": lambda content: content | {"former": ["earlier"]}})
    monkeypatch.setitem(STEPS, 1, step)
    assert read_pointer(config).former == ("earlier",)
    assert "former" not in store.read_versioned(config.root / "totals.json")
    assert json.loads((config.root / "champion.json").read_text())["former"] == []


def test_a_users_class_of_the_same_name_is_not_migrated(tmp_path, monkeypatch):
    own = make_dataclass("Dispersion", [("correlation", float)], frozen=True)
    monkeypatch.setattr(store, "FORMAT_VERSION", 1)
    monkeypatch.setitem(STEPS, 1, changing_correlation(lambda x: x + 1))
    assert store.load(own, store.save(own(0.25), tmp_path)) == own(0.25)


def test_every_format_has_a_step_whose_classes_exist():
    """A class that is moved or renamed would otherwise lose its migration without a word."""
    assert list(STEPS) == list(range(1, FORMAT_VERSION))
    for path in (path for step in STEPS.values() for path in step.objects):
        module, _, name = path.rpartition(".")
        assert is_dataclass(getattr(import_module(f"backstock.pipelines.{module}"), name))
