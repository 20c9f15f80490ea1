"""Checks of a table's ranges and keys, with and without Great Expectations."""

import numpy as np
import pandas as pd
import pytest

from backstock.pipelines.core.errors import HandOverError
from backstock.pipelines.validate.expect import Between, expect, expect_quickly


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
