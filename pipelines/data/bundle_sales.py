"""Turn the sales of bundles into sales of their parts.

A bundle's record becomes one for each part, which has the units and no other field. Those and the
parts' own records are sorted into batches that each hold what all sources have of some series.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.lib import recfunctions

from . import history_source
from .bundle_cells import OWN, BundleCells
from .bundles import AS_PARTS, BillOfMaterials, Bundles
from .catalog import KEY, find_series
from .partitions import Partitions
from .records import Records
from .span import Span


def with_bundles_as_parts(sources: list[Records], bundles: Bundles, span: Span) -> list[Records]:
    """Return the sources without the bundles' records, and with their units added to the parts'."""
    if not bundles:
        return sources
    sales = iter(_exploded([records for records in sources if "units" in records], bundles, span))
    return [
        next(sales) if "units" in records else _without_bundles(records, bundles)
        for records in sources
    ]


def _without_bundles(records: Records, bundles: Bundles) -> Records:
    """Leave out the bundles' prices, stock and the like, which say nothing of their parts."""
    is_bundle = bundles.includes(records.keys.sku)
    return records.without(lambda part: is_bundle[part["key"]], "rows of bundles")


def _exploded(sales: list[Records], bundles: Bundles, span: Span) -> list[Records]:
    """Return the sources of sales with parts in place of bundles. That frees the given ones."""
    bills = [BillOfMaterials(bundles, records.keys) for records in sales]
    series = pd.concat([bill.part_keys for bill in bills]).drop_duplicates()
    if series.empty:
        return sales
    names = pd.Index(bundles.parts.bundle.unique())
    sources = [
        _Explosion(records, bill, series, names) for records, bill in zip(sales, bills, strict=True)
    ]
    sizes = np.sum([source.sizes for source in sources], axis=0)
    batch_of_series = pd.factorize((sizes.cumsum() - sizes) // history_source.PART_RECORDS)[0]
    cells = BundleCells(sales, names, span)
    for batch in zip(*(source.batches(batch_of_series) for source in sources), strict=True):
        for source, rows in zip(sources, cells.settle(batch), strict=True):
            source.add_batch(rows)
    exploded = [source.finish() for source in sources]
    cells.warn_of_unrecorded(exploded)
    return exploded


class _Explosion:
    """One source on its way to new `Records`: take its `batches`, add each, and `finish`.

    A batch's records also have their `series` and `bundle`: a position in `series`, the keys of
    the parts in all sources, and one in `names`, or else OWN.
    """

    def __init__(
        self, records: Records, bill: BillOfMaterials, series: pd.DataFrame, names: pd.Index
    ) -> None:
        self._records = records
        self._bill = bill
        keys = pd.concat([records.keys[KEY], bill.part_keys])
        self._keys = keys.drop_duplicates(ignore_index=True)
        self._series_of_key = find_series(series, self._keys)
        self._key_of_part = find_series(self._keys, bill.part_keys)
        self._bundle_of_key = names.get_indexer(records.keys.sku)
        self._dtype = np.dtype([*records.dtype.descr, ("series", "i4"), ("bundle", "i4")])
        self._stored = Partitions(records.table.reader.spill(), records.dtype, 0)
        self._file_rows = records.file_rows
        self.sizes = np.zeros(len(series), int)
        """Per series: the number of its records, with those that come from bundles."""
        for part in records.parts():
            rows = self._records_of_parts(part)
            self.sizes += np.bincount(rows["series"], minlength=len(series))
            as_bundles = np.nansum(part["units"][bill.sizes[part["key"]] > 0])
            as_parts = np.nansum(rows["units"][rows["bundle"] != OWN])
            records.table.ledger.change(AS_PARTS, as_parts - as_bundles)

    def batches(self, batch_of_series: np.ndarray) -> Iterator[np.ndarray]:
        """Keep the records that no bundle bears on, and yield the others, in the file's order."""
        spill = self._records.table.reader.spill()
        batches = Partitions(spill, self._dtype, batch_of_series.max() + 1)
        for part in self._records.parts():
            rows = self._records_of_parts(part)
            batches.add(rows, batch_of_series[rows["series"]])
            key = part["key"]
            is_other = (self._series_of_key[key] < 0) & (self._bill.sizes[key] == 0)
            self._stored.append(part.compress(is_other))
        self._records.stored.spill.close()
        for rows in batches:
            yield rows[np.lexsort([rows["bundle"], rows["day"], rows["row"]])]
        spill.close()

    def add_batch(self, rows: np.ndarray) -> None:
        self._stored.append(recfunctions.require_fields(rows, self._records.dtype))

    def finish(self) -> Records:
        records = replace(self._records, keys=self._keys, stored=self._stored, changes=())
        records.table.ledger.add(AS_PARTS, records.file_rows - self._file_rows, 0)
        return records

    def _records_of_parts(self, part: np.ndarray) -> np.ndarray:
        """Return the parts' own records, and those that the bundles' records become."""
        own = part.compress(self._series_of_key[part["key"]] >= 0)
        row, part_key, quantity = self._bill.explode(part["key"])
        rows = recfunctions.require_fields(np.concatenate([own, part[row]]), self._dtype)
        rows["bundle"] = OWN
        derived = rows[len(own) :]
        for field in self._records.fields:
            derived[field] = np.nan
        derived["units"] = part["units"][row] * quantity
        derived["bundle"] = self._bundle_of_key[derived["key"]]
        derived["key"] = self._key_of_part[part_key]
        rows["series"] = self._series_of_key[rows["key"]]
        return rows
