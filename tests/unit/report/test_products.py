"""Which lines the report of a large catalog lists."""

import numpy as np
import pandas as pd

from backstock.pipelines.report import products


def test_each_kind_of_line_that_matters_is_listed(monkeypatch):
    lines = pd.DataFrame({"order_quantity": np.arange(100)}).assign(
        spend=np.arange(100.0), flags="", gain=0.0, lost=0.0
    )
    assert len(products.lines_that_matter(lines)) == 100
    lines.loc[[0, 7], "flags"] = "new"
    lines.loc[[20, 21], "gain"] = [-50, 9]
    lines.loc[30, "lost"] = 4
    monkeypatch.setattr(products, "MAX_LINES", 9)
    assert products.lines_that_matter(lines).tolist() == [0, 7, 20, 21, 30, 96, 97, 98, 99]
