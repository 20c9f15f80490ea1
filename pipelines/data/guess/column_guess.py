"""The result of guessing a sheet's columns: each field's column, and what is in doubt."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from ...core.source_schema import Headings

Role = Literal["history", "wide", "products", "stock", "purchase_orders", "bundles"]
"""The kind of table that a sheet is taken for. "wide" is a history with a column per date."""


class Candidate(NamedTuple):
    """A column that may hold a field, and a few of its values."""

    heading: str
    examples: tuple[str, ...]


class Doubt(NamedTuple):
    """Why a field's column is unsure or lacking, in a clause for the user, and what it may be."""

    reason: str
    candidates: tuple[Candidate, ...]
    """The likeliest first. The guessed column, if there is one, leads."""


@dataclass
class ColumnGuess:
    """Which column holds which field, for one role. The names are those of a source's keys."""

    columns: dict[str, Headings] = field(default_factory=dict)
    """By field. "" turns off a field whose own name heads a column that holds something else."""
    fixed: dict[str, str] = field(default_factory=dict)
    sku_fallback: list[str] = field(default_factory=list)
    ignore: list[str] = field(default_factory=list)
    """The columns that are named like a field and were passed over, so need no warning."""
    reasons: dict[str, str] = field(default_factory=dict)
    """By field: a clause for the user, where the heading alone does not explain the choice."""
    doubts: dict[str, Doubt] = field(default_factory=dict)
    """By field. One that the guess does not hold is required, and lacking."""
    status_columns: list[str] = field(default_factory=list)
    """The columns that give a row's status or type."""

    def holds(self, name: str) -> bool:
        """Tell whether the field has a column or a fixed value."""
        has_fallback = name == "sku" and bool(self.sku_fallback)
        return bool(self.columns.get(name)) or name in self.fixed or has_fallback

    @property
    def lacking(self) -> list[str]:
        """The required fields for which nothing was found."""
        return [name for name in self.doubts if not self.holds(name)]
