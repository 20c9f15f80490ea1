"""Tell a status or type column by its heading, and the values that mark a row as no sale."""

import re
import unicodedata
from collections.abc import Collection

from ....core.source_schema import CellValues

# All patterns are for `plain_words` text.
_STATUS = (
    r"status|state|statut|etat|estado|estatus|stato|situacao|stav|stan|tila|durumu?|статус"
    r"|состояние|状态|狀態|ステータス|상태"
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
    r"|movement|move|bewegungs?|buchungs?|mouvement|movimiento|movimento|hareket|pesanan|주문"
    r"|envio|current|name|code|text|label|description|header"
    r"|交易|销售|支付|单据|注文|de|del|do|da|du|dell|di|la|d|of|the|wc"
)
_CANCELLED = (
    r"((order|shipping|shipment|wc|customer|buyer|seller|auto|payment) )?(cancell?ed( .*)?|cancel"
    r"|cancell?ation|canc|cncl|cxl|void(ed)?|failed|declined|rejected|deleted|abandoned|trash"
    r"|expired|(checkout )?draft|(suspected )?fraud)( by .*)?|storniert|storno|abgebrochen"
    r"|fehlgeschlagen|entwurf|annulee?|echouee?|brouillon|cancelad[oa]|anulad[oa]|fallid[oa]"
    r"|rechazad[oa]|borrador|recusad[oa]|rascunho|annullat[oa]|cancellat[oa]|fallit[oa]|bozza"
    r"|geannuleerd|mislukt|anulowan[eyao]|zrusen[aoy]?|stornovan[aoy]?|makulerad|annullerad"
    r"|annulleret|kansellert|peruttu|iptal( edildi)?|отменен[ао]?|аннулирован[ао]?|已?取消"
    r"|交易关闭|已关闭|已?作废|キャンセル(済み?)?|(주문 ?)?취소(완료)?|(di)?batal(kan)?"
)
_REFUNDED = (
    r"(wc |fully )?(refunded|returned)|(ruck)?erstattet|retourniert|remboursee?|retournee?"
    r"|reembolsad[oa]|devuelt[oa]|devolvid[oa]|estornad[oa]|rimborsat[oa]|terugbetaald|zwrocon[eyao]"
    r"|vracen[aoy]?|aterbetald|refunder[e]?t|iade edildi|возвращен[ао]?|已退款|已退货|退款成功"
)
_REFUND = (
    r"(sales |customer )?(refund|return)s?( receipt)?|credit (note|memo)|gutschrift|retoure?"
    r"|stornorechnung|rechnungskorrektur"
    r"|ruckgabe|(ruck)?erstattung|remboursement|avoir|reembolso|devolucion|nota (de|di) credito"
    r"|devolucao|estorno|rimborso|reso|creditnota|terugbetaling|zwrot|vratka|dobropis|retur"
    r"|palautus|(satis )?iade(si)?|возврат|(销售)?退货|退貨|退款|返品"
)
_QUOTATION = r"rfq( sent)?|quot(e|ation)( sent)?|estimate|angebot|devis|presupuesto|orcamento"
_SALE = (
    r"(wc |fully |partially |partly |order )?(completed?|paid|shipped|unshipped|shipping|delivered"
    r"|fulfilled|unfulfilled|partial|processing|processed|done|closed|confirmed|approved|posted"
    r"|invoiced?|billed|settled|success(ful)?|ok|active|open|new|sent|dispatched|in transit|sold"
    r"|in progress|in process|authori[sz]ed|pending|on hold|received|ordered|finished|captured"
    r"|sales?( (order|receipt|invoice))?|order|payment|product|item|goods|regular|normal|standard"
    r"|out|outgoing|purchase order|shipment|issued?|released|submitted|placed|accepted|packed"
    r"|picked( up)?|collected|ready( .*)?|awaiting (shipment|fulfill?ment|pickup|delivery)"
    r"|back ?order(ed)?|pre ?order|succeeded|charge|to (bill|deliver|receive)( and bill)?"
    r"|pending (receipt|bill(ing)?|fulfill?ment))|partially refunded|used|refurbished"
    r"|abgeschlossen|bezahlt|versendet"
    r"|versandt|geliefert|erledigt|offen|bestellt|in bearbeitung|verkauf|rechnung|bestellung"
    r"|confirmee?|confirmad[oa]|confermat[oa]|bestatigt|ouverte?|abiert[oa]|abert[oa]|apert[oa]"
    r"|terminee?|payee?|expediee?|livree?|en cours|validee?|vente|facturee?|completad[oa]"
    r"|pagad[oa]|enviad[oa]|entregad[oa]|procesando|finalizad[oa]|venta|factura(d[oa])?"
    r"|concluid[oa]|pag[oa]|entregue|faturad[oa]|aprovad[oa]|venda|completat[oa]|pagat[oa]"
    r"|spedit[oa]|consegnat[oa]|evas[oa]|vendita|fattura|afgerond|voltooid|betaald|verzonden"
    r"|geleverd|verkoop|zrealizowane|w realizacji"
    r"|wyslane|oplacone|sprzedaz|tamamlandi|odendi|teslim edildi"
    r"|to ship|acknowledged|a caminho|a enviar|em aberto|atendido|en camino|recibid[oa]|abierta"
    r"|boleta|nowe|odebrane|kargoda|selesai|доставляется|完成|已收货|発送済み?|구매확정|배송완료"
    r"|satis|выполнен|оплачен|доставлен|продажа|已完成|已付款|已发货|已支付|交易成功|销售|完了"
)
_MOVEMENT = (
    r"(stock |goods |inventory )?(purchase|receipt|restock|in|inbound|incoming|transfer( in| out)?"
    r"|((posi|nega)tive )?adj(ustment|mt)?|count|waste|wastage|scrap|damaged?|shrinkage|write off"
    r"|opening( stock| balance)?"
    r"|(\w+ )?fee|shipping label|tip|tax|discount|payout)|einkauf|wareneingang|zugang"
    r"|umlagerung|schwund|bruch|inventur|korrektur|achat|reception|entree|transfert|compra|entrada|ajuste"
    r"|traspaso|transferencia|acquisto|carico|inkoop|zakup|alis|giris|采购|入库|调拨"
    r"|поступление|приход|закупка|списание|перемещение"
)
_SALE_AS_A_TYPE = (
    r"sales?|out|outgoing|verkauf|vente|venta|venda|vendita|verkoop|satis|продажа|销售"
)
_UNSELLABLE = (
    r"(\w+ )?(damaged?|defective|expired|quarantined?|blocked|unsellable|unfulfillable|broken"
    r"|faulty|scrap)( \w+)?|(qc|qa|quality) (hold|inspection|control)|gesperrt|sperrbestand|defekt"
    r"|beschadigt|abgelaufen|quarant(ane|aine|ena)|endommagee?|bloquee?|perimee?|danad[oa]s?"
    r"|bloquead[oa]|cuarentena|caducad[oa]|avariad[oa]|danneggiat[oa]|beschadigd|hasarli|брак|残次品?"
)
REGION_HEADING = (
    r"((shipping|billing) )?(state|etat|estado|stato|stan)( name| code)?( shipping| billing)?"
)
"""These headings may name a part of a customer's address."""
_FLAG_WORDS = r"^(is|was|order|line|item) | (flag|indicator|at|on|date|am)$"
_NO_FLAG = (
    r"cancell?ed (?!(at|on|date|flag)$).*|(cancel|draft|test) ?date|expired|rejected"
    rf"|{_QUOTATION}"
)
"""Such a column holds a count, a last day for delivery or use, or the day of an earlier step."""
_CANCELLED_FLAG = r"test( order| mode)?|deletion"
_PAYMENT = (
    r"financial|payment|trans|txn|invoice|zahlung|rechnung|paiement|factur|pag|odeme|fatura|оплат"
    r"|支付"
)
_CLOSED = (
    r"((fully|all) )?(received|delivered|closed|completed?)( in full| short)?|short closed"
    r"|fully billed|soldee?"
    r"|(vollstandig )?geliefert"
    r"|erhalten|abgeschlossen|erledigt|recue?|receptionnee?|livree?|cloturee?|recibid[oa]|cerrad[oa]"
    r"|entregad[oa]|recebid[oa]|entregue|fechad[oa]|ricevut[oa]|consegnat[oa]|chius[oa]|ontvangen"
    r"|geleverd|afgesloten|odebran[eyao]|teslim alindi|tamamlandi|已收货|已入库|已完成"
)
_LISTED = r"active|publish(ed)?"
_LIFE_CYCLE = rf"{_LISTED}|draft|archived|unlisted|private|inactive|discontinued|expired|"
_MARKS = "[\u0300-\u036f\u064b-\u0655\u0e31\u0e34-\u0e3a\u0e47-\u0e4e]"
"""Accents, and the marks above and below Arabic and Thai letters."""


