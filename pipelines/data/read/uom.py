"""Units of measure: how many units a row's quantity stands for."""

import json
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .language.vocabulary import match_columns

if TYPE_CHECKING:
    from .block import Block
    from .table import SourceTable

_EACH = (
    r"|units?|unit\(s\)|each|ea|pcs?|pce|pieces?|items?|nos?|stk|st|stück|unités?|pièces?"
    r"|unidad(es?)?|un[di]?|uds?|pz|pezz[io]|stuks?|szt|ks|kpl|adet|шт|个|件"
)
_DOZEN = r"dozens?|dozen\(s\)|doz|dz|dutzend|dtzd?|douzaines?|docenas?|d[uú]zias?|düzine|打"
_PACK = (
    r"(cases?|box(es)?|packs?|packets?|cartons?|crates?|pallets?|trays?|sixpack|cs|bx|pk|ctn|karton"
    r"|kiste|packung|ve|colis|boîte|cajas?|paquetes?|caixas?|cx|scatola|doos|koli|kutu|paket|箱|盒)"
)
_COUNTED_PACK = (
    rf"{_PACK} ?(of|à|de|x|/)? ?(?P<after>[1-9]\d{{0,3}})|(?P<before>[1-9]\d{{0,3}})[- ]?{_PACK}"
)


def size_of(label: str, stated: Mapping[str, float]) -> float | None:
    """Return the units in one of that label: as `uom_sizes` states, or as it says. Else None."""
    text = label.strip().casefold()
    for name, size in stated.items():
        if name.strip().casefold() == text:
            return size
    text = text.rstrip(".")
    if re.fullmatch(_EACH, text):
        return 1.0
    if re.fullmatch(_DOZEN, text):
        return 12.0
    counted = re.fullmatch(_COUNTED_PACK, text)
    return float(counted["after"] or counted["before"]) if counted else None


def is_pack(label: str) -> bool:
    """Tell whether the label is a word for a pack, such as "Case", that gives no size."""
    return re.fullmatch(_PACK, label.casefold().rstrip(".")) is not None


def row_sizes(block: "Block") -> np.ndarray | None:
    """Return the units that one of each row's quantity is; None if the table does not say."""
    if "uom" not in block and "uom_size" not in block:
        return None
    sizes = np.ones(len(block))
    if "uom" in block:
        codes, labels = block.factorize("uom")
        sizes = np.array([size_of(label, block.source.uom_sizes) or 1.0 for label in labels])[codes]
    if "uom_size" in block:
        stated = block.numbers("uom_size")
        block.refuse(
            stated <= 0, "uom_size", "{} is no number of units", "Fix it, or leave it blank."
        )
        sizes = np.where(np.isnan(stated), sizes, stated)
    return sizes


def warn_of_unknown_sizes(table: "SourceTable") -> None:
    """Warn of labels that count as one unit, if they are packs, or a product has several.

    A label of the stock or the orders that the sales do not have is a further one.
    """
    unused = {heading: n for heading, n in table.overlooked.items() if heading}
    unread = match_columns(list(unused), ["uom"]).get("uom")
    position = table.positions.get("uom", unused.get(unread or ""))
    if (
        position is None
        or "uom_size" in table
        or ("uom" not in table and "uom" in table.source.columns)
    ):
        return

    def labels_by_key(block: "Block") -> pd.DataFrame:
        pairs = {"key": block.key_numbers, "label": block.factorize(position).column()}
        return pd.DataFrame(pairs).drop_duplicates().astype({"label": "str"})

    pairs = pd.concat(table.each_block(labels_by_key)).drop_duplicates()
    pairs = pairs[pairs.label != ""].assign(
        sku=table.key_cells.text("sku").codes[pairs.key[pairs.label != ""]]
    )
    has_several = pairs.label.str.casefold().groupby(pairs.sku.to_numpy()).transform("nunique") > 1
    mixed = set(pairs.label[has_several.to_numpy()])
    sold_labels = table.reader.sold_uom_labels
    if table.role == "history":
        sold_labels.update(pairs.label.str.casefold())
    elif sold_labels and table.role != "products":
        mixed.update(pairs.label[~pairs.label.str.casefold().isin(sold_labels)])
    sizes = {label: size_of(label, table.source.uom_sizes) for label in pairs.label.unique()}
    doubtful = {}
    for label, size in sizes.items():
        if size is None and (is_pack(label) or label in mixed):
            doubtful[label] = "..."
        elif size not in (None, 1) and "uom" not in table:
            doubtful[label] = f"{size:g}"
    if doubtful:
        labels = [json.dumps(label, ensure_ascii=False) for label in doubtful][:5]
        setting = ", ".join(map(" = ".join, zip(labels, doubtful.values(), strict=False)))
        heading = table.header[position]
        mapping = "" if "uom" in table else f'add uom = "{heading}" to its columns, and '
        table.reader.notes.append(
            f'{table.name}, column "{heading}": each {" or ".join(labels)} counts as one unit. '
            f"To convert them, {mapping}set uom_sizes = {{ {setting} }}; 1 keeps them as they are."
        )
