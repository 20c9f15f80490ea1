"""Settle how a table writes its numbers, from the texts of all its blocks."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from .numbers import read_numbers

_MAX_WITNESSES = 1_000_000
"""The texts that speak for a decimal mark are counted up to this many."""


def infer_decimal_mark(batches: Iterable[pd.Series]) -> str | None:
    """Return the mark under which more distinct tidied texts are numbers; None if no text tells."""
    witnesses = {mark: np.zeros(0, np.uint64) for mark in ".,"}
    for texts in batches:
        reads = {mark: ~np.isnan(read_numbers(texts, mark)) for mark in witnesses}
        tells = reads["."] != reads[","]
        for mark, known in witnesses.items():
            if len(known) < _MAX_WITNESSES:
                hashes = pd.util.hash_array(texts[tells & reads[mark]].to_numpy(object))
                witnesses[mark] = np.union1d(known, hashes)[:_MAX_WITNESSES]
    only_dot = len(witnesses["."])
    only_comma = len(witnesses[","])
    if only_dot + only_comma == 0:
        return None
    return "." if only_dot >= only_comma else ","


def reads_both_ways(texts: pd.Series) -> np.ndarray:
    """Tell for each tidied text whether it is one number with a dot, and another with a comma."""
    with_dot = read_numbers(texts, ".")
    with_comma = read_numbers(texts, ",")
    return np.asarray((with_dot != with_comma) & ~np.isnan(with_dot) & ~np.isnan(with_comma))
