"""The columns that a source's settings make of others: keys, dates and fixed values."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute

from ..texts import Texts, combine
from .shaped_sheet import Derivation, constant

FEE_NAME = (
    r"(?i)\W*(tips?|gratuity|trinkgeld|pourboire|propina|gorjeta|mancia|fooi|bahşiş|小费"
    r"|((standard|express|free|flat rate|local) )?(shipping|delivery|postage|freight)"
    r"( (costs?|protection|insurance|(and|&) handling))?"
    r"|(\w+ ){0,2}(fees?|surcharge)|(service|shipping|delivery|handling) charges?"
    r"|(e-?)?gift ?(cards?|certificates?|vouchers?)( - .*)?|custom (amount|sale)|discounts?"
    r"|coupon|rounding|donation|versand(kosten)?|porto|gutschein|rabatt|frais de (port|livraison)"
    r"|livraison|remise|carte cadeau|(gastos de )?envío|descuento|frete|desconto|spedizione|sconto"
    r"|verzendkosten|korting|kargo( ücreti| bedeli)?|运费|邮费)\W*"
)
"""The pattern of a line's name that shows it to be no goods, if the line has no sku."""


def fixed_column(text: str) -> Derivation:
    return lambda _, rows: constant(text.strip(), rows)


def joined_column(positions: Sequence[int], join: Callable[[Sequence[str]], str]) -> Derivation:
    return lambda read, _: combine([read(position) for position in positions], join)


def join_names(parts: Sequence[str]) -> str:
    """Join the parts that are filled, as shop systems name a variant: "Shirt - Blue / Large"."""
    name, *options = [part for part in parts if part] or [""]
    return f"{name} - {' / '.join(options)}" if options else name


def join_date(parts: Sequence[str]) -> str:
    return " ".join(parts).strip()


def sku_column(own: int | None, fallback: Sequence[int], pattern: str | None) -> Derivation:
    """Return the skus: the `pattern`'s group in their `own` column, or else the `fallback`."""

    def derive(read: Callable[[int], Texts], rows: int) -> Texts:
        skus = constant("", rows) if own is None else read(own)
        if pattern is not None:
            skus = Texts(skus.codes, _extracted(skus.texts, pattern))
        if not fallback:
            return skus
        parts = [read(position) for position in fallback]
        names = combine(parts, join_names)
        is_fee = parts[0].where(parts[0].texts.str.fullmatch(FEE_NAME))
        codes = np.where(skus.is_blank & ~is_fee, len(skus.texts) + names.codes, skus.codes)
        return Texts(codes, pd.concat([skus.texts, names.texts], ignore_index=True))

    return derive


def pattern_fault(pattern: str) -> str | None:
    """Say what keeps a `sku_pattern` from being used, if anything does."""
    try:
        _extracted(pd.Series([""], dtype="str"), pattern)
    except pa.ArrowInvalid as error:
        return str(error)
    return None


def _extracted(texts: pd.Series, pattern: str) -> pd.Series:
    """Return the first group of each text that matches, and any other text as it is.

    Arrow's patterns take linear time, whatever they are.
    """
    values = pa.array(texts, pa.string())
    groups = compute.replace_substring_regex(values, rf"(?s)^.*?(?:{pattern}).*$", r"\1")
    extracted = pd.Series(groups.to_pylist(), dtype="str").str.strip()
    return extracted.where(extracted != "", texts)
