"""An input that is too large is refused before it takes the memory."""

import gzip
import io
import zipfile

import pytest

from backstock.pipelines.data import coverage
from backstock.pipelines.data.read.formats import paths
from exports import PLAIN_ROWS, workbook
from shops import steady, weekly


@pytest.mark.slow
def test_bombs_are_refused_before_they_are_unpacked(shop):
    assert "when unpacked" in shop.refusal(gzip.compress(bytes(2**22)) * 1000)
    assert "cells in one sheet" in shop.refusal(
        workbook(Sales={0: PLAIN_ROWS[0], 10**6: [1] * 200})
    )
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(2**27 + 1))
    assert "when unpacked" in shop.refusal(packed.getvalue())


def test_limits_on_size_cells_and_years(shop, monkeypatch):
    with (shop.folder / "sales.csv").open("wb") as sparse:
        sparse.truncate(paths.MAX_SOURCE_BYTES + 1)
    assert "over the limit" in shop.refusal()
    assert "mistyped year" in shop.refusal("sku,date,units\nA,0224-01-01,1\nA,2024-01-08,1\n")
    monkeypatch.setattr(coverage, "MAX_CELLS", 89)
    assert "3 series x 30 periods" in shop.refusal(weekly(steady()))
