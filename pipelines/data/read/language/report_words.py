"""The words by which a report marks its totals and its notes, in many languages.

Each pattern is to match a trimmed cell in full. They suit both RE2 and Python, and so avoid
\\b and \\W, which RE2 takes to know only ASCII.
"""

# ruff: noqa: RUF001
import re

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute

TOTAL_ROWS = "total rows"
REPEATED_HEADERS = "repeated headers"
HEADINGS_AND_NOTES = "headings and notes"
"""The causes for which such rows are left out."""

_MARKS = "[\u00a0\u202f" + r"\s*:：.=_#>()\[\]\"'-]*"
_TOTAL = (
    r"totals?|totale[ns]?|totali|totaux|totais|totaal|totalt|sum|summe|summa|suma|somme|somma|soma"
    r"|som|gesamt|ergebnis|toplam[ıi]?|razem|celkem|spolu|[öo]sszesen|yhteensä|i alt|ukupno|skupaj"
    r"|σύνολο|итого?|всего|всього|разом|общо"
)
_ONLY_TOTAL = (
    r"(grand|sub|sous|overall|report|page|running|net)[ -]?totals?"
    r"|(gesamt|zwischen|end|teil)(summe|ergebnis)|summe gesamt|insgesamt"
    r"|totale? (g[eé]n[eé]ral|generale|geral|global|complessivo|parziale|parcial)|gran total"
    r"|sub-?totale|(eind|sub)totaal|(total|del|slut)summa|hovedtotal|totalsum|kaikki yhteensä"
    r"|(genel|ara|alt) toplam|suma (końcowa|całkowita|częściowa)|ogółem|celkový součet|mezisoučet"
    r"|végösszeg|γενικό σύνολο|(общий|промежуточный) итог|подытог|итого"
)
_HAN_TOTAL = "合计|总计|小计|汇总|共计|总和|合計|總計|小計|総計|集計|匯總|加總|합계|총계|소계"
_ALL = r"all|alle|alles|alla|tous|toutes|tout|tod[oa]s|tutt[ie]|tüm|tümü|bütün|wszystkie|все"
_PLACES_AND_GOODS = (
    r"stores|shops|locations|branches|sites|outlets|warehouses|regions|channels|products|items|skus"
    r"|categories|filialen|standorte|lager|läden|kanäle|artikel|produkte|magasins|boutiques"
    r"|produits|articles|tiendas|sucursales|almacenes|productos|artículos|negozi|prodotti|articoli"
    r"|lojas|produtos|winkels|vestigingen|producten|butiker|mağazalar|şubeler|depolar|ürünler"
    r"|sklepy|produkty|магазины|склады|товары"
)
_ALL_OF = (
    rf"({_ALL})( (les|l[oa]s|[oa]s|i|gli))? ({_PLACES_AND_GOODS})"
    r"|(全部|所有)(门店|店铺|仓库|商品|产品|渠道)?"
)
_FOR = r"for|für|pour|para|per|voor|dla|по"
_NOTE = (
    r"(report |data )?(generated|printed|exported|created|downloaded|prepared|run|updated)"
    r"( (on|at|by|from|with|date)([ :].*)?|:.*| \d.*)"
    r"|(accrual|cash) basis.*|end of (report|file|data|list).*|continued.*"
    r"|(page|seite|p[aá]gina|sayfa|strona|страница) \d+( ?(of|von|sur|de|di|van|z|из|/) ?\d+)?"
    r"|(notes?|source|filters?( applied)?|applied filters|hinweis|quelle|stand|nota|fuente) ?:.*"
    r"|\d+ (rows?|records?|zeilen|datensätze|lignes|filas)( (selected|affected|found|exported))?"
    r"|(row|record) count.*|(©|copyright ).*"
    r"|(erstellt|gedruckt|exportiert) (am|von)[ :].*|(généré|imprimé|exporté|édité) (le|par)[ :].*"
    r"|(generado|impreso|exportado|gerado|generato|stampato) (el|em|il|por|da)[ :].*"
    r"|(gegenereerd|afgedrukt) op[ :].*|(oluşturma|oluşturulma|rapor) tarihi.*|сформирован.*"
    r"|(导出|打印|生成|制表)(时间|日期|人).*|第 ?\d+ ?页.*"
)


def _whole_cell(words: str) -> str:
    return rf"(?is:{_MARKS}(?:{words}){_MARKS})"


_ANY_TOTAL = f"{_TOTAL}|{_ONLY_TOTAL}"
_BEFORE_NAME = rf"(?:{_ANY_TOTAL})(?: (?:{_FOR}))?[\s:：(/-]+|(?:{_HAN_TOTAL})[\s:：(-]*"
_AFTER_NAME = rf"[\s:(/-]+(?:{_ANY_TOTAL})|[\s:(-]*(?:{_HAN_TOTAL})"

