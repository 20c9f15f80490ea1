"""Set aside the series that cannot be trusted: they stay in the catalog, and get no order."""

import numpy as np

from ..core.errors import InputError
from ..core.flags import findings
from .catalog import Catalog
from .series import are_few
from .shardable import AnyHistory, ShardableHistory

_MAX_LISTED = 10


def set_aside(history: AnyHistory, untrusted: np.ndarray, causes: list[str]) -> AnyHistory:
    """Mark and report the `untrusted` series, each with its cause.

    More than a few are refused, since that points to a fault in the export.
    """
    if not untrusted.any():
        return history
    examples = [
        f"{locate_sale(history, series, history.periods - 1)}: {cause}."
        for series, cause in zip(np.flatnonzero(untrusted)[:_MAX_LISTED], causes, strict=False)
    ]
    if untrusted.all() or not are_few(untrusted.sum(), history.series):
        if len(causes) > len(examples):
            examples.append("...")
        listing = "\n  ".join(examples)
        raise InputError(
            f"{untrusted.sum()} of {history.series} series cannot be trusted:\n  {listing}\n"
            "Export the whole history in one unit and currency."
        )
    products = history.catalog.products.copy(deep=False)
    products.loc[untrusted, "set_aside"] = causes
    text = "No order is given for {n} series, set aside for the causes below."
    provenance = history.provenance.with_findings(findings("set_aside", untrusted, text, examples))
    return history.with_catalog(Catalog(products)).with_provenance(provenance)


def locate_sale(history: ShardableHistory, series: int | np.integer, period: int) -> str:
    """Return the place of a sale in the files and its series' name, to begin a sentence with."""
    place = history.take(np.array([series])).provenance.place(0, period, history.calendar)
    return f"{place}: {history.catalog.name(series)}"
