"""An open choice: something that the files do not settle, with the best guess first."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

Settings = dict[str, Any]
"""Keys of a source, as in backstock.toml."""


class Option(NamedTuple):
    """One answer to a choice, in a clause for the user, and the keys that it sets."""

    label: str
    settings: Settings
    """None as a value removes that key."""
    leaves_out: bool = False
    """Whether the table is not read at all."""


@dataclass(frozen=True)
class Choice:
    """A question about one table. Its answer is the first option, unless the user gives another."""

    key: str
    """The key that is marked in the config, such as "drop" or "columns.units"."""
    question: str
    options: tuple[Option, ...]
    typed: Callable[[str], Option | None] | None = None
    """Makes an option of a value that the user types; None if that is no valid value."""


Ask = Callable[[str, Choice], Option | None]
"""Puts a choice about the named file to the user. None means that no more answers will come."""
