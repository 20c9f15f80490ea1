"""CSV in any encoding and dialect reads like the clean file."""

import csv
import io
from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from backstock.pipelines.core.errors import InputError
from shops import steady, warned, week, weekly

CLEAN = "sku,date,units\nCafé,2024-01-15,3\nCafé,2024-01-22,1234.5\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("é", "e\u0301\u200b", 1),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\n\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " | "),
        CLEAN.replace("sku,date,units", " SKU ,Date,UNITS"),
        CLEAN.replace("1234.5", '"$1,234.50"'),
        "Sales report, January\n\n" + CLEAN,
        CLEAN + "Total,,1237.5\n",
        CLEAN + ",,\nGrand total,1237.5\n",
        "sep=;\nsku;date;units\nCafé;15.01.2024;3\nCafé;22.01.2024;1.234,50\n",
        "sku;date;units\nCafé;1/15/24;3,0 €\nCafé;1/22/24;1 234,5 €\n",
    ],
)
def test_every_dialect_reads_like_the_clean_file(shop, content):
    history = shop.read(content)
    assert history.catalog.products.sku.tolist() == ["Café"]
    assert history.observations.units.tolist() == [[3, 1234.5]]
    assert history.calendar.start == date(2024, 1, 15)


@pytest.mark.slow
@given(
    skus=st.lists(
        st.text("abñ0 ,;\"|'", min_size=1, max_size=6).map(str.strip).filter(bool),
        min_size=1,
        max_size=4,
        unique=True,
    ),
    separator=st.sampled_from(",;\t|"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    form=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d %b %Y", "%G-W%V"]),
    decimal=st.sampled_from(".,"),
)
def test_any_dialect_reads_back(shop, skus, separator, quoting, line_end, encoding, form, decimal):
    units = np.array(list(steady(len(skus), 4, 2000).values())) / 2
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=line_end)
    writer.writerow(["sku", "date", "units"])
    for sku, row in zip(sorted(skus), units, strict=True):
        for number, sold in enumerate(row):
            writer.writerow([sku, week(number).strftime(form), str(sold).replace(".", decimal)])
    history = shop.read(text.getvalue().encode(encoding))
    assert history.catalog.products.sku.tolist() == sorted(skus)
    assert np.array_equal(history.observations.units, units)


@given(st.sampled_from([b"", b"sku,date,units\n", b"sku,date,units\nA,2024-01-01,"]), st.binary())
def test_any_bytes_give_a_history_or_a_message(shop, start, noise):
    try:
        assert shop.read(start + noise).series >= 1
    except InputError as error:
        assert "sales.csv" in str(error)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ["Молоко пастеризованное", "Хлеб ржаной нарезанный", "Сахар белый песок"]),
        (
            "cp932",
            ["おいしい牛乳の大きいパック", "やわらかい食パンの六枚切り", "こしひかりの新米です"],
        ),
    ],
)
def test_other_scripts_are_told_by_their_words(shop, encoding, names):
    history = shop.read(weekly({name: [1] * 30 for name in names}).encode(encoding))
    assert set(history.catalog.products.sku) == set(names)
    assert warned(history.provenance, "is not UTF-8")
