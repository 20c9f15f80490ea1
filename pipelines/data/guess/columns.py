"""Guess which column of a sample holds which field, from the headings and the cells."""

from ...core.config_schema import Defaults
from ..catalog import KEY
from ..products import LABELS
from ..read.headings import snake_case
from ..read.vocabulary import match_columns
from ..records import FIELDS
from .column_guess import Candidate, ColumnGuess, Doubt, Role
from .sample import Sample

_FIELDS: dict[Role, list[str]] = {
    "history": [*KEY, "date", "channel", *FIELDS],
    "wide": [*KEY, "channel"],
    "stock": [*KEY, "on_hand", *(f"due_{k}" for k in range(1, 13))],
    "products": [*KEY, *LABELS, "discontinued", *Defaults.model_fields],
    "purchase_orders": [
        *KEY,
        *("supplier", "quantity", "received_quantity", "ordered", "due", "received"),
    ],
    "bundles": ["bundle", "sku", "quantity"],
}
_REQUIRED: dict[Role, tuple[str, ...]] = {
    "history": ("sku", "date", "units"),
    "wide": ("sku",),
    "stock": ("sku", "on_hand"),
    "products": ("sku",),
    "purchase_orders": ("sku", "quantity"),
    "bundles": ("bundle", "sku"),
}


def guess_columns(sample: Sample, role: Role) -> ColumnGuess:
    """Guess the column of each field that a table of this role may have."""
    guess = ColumnGuess(columns=dict(match_columns(sample.headings, _FIELDS[role])))
    free = [heading for heading in sample.headings if heading not in guess.columns.values()]
    guess.status_columns = [each for each in free if snake_case(each).endswith(("status", "type"))]
    for name in _REQUIRED[role]:
        if not guess.holds(name):
            candidates = [Candidate(each, sample.profile(each).examples()) for each in free[:4]]
            guess.doubts[name] = Doubt("no heading is known for it", tuple(candidates))
    return guess
