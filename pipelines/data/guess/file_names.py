"""What the name of a file or a sheet says of its table, in the languages that we know."""

import glob
import re
from collections.abc import Sequence
from datetime import date
from os.path import commonprefix
from pathlib import Path
from typing import Literal

from ..read.language.statuses import plain_words
from ..read.values.date_forms import parse_readings

Topic = Literal[
    "estimates", "returns", "purchase_orders", "bundles", "movements", "sales", "stock", "products"
]

_TOPICS: dict[Topic, str] = {
    "estimates": r"forecast|budget|target|predict|submission|true demand|prognos|prevision"
    r"|previsao|tahmin|预测",
    "returns": r"returns?\b|refund|credit note|retour|gutschrift|devolu[cç]|resi\b|zwrot|iade"
    r"|возврат|退货",
    "purchase_orders": r"purchas(e|ing)\b|purchaseorder|po\b|open orders|inbound|deliver"
    r"|supplier order|einkauf|wareneingang|lieferantenbestell|achats?\b|commandes? fournisseur"
    r"|compras?\b|acquisti|ordini fornitor|inkoop|zakup|inkop|satin ?alma|закуп|\w+ поставщик"
    r"|\w+ (a )?(proveedor|fornecedor)|采购",
    "bundles": r"bundle|kits?\b|bom\b|bills? of material|recipe|stuckliste|nomenclature"
    r"|distinta|套装",
    "movements": r"transfer|adjustment|waste|wastage|shrink|write ?off|goods receipt|umlagerung"
    r"|schwund|merma",
    "sales": r"sales?\b|sold|customers? (order|deliver|purchas)|invoice|transaction|verkauf"
    r"|umsatz|absatz|rechnung|vent[ae]s?\b|vendas?\b|vendite|factur|fattur|verkoop|verkopen"
    r"|sprzedaz|prodej|forsaljning|salg|myynti|satis|продаж|销售|売上",
    "stock": r"stock|listings|inventor|on ?hand|soh\b|\w*bestand|lager|inventa|existencia|estoque"
    r"|giacenz|magazzino|voorraad|magazyn|zasob|sklad|varasto|stok|envanter|остат|库存|在庫",
    "products": r"(?<!order )(?<!line )(products?|items?)\b|catalog|master|articles?\b"
    r"|artikel|produ[ik]t|producto|articulo|produto|prodott|articoli|towar|urun|товар|商品|产品",
}
"""The start of a word that tells each topic. The first topic that fits counts."""
_DAY = r"(?<!\d)(20\d\d)[-_.]?(\d\d)[-_.]?(\d\d)(?!\d)"
_MONTH = r"(?<!\d)(20\d\d)[-_.](\d\d)(?!\d)"
_NAMED_MONTH = r"([^\W\d_]{3,})[ _.-]*(20\d\d)(?!\d)"
_FILLER = r"(exports?|reports?|orders?|data|daily|weekly|monthly|csv|of|for)\b"


def topic_of(name: str) -> Topic | None:
    """Return what a file's name says that it holds."""
    words = plain_words(re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[^\W\d])(?=\d)", " ", name))
    topics = [
        topic for topic, pattern in _TOPICS.items() if re.search(rf"(?<![a-z])({pattern})", words)
    ]
    if "sales" in topics and topics[0] in ("purchase_orders", "movements"):
        return "sales"
    if topics[:2] == ["returns", "sales"] and re.search(r"\b(and|with|incl\w*|und|et|y)\b", words):
        return "sales"
    return topics[0] if topics else None


def numbered_pattern(path: str) -> str:
    """Return the glob of the files that differ from this one only in their digits."""
    return re.sub(r"\d[-_.\d]*\d|\d", "[0-9]*", glob.escape(path))


def shared_pattern(paths: Sequence[str]) -> str:
    """Return the glob of what the paths begin and end with: "stock_*.csv"."""
    start = commonprefix(paths)  # noqa: RUF071
    end = commonprefix([path[len(start) :][::-1] for path in paths])[::-1]  # noqa: RUF071
    return f"{glob.escape(start)}*{glob.escape(end)}"


def date_in(name: str) -> date | None:
    """Return the one day that a name holds with the year first, or the start of its one month."""
    texts = ["-".join(parts) for parts in re.findall(_DAY, name)]
    if not texts:
        texts = [" ".join(parts) for parts in re.findall(_NAMED_MONTH, name)]
        texts += ["-".join(parts) for parts in re.findall(_MONTH, name)]
    days = [day for text in texts if (day := parse_readings(text.lower())[0])]
    return days[0] if len(days) == 1 else None


def telling_parts(names: Sequence[str]) -> list[str]:
    """Return the words that tell each file from the others: "north" of "sales_north_2026.csv".

    A year is no such word, so that a store keeps its name from year to year.
    """
    words = [re.findall(r"[^\W_]+", re.sub(r"\.[a-z]+(\.gz)?\b", " ", name)) for name in names]
    shared = set.intersection(*map(set, words))
    parts = []
    for name, own in zip(names, words, strict=True):
        telling = [
            word
            for word in own
            if word not in shared and not re.fullmatch(rf"20\d\d|{_FILLER}", word.lower())
        ]
        parts.append(" ".join(telling) or Path(name).stem)
    return parts
