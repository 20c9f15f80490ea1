"""Tell a status or type column by its heading, and the values that mark a row as no sale."""

import re
import unicodedata
from collections.abc import Collection, Iterable

from ...core.source_schema import CellValues

# All patterns are for `plain_words` text.
_STATUS = (
    r"status|state|statut|etat|estado|estatus|stato|situacao|stav|stan|tila|durumu?|статус"
    r"|состояние|状态|狀態|ステータス"
)
_TYPE = r"type|typ|art|tipo|soort|rodzaj|druh|tipi|turu?|тип|вид|类型|類型|種別"
_DOCUMENT = (
    r"orders?|item|line|lineitem|financial|payment|transaction|trans|txn|event|record|receipt"
    r"|fulfill?ment|delivery|shipment|shipping|courier|invoice|po|purchase|sales?|document|doc"
    r"|voucher|entry|auftrags?|bestell(ungs?)?|belegs?|rechnungs?|zahlungs?|transaktions?|vorgangs?"
    r"|commande|paiement|vente|facture|piece|pedido|orden|pago|venta|factura|documento|transaccion"
    r"|comprobante|venda|pagamento|transacao|encomenda|operacao|operacion|ordine|vendita"
    r"|transazione|bestelling|transactie|zamowienia|dokumentu|transakcji|objednavky|dokladu|ordre"
    r"|tilauksen|siparis|islem|odeme|fatura|belge|satis|заказа|операции|документа|оплаты|订单|訂單"
    r"|交易|销售|支付|单据|注文|de|del|do|da|du|dell|di|la|d|of|the|wc"
)
_CANCELLED = (
    r"((order|shipping|shipment|wc) )?(cancell?ed|cancel|void(ed)?|failed|declined|rejected|deleted"
    r"|trash|expired|(checkout )?draft|suspected fraud)( by .*)?|storniert|storno|abgebrochen"
    r"|fehlgeschlagen|entwurf|annulee?|echouee?|brouillon|cancelad[oa]|anulad[oa]|fallid[oa]"
    r"|rechazad[oa]|borrador|recusad[oa]|rascunho|annullat[oa]|cancellat[oa]|fallit[oa]|bozza"
    r"|geannuleerd|mislukt|anulowan[eyao]|zrusen[aoy]?|stornovan[aoy]?|makulerad|annullerad"
    r"|annulleret|kansellert|peruttu|iptal( edildi)?|отменен[ао]?|аннулирован[ао]?|已?取消"
    r"|交易关闭|已关闭|已?作废|キャンセル"
)
_REFUNDED = (
    r"(wc |fully )?(refunded|returned)|(ruck)?erstattet|retourniert|remboursee?|retournee?"
    r"|reembolsad[oa]|devuelt[oa]|devolvid[oa]|estornad[oa]|rimborsat[oa]|terugbetaald|zwrocon[eyao]"
    r"|vracen[aoy]?|aterbetald|refunder[e]?t|iade edildi|возвращен[ао]?|已退款|已退货|退款成功"
)
_REFUND = (
    r"(sales |customer )?(refund|return)s?( receipt)?|credit (note|memo)|gutschrift|retoure?"
    r"|ruckgabe|(ruck)?erstattung|remboursement|avoir|reembolso|devolucion|nota (de|di) credito"
    r"|devolucao|estorno|rimborso|reso|creditnota|terugbetaling|zwrot|vratka|dobropis|retur"
    r"|palautus|(satis )?iade(si)?|возврат|(销售)?退货|退貨|退款|返品"
)
_QUOTATION = r"rfq( sent)?|quot(e|ation)( sent)?|estimate|angebot|devis|presupuesto|orcamento"
_PAYMENT = (
    r"financial|payment|trans|txn|invoice|zahlung|rechnung|paiement|factur|pag|odeme|fatura|оплат"
    r"|支付"
)
_CLOSED = (
    r"((fully|all) )?(received|delivered|closed|completed?)( in full)?|(vollstandig )?geliefert"
    r"|erhalten|abgeschlossen|erledigt|recue?|receptionnee?|livree?|cloturee?|recibid[oa]|cerrad[oa]"
    r"|entregad[oa]|recebid[oa]|entregue|fechad[oa]|ricevut[oa]|consegnat[oa]|chius[oa]|ontvangen"
    r"|geleverd|afgesloten|odebran[eyao]|teslim alindi|tamamlandi|已收货|已入库|已完成"
)


def is_delivery_status_heading(heading: str) -> bool:
    """Tell whether a column gives the status of an order's goods, and not that of its bill."""
    return _names(heading, _STATUS) and re.search(_PAYMENT, plain_words(heading)) is None


def is_closed_status(value: str) -> bool:
    """Tell whether a status says that no more of a purchase order is to come."""
    return re.fullmatch(_CLOSED, plain_words(value)) is not None


def is_status_heading(heading: str) -> bool:
    """Tell whether a column gives the status or type of an order, and not that of a product."""
    return _names(heading, _STATUS) or _names(heading, _TYPE)


def status_rules(
    heading: str, values: Iterable[str], negative: Collection[str] = ()
) -> dict[str, CellValues]:
    """Return the `drop` and `refunds` settings that a column's values call for.

    A status tells what became of the row's own sale, so a refunded one is dropped. A type tells
    what the row is, so a refund is negative. `negative` are the values whose rows all have
    negative units: those reverse other rows already, and stay.
    """
    is_type = _names(heading, _TYPE)
    rules: dict[str, CellValues] = {}
    for value in values if is_status_heading(heading) else ():
        words = plain_words(value)
        is_refund = re.fullmatch(f"{_REFUND}|{_REFUNDED}", words) is not None
        is_no_sale = re.fullmatch(f"{_CANCELLED}|{_QUOTATION}", words) is not None
        # "Draft" is a type of beer, too.
        if value in negative or not (is_refund or is_no_sale) or (is_type and words == "draft"):
            continue
        key = "refunds" if is_refund and is_type else "drop"
        rules.setdefault(key, {}).setdefault(heading, []).append(value)
    return rules


def _names(heading: str, word: str) -> bool:
    """Tell whether the heading is that word, alone or with words for a sale's documents."""
    pattern = rf"(({_DOCUMENT}) ?)*({word})( ?({_DOCUMENT}))*"
    words = plain_words(heading)
    return len(words) < 40 and re.fullmatch(pattern, words) is not None


def plain_words(text: str) -> str:
    """Return the text in lower case, without accents, and with one space for any punctuation."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("\u0131", "i"))
    bare = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))
    return re.sub(r"[\W_]+", " ", bare).strip()
