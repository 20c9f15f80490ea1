"""The sample retailer at any size, written a block of products at a time."""

import multiprocessing
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import torch
from pyarrow import csv

from backstock.pipelines.synthetic.market import make_market
from backstock.pipelines.synthetic.retailer import CONFIG, retailer_tables

BLOCK_SKUS = 4000
_FILES = ("sales.csv", "products.csv", "purchase_orders.csv")


def write_large_sample(
    folder: Path, skus: int, weeks: int = 123, seed: int = 0, processes: int = 1
) -> Path:
    """Write the files of `write_sample`, but for true_demand.csv. Return the config's path.

    Each SKU is two series. The files do not depend on the number of `processes`; more than one
    needs the caller's script to have a `__main__` guard.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as opened:
        files = [opened.enter_context((folder / name).open("xb")) for name in _FILES]
        mapper: Callable[..., Iterator[list[bytes]]] = map
        if processes > 1:
            pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"))
            mapper = opened.enter_context(pool).map
        for texts in mapper(partial(_block, skus, weeks, seed), range(0, skus, BLOCK_SKUS)):
            for file, text in zip(files, texts, strict=True):
                file.write(text)
    config = folder / "backstock.toml"
    config.write_text(CONFIG.format("week"), encoding="utf-8")
    return config


def _block(skus: int, weeks: int, seed: int, first: int) -> list[bytes]:
    """Return each file's rows for the block that begins with the SKU numbered `first`, from 0."""
    if multiprocessing.parent_process():
        torch.set_num_threads(1)
    generator = np.random.default_rng([seed, first])
    market = make_market(min(BLOCK_SKUS, skus - first), weeks, generator, first_number=first + 1)
    tables = retailer_tables(market)
    return [_as_csv(tables[name], with_header=first == 0) for name in _FILES]


def _as_csv(table: pd.DataFrame, with_header: bool) -> bytes:
    columns = pa.Table.from_pandas(table, preserve_index=False)
    fields = [
        field.with_type(pa.date32()) if pa.types.is_timestamp(field.type) else field
        for field in columns.schema
    ]
    sink = pa.BufferOutputStream()
    if with_header:
        sink.write(f"{','.join(table.columns)}\n".encode())
    options = csv.WriteOptions(include_header=False, batch_size=2**14, quoting_style="none")
    csv.write_csv(columns.cast(pa.schema(fields)), sink, options)
    return bytes(sink.getvalue())
