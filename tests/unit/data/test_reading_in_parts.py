"""Files that are read in blocks, parts and shards give what they give when they are read whole."""

import csv
import errno
import io
import pickle
import sqlite3
import tempfile
from contextlib import closing

import fsspec
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from backstock.pipelines.core import sharding
from backstock.pipelines.core.config import load_config
from backstock.pipelines.core.errors import InputError, ResourceError, SourceDown
from backstock.pipelines.data import history_source
from backstock.pipelines.data.ingest import read_history, read_in_shards
from backstock.pipelines.data.read.formats import (
    database,
    encodings,
    paths,
    sheet,
    size_limits,
    sources,
)
from backstock.pipelines.data.read.formats.row_ends import whole_rows
from backstock.pipelines.workspace import spill, store
from generators import large_retailer
from shops import steady, week, weekly
from untidy import write_untidy


def elsewhere(work, parts):
    """Map as a cluster does, with copies of the work, its inputs and its results."""
    for part in parts:
        work_there, part_there = pickle.loads(pickle.dumps((work, part)))
        yield pickle.loads(pickle.dumps(work_there(part_there)))


def shrink(monkeypatch, chunk_bytes):
    """Make blocks of about so many bytes, and let everything go to workers and to disk."""
    monkeypatch.setattr(encodings, "CHUNK_BYTES", chunk_bytes)
    monkeypatch.setattr(sheet, "BLOCK_CELLS", chunk_bytes // 8)
    monkeypatch.setattr(history_source, "PART_RECORDS", chunk_bytes // 30 + 1)
    monkeypatch.setattr(sources, "LOCAL_BYTES", 0)
    monkeypatch.setattr(spill, "MEMORY_BYTES", 1000)


def outcome(config, as_of=None, mapper=map):
    """Return the history, or the message that refuses it."""
    try:
        history = read_in_shards(load_config(config), as_of, mapper)
    except InputError as error:
        return str(error)
    return history.take(np.arange(history.series))


def assert_same(ours, theirs):
    if isinstance(ours, str) or isinstance(theirs, str):
        assert ours == theirs
        return
    assert ours.provenance.warnings == theirs.provenance.warnings
    pd.testing.assert_frame_equal(ours.inventory.orders, theirs.inventory.orders)
    assert store.digest(ours) == store.digest(theirs)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 2, 3, 7, 8, 11, 20, 30])
def test_untidy_files(tmp_path, monkeypatch, seed):
    config, as_of = write_untidy(tmp_path, seed)
    monkeypatch.setitem(sharding.SHARD_SERIES, "week", 6)
    whole = outcome(config, as_of)
    shrink(monkeypatch, max(file.stat().st_size for file in tmp_path.iterdir()) // 2 + 1)
    assert_same(outcome(config, as_of, elsewhere), whole)
    assert not list((tmp_path / "workspace").iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 4, 5, 6])
def test_shards_change_nothing_but_the_peers_of_an_outlier(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(
        "backstock.pipelines.data.outliers._peer_index",
        lambda sales: np.ones(sales.observations.units.shape),
    )
    config, as_of = write_untidy(tmp_path, seed)
    whole = outcome(config, as_of)
    monkeypatch.setitem(sharding.SHARD_SERIES, "week", 5)
    assert_same(outcome(config, as_of, elsewhere), whole)


def sales(units, dates=None):
    dates = dates or [week(number) for number in range(len(units))]
    rows = (f"A;{day};{sold}\n" for day, sold in zip(dates, units, strict=True))
    return "sku;date;units\n" + "".join(rows)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (sales(["1.200", "1.300", "1.400", "2,5"]), None),
        (sales(["1.5", "1", "2,5", "3,5"]), 'row 2, column "units": "1.5" is not a number'),
        (sales(["1", "1.200", "2", "1.300"]), "thousands (1 more row like it)"),
        (sales([1] * 3, ["01/01/2024", "01/08/2024", "01/15/2024"]), None),
        (sales(["x", 1, "y", 1], [week(0), week(1), week(2), "soon"]), 'row 5, column "date"'),
        (sales([1, 2, 3, "4;5"]), "row 5: 4 cells"),
        (sales([1, '"2', 3, 4]), "row 3: a quote opens"),
    ],
)
def test_a_later_block_bears_on_an_earlier_one(shop, monkeypatch, text, words):
    config = shop.write(text).file
    whole = outcome(config)
    assert words in whole if words else not isinstance(whole, str)
    shrink(monkeypatch, 17)
    assert_same(outcome(config), whole)


