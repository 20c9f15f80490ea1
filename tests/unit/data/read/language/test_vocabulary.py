"""The field that a heading names, and whether it is personal."""

import io
import tomllib

import pytest

from backstock.pipelines.data.read.formats.encodings import find_encoding
from backstock.pipelines.data.read.language.personal import is_personal
from backstock.pipelines.data.read.language.vocabulary import (
    is_known_heading,
    match_columns,
    names_surely,
)
from places import ROOT

FIELDS = ["sku", "location", "date", "units", "price", "revenue", "unit_cost", "on_hand"]
HEADERS = [
    "Item No.|Store|Invoice Date|Quantity (- Refund)|Price each|Line total|Unit cost|Qty on hand",
    "PRODUCTCODE|STOREID|ORDERDATE|QUANTITYORDERED|PRICEEACH|NETSALES|COSTPRICE|STOCKLEVEL",
    "productId|storeNbr|soldDate|unitsSold|unitPrice|salesAmount|unitCost|onHand",
    "Art.-Nr.|Filiale|Belegdatum|Verkaufte Stueckzahl|Verkaufspreis|Umsatz|EK-Preis|Lagerbestand",
    "Réf. produit|Magasin|Date de vente|Qté vendue|PU HT|Chiffre d'affaires|Prix d'achat|Stock",
    "Código de artículo|Tienda|Fecha|Unidades vendidas|Precio unitario|Ingresos|Coste|Existencias",
    "Cód. Produto|Loja|Data da venda|Qtde|Valor unitário|Receita|Preço de custo|Estoque atual",
    "Codice articolo|Negozio|Data|Q.tà venduta|Prezzo|Fatturato|Prezzo di acquisto|Giacenza",
    "Artikelnummer|Winkel|Factuurdatum|Aantal|Verkoopprijs|Omzet|Inkoopprijs|Voorraad",
    "Kod towaru|Sklep|Data sprzedaży|Ilość|Cena jednostkowa|Wartość netto|Cena zakupu|Stan",
    "Kód zboží|Prodejna|Datum prodeje|Množství|Cena za kus|Tržba|Nákupní cena|Zásoba",
    "Varenummer|Butik|Dato|Antal solgt|Salgspris|Omsætning|Indkøbspris|Beholdning",
    "Tuotekoodi|Myymälä|Päivämäärä|Määrä|Yksikköhinta|Liikevaihto|Ostohinta|Varastosaldo",
    "Артикул|Магазин|Дата продажи|Кол-во, шт|Цена|Выручка|Себестоимость|Остаток",
    "ÜRÜN KODU|Şube|SATIŞ TARİHİ|Satış Adedi|Birim Fiyatı|Ciro|Alış Fiyatı|Mevcut Stok",
    "单品编码|门店|销售日期|销量(千克)|销售单价(元/千克)|销售金额|进价|库存数量",
    "商品編號|門市|訂單日期|數量|單價|營業額|成本|庫存",
    "商品コード|店舗|売上日付|数量|単価|売上金額|原価|在庫数",
]


@pytest.mark.parametrize("header", HEADERS)
def test_the_usual_headings_of_each_language(header):
    headings = header.split("|")
    assert match_columns(sorted(headings), FIELDS) == dict(zip(FIELDS, headings, strict=True))
    assert all(map(is_known_heading, headings))
    assert not any(map(is_personal, headings))


@pytest.mark.parametrize(
    ("field", "headings"),
    [
        ("sku", "Order ID|Line item ID|Customer No|Supplier SKU|Product category|Rechnungsnummer"),
        ("units", "Unit|Quantity returned|Qty on hand|Sales|Sales (EUR)|Anzahl Kunden|Country"),
        ("price", "Total price|Price (total)|Cost price|Compare at price|Shipping price"),
        ("date", "Ship date|Date of birth|Last updated date|Lieferdatum|Expiry date"),
        ("location", "City|Region|Shipping country|Store type|Store size"),
        ("on_hand", "Stock value|Opening stock|Min stock|Stock code|On hand (cases)"),
        ("lead_time", "Delivery time|Lead|Time"),
    ],
)
def test_one_more_word_makes_another_thing(field, headings):
    assert [each for each in headings.split("|") if names_surely(each, field)] == []


def test_personal_columns():
    personal = (
        "Customer|Customer Name|CUSTOMERNAME|Email|E-Mail-Adresse|Billing Name|Shipping Zip"
        "|ship-city|buyer-phone-number|Notes|First name|Cashier|Card number|Browser IP|Kundenname"
        "|Lieferadresse|Nom du client|Teléfono|Endereço|Cognome|Klantnaam|Nazwisko|Příjmení"
        "|Efternamn|ФИО покупателя|Müşteri Adı|收货地址|買家姓名|氏名"
    )
    others = (
        "Name|Product name|Lineitem name|Store city|Store address|Supplier name|Shipping|City"
        "|Shipping cost|Ship date|Customer type|Customer Returns|Product Card Id|Delivery note"
        "|Description|Delivered to Client Date|Nombre del producto|商品名称|Location|2026-01-05|"
        "|Gift Card|Estado del pago|Estado del envío|Payment Terms Name"
    )
    assert [each for each in personal.split("|") if not is_personal(each)] == []
    assert [each for each in others.split("|") if is_personal(each)] == []


def test_every_concept_is_one_that_english_has():
    folder = ROOT / "pipelines" / "data" / "read" / "language"
    tables = {file.stem: tomllib.loads(file.read_text()) for file in folder.glob("words/*.toml")}
    used = {concept for words in tables.values() for concept in words}
    for entry in tomllib.loads((folder / "fields.toml").read_text()).values():
        lines = [*entry["names"], *entry.get("hints", []), entry.get("beside", "")]
        used.update(" ".join([*lines, entry.get("never", "")]).replace(",", " ").split())
    assert used == set(tables["en"])


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("ÜRÜN KODU;TARİH;MİKTAR", "cp1254"),
        ("Kod;Data sprzedaży;Ilość", "cp1250"),
        ("Товар;Дата;Кол-во", "cp1251"),
        ("商品,日期,数量", "gb18030"),
        ("商品編號,日期,數量", "cp950"),
        ("Référence;Date;Quantité", "cp1252"),
        ("sku;date;units\nCrème brûlée à 2 €;ø;ñ", "cp1252"),
    ],
)
def test_the_headings_tell_a_files_code_page(header, encoding):
    stream = io.BytesIO(f"{header}\nA;2026-01-05;3\n".encode(encoding))
    assert find_encoding("sales.csv", stream, None, [])[0] == encoding
