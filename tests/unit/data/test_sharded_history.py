"""A history in shards gives what the same history gives in memory."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from backstock.flows import checking
from backstock.pipelines.core import sharding
from backstock.pipelines.core.config import load_config
from backstock.pipelines.data.catalog import Catalog
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.data.sharded_history import open_shards, save_in_shards
from backstock.pipelines.synthetic.retailer import write_sample
from backstock.pipelines.workspace import store
from backstock.pipelines.workspace.files import write_table


@pytest.mark.parametrize("channels", [False, True])
def test_any_series_at_any_time_are_as_in_memory(tmp_path, monkeypatch, channels):
    monkeypatch.setitem(sharding.SHARD_SERIES, "week", 5)
    whole = read_history(load_config(write_sample(tmp_path, 8, 30, channels=channels)))
    save_in_shards(whole, tmp_path / "stored")
    sharded = open_shards(tmp_path / "stored")
    assert len(sharded.shards()) == 4
    assert (sharded.series, sharded.periods, sharded.as_of) == (16, 30, whole.as_of)
    for ours, theirs in ((sharded, whole), (sharded.until(20), whole.until(20))):
        assert np.array_equal(ours.stock, theirs.stock)
        for series in (np.array([13, 2, 7]), whole.shards()[1], np.arange(16)):
            taken = ours.take(series)
            expected = theirs.take(series)
            assert store.digest(taken) == store.digest(expected)
            pd.testing.assert_frame_equal(taken.inventory.orders, expected.inventory.orders)


def test_a_stored_catalog_has_each_column_in_one_piece(tmp_path):
    catalog = Catalog(pd.DataFrame({"sku": np.arange(150_000).astype(str)}))
    store.save(catalog, tmp_path / "stored")
    products = store.load(Catalog, tmp_path / "stored").products
    pd.testing.assert_frame_equal(products, catalog.products)
    assert pa.table(products).column("sku").num_chunks == 1


@pytest.mark.parametrize("name", ["tidy.csv", "tidy.parquet"])
def test_check_writes_the_shards_in_the_order_of_the_series(tmp_path, monkeypatch, name):
    monkeypatch.setitem(sharding.SHARD_SERIES, "week", 5)
    monkeypatch.setattr(checking, "_TIDY_CELLS", 170)
    config = write_sample(tmp_path / "shop", 8, 30, channels=True)
    checking.check(config, out=tmp_path / name)
    write_table(read_history(load_config(config)).sales.tidy(), tmp_path / f"whole-{name}")
    read = pd.read_csv if name.endswith(".csv") else pd.read_parquet
    pd.testing.assert_frame_equal(read(tmp_path / name), read(tmp_path / f"whole-{name}"))
