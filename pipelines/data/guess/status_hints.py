"""What the values of a status or type column suggest, where no rule knows them.

These only set the best guess of an open choice. All patterns are for `plain_words`.
"""

import re
from collections.abc import Collection

from ..read.language.statuses import plain_words, says_plainly

_UNDONE = (
    r"\b(cancel(?!leri)|ann?ul(e|a[dt]|ow)|storn|void|refunded|returned|reembolsad|devuelt"
    r"|devolvid|rembourse"
    r"|rimborsat|erstattet|iptal|iade edil|(di)?batal|incomplete|abandon|failed|rejected|отмен"
    r"|возвращ|torolve|sztorno|ακυρ|đa huy|ملغ|مسترجع)"
    r"|取消|退款成功|已退|关闭|删除|失败|キャンセル|취소|반품|ยกเลก"
)
_NOT_UNDONE = (
    r"\b(not?|non|nicht|sin|sem|nao|nie|не|partial\w*|partly|parcial\w*|partiel\w*|teil\w+"
    r"|request\w*|edilme\w+)\b|未退|未取消|没有|无|部分|申请"
)
_MEANS_OF_PAYMENT = (
    r"cash|(credit|debit) ?card|card|paypal|bar|especes|efectivo|tarjeta.*|dinheiro|pix"
    r"|cartao.*|contanti|nakit"
)
_BY_BANK = r"debit|(bank )?transfer|transferencia"
_PAYMENT_TYPE = r"payment ?type|zahlungs?art|tipo d[ei] pag\w+|odeme t\w+"
_BROWSING = r"(page ?|product ?)?view(ed)?|pv|click|(add ?to ?|remove ?from ?)cart|cart|fav"
_BUYING = r"purchased?|buy|transaction|order(ed)?"


def sounds_undone(value: str) -> bool:
    """Tell whether a status has a word for cancelled or refunded, and none that takes it back."""
    words = plain_words(value)
    return bool(re.search(_UNDONE, words)) and not re.search(_NOT_UNDONE, words)


def without_means_of_payment(heading: str, values: list[str]) -> list[str]:
    """Return the values that do not say how a sale was paid. Beside "Cash", "Transfer" does."""
    if says_plainly(_PAYMENT_TYPE, heading):
        return list(filter(sounds_undone, values))
    if not any(says_plainly(_MEANS_OF_PAYMENT, value) for value in values):
        return values
    return [each for each in values if not says_plainly(f"{_MEANS_OF_PAYMENT}|{_BY_BANK}", each)]


def purchase_events(values: Collection[str]) -> list[str]:
    """Return the values that are sales, if the column is a web shop's log of what visitors did."""
    if not any(says_plainly(_BROWSING, value) for value in values):
        return []
    return [value for value in values if says_plainly(_BUYING, value)]