def is_delivery_status_heading(heading: str) -> bool:
    """Tell whether a column gives the status of an order's goods, and not that of its bill."""
    return _names(heading, _STATUS) and re.search(_PAYMENT, plain_words(heading)) is None


def is_closed_status(value: str) -> bool:
    """Tell whether a status says that no more of a purchase order is to come."""
    return says_plainly(_CLOSED, value)


def are_product_statuses(values: Collection[str]) -> bool:
    """Tell whether a column says how each product is listed. One that is a draft now has sold."""
    is_listed = any(says_plainly(_LISTED, value) for value in values)
    return is_listed and all(says_plainly(_LIFE_CYCLE, value) for value in values)


def is_sale(value: str) -> bool:
    """Tell whether a status or type is one that an ordinary sale or purchase order has."""
    return says_plainly(_SALE, value)


def is_sale_as_a_type(value: str) -> bool:
    """Tell whether a value says "Sale", as a column does whose other rows are something else."""
    return says_plainly(_SALE_AS_A_TYPE, value)


def is_movement(value: str) -> bool:
    """Tell whether a type is that of a row which is no sale, such as a transfer or a fee."""
    return says_plainly(_MOVEMENT, value)


def is_unsellable(text: str) -> bool:
    """Tell whether a heading or a value says that stock is damaged, expired or held back."""
    return says_plainly(_UNSELLABLE, text)


