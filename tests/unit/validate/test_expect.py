"""Checks of a table's ranges and keys, with and without Great Expectations."""

import numpy as np
import pandas as pd
import pytest

from backstock.pipelines.core.errors import HandOverError
from backstock.pipelines.validate.expect import (
    Between,
    Extremes,
    collecting_extremes,
    expect,
    expect_extremes,
    expect_quickly,
    expecting_together,
)


def test_both_evaluators_find_the_same_rows():
    table = pd.DataFrame({"sku": list("ABCDEFGA"), "location": ""}, index=range(8, 0, -1)).assign(
        fine=[0, 1, 0.5, 1, 1, 1, 1, 1],
        gaps=[np.nan, 1, 1, 1, 1, 1, 1, 1],
        wild=[np.inf, -np.inf, -1e-9, 2, 3, 4, np.nan, 1],
    )
    sound = [Between("fine", 0, 1), Between("gaps", blank_ok=True)]
    faulty = [*sound, Between("wild", 0, 1), Between("absent", blank_ok=True)]
    messages = []
    for evaluate in (expect, expect_quickly):
        evaluate("list", table, sound)
        with pytest.raises(HandOverError, match="In 6 rows wild is outside 0 to 1") as caught:
            evaluate("list", table, faulty, ["sku", "location"])
        messages.append(sorted(str(caught.value).splitlines()))
    assert messages[0] == messages[1]
    assert "In 2 rows a row is repeated:" in messages[0]


@pytest.mark.parametrize("blank_ok", [False, True])
@pytest.mark.parametrize(
    "values",
    [
        pd.Series([0, 1]),
        pd.Series([0, 2]),
        pd.Series([np.nan, np.nan]),
        pd.Series([np.nan, 0.5], dtype="float32"),
        pd.Series([np.nan, np.inf]),
        pd.Series([None, 1], dtype="Int64"),
        pd.Series([None, 2], dtype="Int64"),
        pd.Series([None, -1], dtype="float64[pyarrow]"),
        pd.Series([], dtype=float),
    ],
)
def test_the_extremes_give_the_verdict_of_the_rows(values, blank_ok):
    def verdict(evaluate):
        try:
            evaluate("list", pd.DataFrame({"share": values}), [Between("share", 0, 1, blank_ok)])
        except HandOverError as error:
            return str(error)

    assert verdict(expect) == verdict(expect_quickly)


def test_sound_tables_are_checked_together_and_a_faulty_one_at_once():
    table = pd.DataFrame({"units": [3.0, 1.0]})
    with collecting_extremes() as extremes:
        expect("list", table, [Between("units", 0, 5)])
        with pytest.raises(HandOverError, match="In 1 rows units is outside 0 to 2"):
            expect("list", table, [Between("units", 0, 2)])
    assert extremes == [Extremes("list", "units", 1, 3, 0, 5)]
    for faulty in (extremes[0]._replace(low=2), extremes[0]._replace(high=2)):
        with pytest.raises(HandOverError, match="units is outside"), expecting_together():
            expect_extremes([*extremes, faulty])