@given(st.text('a,"\r\n', max_size=30), st.integers(1, 8))
def test_text_is_cut_only_between_rows(text, size):
    def rows(content):
        return list(csv.reader(io.StringIO(content.decode(), newline="")))

    content = b"a" + text.encode()
    chunks = [content[start : start + size] for start in range(0, len(content), size)]
    assert [row for run in whole_rows(chunks, 0, ",") for row in rows(run)] == rows(content)


def test_a_row_without_end_is_refused(shop, monkeypatch):
    shrink(monkeypatch, 17)
    monkeypatch.setattr(size_limits, "MAX_ROW_BYTES", 30)
    assert "row 3: a quote opens" in shop.refusal(sales([1, '"2', 3, 4, 5, 6]))


def test_a_query_in_batches(shop, monkeypatch):
    with closing(sqlite3.connect(shop.folder / "shop.db")) as connection:
        pd.read_csv(io.StringIO(weekly(steady(2, 6)))).to_sql("sales", connection, index=False)
    monkeypatch.setenv("DB", f"sqlite:///{shop.folder / 'shop.db'}")
    shop.file.write_text(
        'period = "week"\n[[history]]\nsql = "SELECT * FROM sales"\nurl_env = "DB"'
    )
    whole = outcome(shop.file)
    assert whole.series == 2
    shrink(monkeypatch, 100)
    monkeypatch.setattr(database, "_BATCH_ROWS", 5)
    assert_same(outcome(shop.file), whole)


def test_a_store_holds_the_shards_until_they_are_let_go(shop, monkeypatch):
    def stored():
        return fsspec.filesystem("memory").find("/scratch")

    monkeypatch.setitem(sharding.SHARD_SERIES, "week", 2)
    text = weekly(steady())
    whole = shop.read(text)
    shrink(monkeypatch, 1000)
    config = shop.write(text, rest='[compute]\nstore = "memory://scratch"')
    history = read_in_shards(config)
    assert stored() and not config.root.exists()
    assert store.digest(history.take(np.arange(3)).observations) == store.digest(whole.observations)
    del history
    assert not stored()
    with pytest.raises(InputError, match="not a number"):
        read_in_shards(
            shop.write(f"{text}Z,{week(0)},x\n", rest='[compute]\nstore = "memory://scratch"')
        )
    assert not stored()


def test_a_full_disk_is_named(shop, monkeypatch):
    def full(**_):
        raise OSError(errno.ENOSPC, "No space left on device")

    shrink(monkeypatch, 1000)
    monkeypatch.setattr(tempfile, "TemporaryFile", full)
    with pytest.raises(ResourceError, match="no room to write"):
        shop.read(weekly(steady()))


def test_a_file_that_grows_while_it_is_read_is_refused(shop):
    files = paths.read_files(shop.write(weekly(steady())), "sales.csv")
    next(files)
    with (shop.folder / "sales.csv").open("a") as file:
        file.write("more")
    with pytest.raises(SourceDown, match="changed while it was read"):
        next(files)


def test_json_is_refused_beyond_what_can_be_read_whole(shop, monkeypatch):
    monkeypatch.setattr(sources, "MAX_WHOLE_BYTES", 10)
    assert "JSON cannot be read in blocks" in shop.refusal('{"sku": "A", "units": 1}')


def test_the_large_sample_is_read_like_the_small_one(tmp_path, monkeypatch):
    monkeypatch.setattr(large_retailer, "BLOCK_SKUS", 2)
    history = read_history(load_config(large_retailer.write_large_sample(tmp_path, 3, weeks=12)))
    assert (history.series, history.periods) == (6, 12)
    assert history.provenance.deliveries.pairs > 0