def flag_rule(heading: str) -> str | None:
    """Return "drop" or "refunds" for a column that is named for a status, as "Void?" is."""
    status = re.sub(_FLAG_WORDS, "", plain_words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)))
    if says_plainly(_NO_FLAG, status) or says_plainly(_NO_FLAG, heading):
        return None
    if says_plainly(_CANCELLED_FLAG, status):
        return "drop"
    return next(iter(status_rules("type", [status])), None)


def is_status_heading(heading: str) -> bool:
    """Tell whether a column gives the status or type of an order, and not that of a product."""
    return _names(heading, _STATUS) or is_type_heading(heading)


def is_type_heading(heading: str) -> bool:
    return _names(heading, _TYPE)


def status_rules(
    heading: str, values: Collection[str], negative: Collection[str] = ()
) -> dict[str, CellValues]:
    """Return the `drop` and `refunds` settings that a column's values call for.

    A status tells what became of the row's own sale, so a refunded one is dropped. A type tells
    what the row is, so a refund is negative; and "Refund" beside "Sale" is a type under any
    heading. `negative` are the values whose rows reverse others already, and stay.
    """
    is_type = is_type_heading(heading)
    has_types = any(map(is_sale_as_a_type, values))
    rules: dict[str, CellValues] = {}
    for value in values if is_status_heading(heading) else ():
        words = plain_words(value)
        is_refund = re.fullmatch(f"{_REFUND}|{_REFUNDED}", words) is not None
        is_no_sale = re.fullmatch(f"{_CANCELLED}|{_QUOTATION}", words) is not None
        # "Draft" is a type of beer, too.
        if value in negative or not (is_refund or is_no_sale) or (is_type and words == "draft"):
            continue
        is_own_row = is_type or (has_types and says_plainly(_REFUND, value))
        key = "refunds" if is_refund and is_own_row else "drop"
        rules.setdefault(key, {}).setdefault(heading, []).append(value)
    return rules


def says_plainly(pattern: str, text: str) -> bool:
    """Tell whether the text's `plain_words` match the pattern in full."""
    return re.fullmatch(pattern, plain_words(text)) is not None


def _names(heading: str, word: str) -> bool:
    """Tell whether the heading is that word, alone or with words for a sale's documents."""
    pattern = rf"(({_DOCUMENT}) ?)*({word})( ?({_DOCUMENT}))*"
    words = plain_words(heading)
    return len(words) < 40 and re.fullmatch(pattern, words) is not None


def plain_words(text: str) -> str:
    """Return the text in lower case, without accents, and with one space for any punctuation."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("\u0131", "i"))
    bare = unicodedata.normalize("NFC", re.sub(_MARKS, "", letters))
    return re.sub(r"[\W_]+", " ", bare).strip()
