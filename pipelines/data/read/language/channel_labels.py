"""The labels that mean online or in store, in the languages that we know."""

import re
from collections.abc import Iterable

from .statuses import plain_words

ONLINE = 0
STORE = 1
BOTH = -1
"""The channel of a row that names none, such as a price that holds for both."""

# The patterns are for `plain_words`.
_LABEL_PATTERNS = {
    ONLINE: r"on ?line( ?(shop|store|handel|sales?))?|web( ?(shop|site|store|winkel))?|internet"
    r"|e ?com(merce)?|e ?shop|app|mobile( app)?|digital|marketplace|marktplatz|en ligne"
    r"|(boutique|vente) en ligne|(site|sitio|sito|pagina)( web| internet)?|en linea"
    r"|(tienda|loja|negozio|venta) (online|virtual|en linea)|sklep (internetowy|online)|www"
    r"|webb(shop|utik|butik)?|nett?(butikk?|handel)|e handel|verkkokauppa|cevrimici|e ticaret"
    r"|онлаин|интернет( магазин)?|саит|маркетплеис|线上|線上|网店|網店|电商|電商|网上|網路"
    r"|官网|官網|オンライン|通販",
    STORE: r"(in |physical |retail )?stores?|instore|off ?line|(in )?shop|retail|pos|physical"
    r"|point of sale|in person|branch|brick (and )?mortar|filiale|laden(geschaft)?|stationar"
    r"|(en )?magasin|boutique|(en )?tienda( fisica)?|loja( fisica)?|presencial|negozio"
    r"|punto (de venta|vendita)|winkel|sklep( stacjonarny)?|(kamenna )?prodejna|butikk?|myymala"
    r"|magaza|оф+лаин|магазин|розница|线下|線下|门店|門店|門市|实体店|實體店|店舗",
}


def channel_of(label: str) -> int:
    """Return the channel that a label is a known word for, or else BOTH."""
    for channel, pattern in _LABEL_PATTERNS.items():
        if re.fullmatch(pattern, plain_words(label)):
            return channel
    return BOTH


def names_a_channel(labels: Iterable[str]) -> bool:
    """Tell whether any of the labels is known as online or as in store."""
    return any(channel_of(label) != BOTH for label in labels)
