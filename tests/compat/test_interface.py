"""What the release promised to programs. Names may be added, but none removed or changed."""

from pathlib import Path

import pytest

from backstock.flows.champions import RunList
from compat.interface import declared_facts

RELEASED = set((Path(__file__).parent / "format_1" / "interface.txt").read_text().splitlines())


def test_every_released_name_argument_flag_key_and_column_is_still_there():
    assert sorted(RELEASED - declared_facts()) == []


def _added(config="backstock.toml", *, newest=5) -> RunList: ...


def _renamed(file="backstock.toml") -> RunList: ...


def _required(config="backstock.toml", *, newest) -> RunList: ...


@pytest.mark.parametrize(
    ("runs", "lost"),
    [
        (_added, set()),
        (_renamed, {"flows.runs argument 0 config = backstock.toml"}),
        (_required, {"flows.runs requires []"}),
    ],
)
def test_an_addition_passes_and_a_change_does_not(monkeypatch, runs, lost):
    monkeypatch.setattr("backstock.flows.champions.runs", runs)
    assert RELEASED - declared_facts() == lost