SURE_TOTAL = _whole_cell(rf"{_ONLY_TOTAL}|{_HAN_TOTAL}")
"""A label that no product or store has, such as "Grand Total"."""
BARE_TOTAL = _whole_cell(
    rf"{_ANY_TOTAL}|{_HAN_TOTAL}|{_ALL}|{_ALL_OF}|(?:{_TOTAL}):? (?:{_ALL_OF})"
)
"""A word for a total and no more, such as "Total" or "All stores". A brand may be named so."""
ALSO_A_NAME = _whole_cell("sum|summa|suma|somme|somma|soma|som|all|alle|alla|tous|tutti|разом")
"""The kind of `BARE_TOTAL` that is as likely the name of a brand or a place."""
GROUP_TOTAL = _whole_cell(rf"(?:{_BEFORE_NAME}).+|.+(?:{_AFTER_NAME})")
"""A name with such a word before or after it: "Kitchen Total", but also "Colgate Total"."""
TOTAL_FOR = _whole_cell(rf"(?:{_ANY_TOTAL}) (?:{_FOR}) .+")
"""The kind of `GROUP_TOTAL` that is hardly a product's name: "Total for Coaster"."""
SUMMARY_ROW = _whole_cell("summary|header|parent|configurable|roll-?up|aggregate")
"""The type of a row that may add up the rows of its details."""
NOTE = _whole_cell(_NOTE)
"""What a report says of itself, such as "Generated on ..." or "Page 2 of 7"."""
FOOTER = _whole_cell(
    r"\d+ (record|row|line|order|transaction|datens[aä]tz|zeile|enregistrement|ligne|registro"
    r"|rekord|запис)\S{0,8}( \S+){0,2}|[^\d:：]{2,40} ?(: |：).+"
)
"""A row that is far too short for data: "24 record(s) downloaded", or "Seller ID : 123"."""
PIVOT_ROWS = _whole_cell(
    "row labels|zeilenbeschriftungen|[ée]tiquettes de lignes|etiquetas de fila|etichette di riga"
    "|rótulos de linha|rijlabels|radetiketter|etykiety wierszy|sat[ıi]r etiketleri|названия строк"
    "|行标签|列標籤|行ラベル"
)
"""The heading of a pivot table in compact form, under which all its levels share one column."""
SUMMARY_COLUMN = (
    r"(?is:(.*[\s(/-])?(totals?|sum|avg|ave?rage|mean|median|min|max|share|ytd|mtd|qtd|cumul\S*"
    r"|(durch)?schnitt|mittelwert|anteil|moyenne|promedio|m[eé]dia|gemiddeld\S*|ortalama|średnia"
    r"|среднее|доля|variance|change|growth|vs)([\s.:)/-].*)?|.*(%|ø|平均|占比).*"
    r"|((fy|cy|year|jahr|année|año|anno|ano) ?)?(19|20)\d\d([-/](19|20)\d\d)?年?|fy ?\d\d"
    r"|((19|20)?\d\d[\s/-]*)?(q|qtr|quarter|quartal|trim\S*|h|hj)\.? ?[1-4]([\s/'-]*(19|20)?\d\d)?"
    r"|[1-4]\.? ?(q|quartal|trim\S*|çeyrek|квартал)\.?( ?(19|20)?\d\d)?|.*季度)"
)
"""The heading of a wide table's column for an average, a share, a year or a quarter."""
COUNT_MEASURE = _whole_cell(
    "(sum of |summe von |somme de |suma de |total )?(qty|quantity|units|pieces|pcs|menge|stück"
    "|anzahl|absatz|quantité|qté|cantidad|unidades|quantit[aà]|quantidade|aantal|antal|ilość|adet"
    "|miktar|количество|数量|销量)( sold)?"
)
"""The measure that counts units, among several under one date."""
MONEY_MEASURE = (
    r"(?is:(.* )?(amount|sales|revenue|value|price|cost|umsatz|betrag|wert|preis|montant|ca|importe"
    r"|ventas|valor|importo|omzet|tutar|ciro|сумма|выручка|金额|销售额)( .*)?)"
)
"""Another measure that a report may have there."""
NUMBER_LIKE = r"[^\d]{0,4}\d[\d\s.,'’%)-]*[^\d]{0,4}"
"""A number in any notation, perhaps with a currency."""

_FEW_TEXTS = 200
"""Arrow compiles a pattern on each call, in the time that Python matches this many."""


def says(pattern: str, text: str) -> bool:
    """Tell whether one cell matches a pattern of this module."""
    return re.fullmatch(pattern, text.strip()) is not None


def saying(pattern: str, texts: pd.Series) -> np.ndarray:
    """Return `says` of many trimmed texts. Pandas would use Python's far slower engine."""
    if len(texts) <= _FEW_TEXTS:
        return np.array([says(pattern, text) for text in texts.tolist()], bool)
    values = pa.array(texts, pa.large_string())
    return np.array(compute.match_substring_regex(values, f"^(?:{pattern})$"), bool)


def group_name(label: str) -> str:
    """Return what a `GROUP_TOTAL` is the total of, in lower case: "kitchen" for "Kitchen Total"."""
    name = re.sub(rf"(?is)^{_MARKS}(?:{_BEFORE_NAME})", "", label)
    if name == label:
        name = re.sub(rf"(?is)(?:{_AFTER_NAME}){_MARKS}$", "", label)
    return name.strip().lower()
