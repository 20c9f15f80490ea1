"""The form of a preset's TOML file, and the files in this folder."""

import tomllib
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

Role = Literal["history", "products", "stock", "purchase_orders", "bundles"]
"""The table of the config that an export belongs in."""


class Layer(BaseModel):
    """Config keys for one role, and the headings that they depend on.

    Any key that is not listed here is a key of that role's source. A later layer adds to the
    tables of an earlier one, such as `columns`, and replaces its other values.
    """

    model_config = ConfigDict(extra="allow", frozen=True)

    when: list[str] = []
    """The layer holds only for a file with all of these headings."""
    unless: list[str] = []
    """And with none of these."""
    notes: list[str] = []
    """What the user should know of such a file, in sentences."""

    @property
    def keys(self) -> dict[str, Any]:
        return self.model_extra or {}


class Export(BaseModel):
    """One export of one system. Each heading goes by one name here, its usual English one."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    system: str
    export: str
    signatures: list[list[str]]
    """A file is this export if it has all the headings of any one of these."""
    unless: list[str] = []
    """And none of these."""
    headings: dict[str, list[str]] = {}
    """By name: the other headings that the column may have, the likeliest first."""
    terms: dict[str, list[str]] = {}
    """The system's file in terms/: the translations of a heading, or of a part between slashes."""
    line_totals: list[str] = []
    """The columns of money that are for the whole line, and so no price."""
    misleading: list[str] = []
    """The fields that must not be read from the column that has their name."""
    is_second_best: bool = False
    """Whether the system's other exports of the same sales are to be preferred."""
    refusal: str = ""
    """For an export that would be misread whatever the keys: the cause, and the cure."""
    history: list[Layer] = []
    products: list[Layer] = []
    stock: list[Layer] = []
    purchase_orders: list[Layer] = []
    bundles: list[Layer] = []

    @property
    def title(self) -> str:
        """Such as "Shopify's order export"."""
        return f"{self.system}'s {self.export}"

    def layers(self, role: Role) -> list[Layer]:
        layers: list[Layer] = getattr(self, role)
        return layers


@cache
def exports() -> tuple[Export, ...]:
    """Return the export that each TOML file in this folder describes, by file name."""
    folder = files(__package__)
    terms = _toml_files(folder / "terms")
    return tuple(
        Export(**content, terms=terms.get(content["system"].lower(), {}))
        for content in _toml_files(folder).values()
    )


def _toml_files(folder: Traversable) -> dict[str, dict[str, Any]]:
    """Return each TOML file's content, by its name without the ending."""
    return {
        file.name.removesuffix(".toml"): tomllib.loads(file.read_text(encoding="utf-8"))
        for file in sorted(folder.iterdir(), key=lambda file: file.name)
        if file.name.endswith(".toml")
    }
