"""Read [bundles]: the kits that are sold as one product, and are stocked and bought as parts."""

from collections import defaultdict
from graphlib import CycleError, TopologicalSorter

import numpy as np
import pandas as pd

from ..core.errors import InputError
from ..core.flags import with_examples
from .catalog import KEY, find_series, is_among
from .read.block import Block
from .read.formats.sources import SourceReader
from .read.keys import respell_skus
from .read.table import SourceTable

BUNDLE_FIELDS = ("bundle", "sku", "quantity")
AS_PARTS = "bundles counted as their parts"
"""The cause in a ledger."""


class Bundles:
    """What each bundle is made of, down to the parts that are no bundles themselves."""

    def __init__(self, parts: list[tuple[str, str, float]]) -> None:
        types = {"bundle": "str", "sku": "str", "quantity": float}
        self.parts = pd.DataFrame(parts, columns=BUNDLE_FIELDS).astype(types)

    def __bool__(self) -> bool:
        return len(self.parts) > 0

    def includes(self, skus: pd.Series) -> np.ndarray:
        """Tell for each sku whether it is a bundle."""
        return is_among(skus, self.parts.bundle)


class BillOfMaterials:
    """The parts of those of a table's keys that are bundles, each at its bundle's location."""

    def __init__(self, bundles: Bundles, keys: pd.DataFrame) -> None:
        wholes = keys[KEY].rename(columns={"sku": "bundle"}).assign(key=np.arange(len(keys)))
        lines = wholes.merge(bundles.parts, on="bundle").sort_values(["key", "sku"])
        self.part_keys = lines[KEY].drop_duplicates(ignore_index=True)
        """The distinct skus and locations of the parts."""
        self.sizes = np.bincount(lines.key, minlength=len(keys))
        """Per key: the number of its parts, which is 0 unless it is a bundle."""
        self._part = find_series(self.part_keys, lines)
        self._quantity = lines.quantity.to_numpy()

    def explode(self, key: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Given some rows' keys, return an entry for each part of each row that is a bundle's.

        That is the row's position, the part's position in `part_keys`, and its quantity.
        """
        sizes = self.sizes[key]
        row = np.repeat(np.arange(len(key)), sizes)
        among_parts = np.arange(len(row)) - (sizes.cumsum() - sizes)[row]
        line = (self.sizes.cumsum() - self.sizes)[key[row]] + among_parts
        return row, self._part[line], self._quantity[line]


def read_bundles(reader: SourceReader) -> Bundles:
    """Read the bundles, after the sales. Their parts count as sold from then on."""
    source = reader.config.bundles
    if source is None:
        return Bundles([])
    block = SourceTable(reader, source, BUNDLE_FIELDS, ["bundle", "sku"]).whole()
    contents = _read_contents(block)
    block.table.close()
    parts = _flattened(contents, block.name)
    spellings = reader.spellings["sku"]
    names = pd.Index(list(contents), dtype="str")
    sold = set(names[is_among(names, spellings.sold.index)])
    _warn_of_unsold(block, contents, sold)
    sold_parts = sorted({sku for bundle in sold for sku in parts[bundle]})
    spellings.add_sold(pd.Index(sold_parts, dtype="str"))
    return Bundles([(bundle, *part) for bundle in contents for part in parts[bundle].items()])


def _read_contents(block: Block) -> dict[str, dict[str, float]]:
    """Return the quantity of each sku in each bundle, as the table lists them."""
    block.refuse(
        np.asarray(block.text("bundle") == ""),
        "bundle",
        "the bundle is blank",
        f'Fill it in. If it is the one above, set carry = ["{block.heading("bundle")}"].',
    )
    quantity = np.ones(len(block))
    if "quantity" in block:
        quantity = np.nan_to_num(block.numbers("quantity"), nan=1.0)
        block.refuse(quantity <= 0, "quantity", "{} is not above 0", "Fix it, or remove the row.")
    skus = block.keys().sku
    bundles = respell_skus(block, "bundle")
    lines = pd.DataFrame({"bundle": bundles, "sku": skus, "quantity": quantity})
    is_repeat = lines.duplicated().to_numpy()
    differs = lines.duplicated(["bundle", "sku"]).to_numpy() & ~is_repeat
    if differs.any():
        block.refuse(
            differs,
            "sku",
            f'{{}} is in the bundle "{bundles[differs.argmax()]}" in an earlier row too, with '
            "another quantity",
            "Keep one row, with all the units that the bundle holds.",
        )
    block.warn(is_repeat, lambda _: ": repeats an earlier row, and counts once", "in all")
    block.table.ledger.leave_out("repeated rows", is_repeat.sum(), 0)
    contents: dict[str, dict[str, float]] = {}
    for bundle, sku, units in lines.itertuples(index=False):
        contents.setdefault(bundle, {})[sku] = units
    return contents


def _flattened(contents: dict[str, dict[str, float]], name: str) -> dict[str, dict[str, float]]:
    """Replace each bundle within a bundle by its own parts. Refuse one that holds itself."""
    try:
        inner_first = list(TopologicalSorter(contents).static_order())
    except CycleError as error:
        outer, *inner = (f'"{bundle}"' for bundle in reversed(error.args[1]))
        raise InputError(
            f"{name}: the bundle {outer} holds {', which holds '.join(inner)}.\n"
            "A bundle cannot be a part of itself. Remove one of those rows."
        ) from None
    parts: dict[str, dict[str, float]] = {}
    for bundle in filter(contents.__contains__, inner_first):
        totals: defaultdict[str, float] = defaultdict(float)
        for content, quantity in contents[bundle].items():
            for sku, units in parts.get(content, {content: 1.0}).items():
                totals[sku] += quantity * units
        parts[bundle] = totals
    return parts


def _warn_of_unsold(block: Block, contents: dict[str, dict[str, float]], sold: set[str]) -> None:
    """Warn of the bundles that are neither in the sales nor in another bundle."""
    held = {sku for skus in contents.values() for sku in skus}
    unsold = [bundle for bundle in contents if bundle not in sold and bundle not in held]
    if unsold:
        text = (
            f"{block.name}: {len(unsold):,} bundles are not in the sales, and add nothing to their "
            "parts. If they have sold, give them the sales' skus:"
        )
        block.reader.notes.append(with_examples(text, (f'"{bundle}".' for bundle in unsold)))
