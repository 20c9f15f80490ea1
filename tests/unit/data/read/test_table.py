"""One file's cells: dialects, numbers, dates, and where a message points."""

import csv
import io
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from backstock.pipelines.core.errors import InputError
from backstock.pipelines.data.read.dates import read_dates
from shops import steady, warned, week, weekly

CLEAN = "sku,date,units\nCafé,2024-01-15,3\nCafé,2024-01-22,1234.5\n"


def test_skus_stay_as_they_are_spelled(shop):
    history = shop.read(weekly({sku: [1, 2] for sku in ("0017", "17", "NA", "1E5")}))
    assert set(history.catalog.products.sku) == {"0017", "17", "NA", "1E5"}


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


@pytest.mark.parametrize(
    "text",
    [
        *("2024-03-04", "2024/3/4", "20240304", "2024-03-04T23:30:00-05:00", "4.3.24", "45355"),
        *("04/03/2024 9:15 PM", "4 March 2024", "Mar 4th, 2024", "04-Mar-24", "Mon, 4 Mar 2024"),
        *("2024-W10", "2024W10", "Week 10 2024"),
    ],
)
def test_spellings_of_one_day(text):
    assert read_dates([text], day_first=True)[0] == np.datetime64("2024-03-04")


@pytest.mark.parametrize("text", ["2024-02-30", "soon", "12", "2024-W54", "1/2/3/4", "4 Ma 2024"])
def test_what_is_no_date(text):
    assert np.isnat(read_dates([text], day_first=True)[0])


def test_day_and_month_are_settled_by_spacing_or_else_asked_for(shop):
    months = "sku,date,units\nA,01/02/2024,1\nA,01/03/2024,2\nA,01/04/2024,3\n"
    assert shop.read(months, period="month").calendar.start == date(2024, 2, 1)
    assert shop.read(months, period="day").calendar.start == date(2024, 1, 2)
    irregular = months.replace("01/04", "02/07")
    assert "date_format" in shop.refusal(irregular, period="day")
    told = shop.read(irregular, 'date_format = "%m/%d/%Y"', period="day")
    assert told.calendar.start == date(2024, 1, 2)


def test_a_mark_that_may_be_decimal_or_thousands_is_asked_for(shop):
    content = "sku;date;units\nA;2024-01-01;1.234\n"
    assert "decimal =" in shop.refusal(content)
    assert shop.read(content, 'decimal = ","').observations.units.tolist() == [[1234]]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (
            "\nsku,date,Qty\n\nA,2024-01-01,12 pcs\nA,2024-01-08,x\n",
            'row 4, column "Qty": "12 pcs"',
        ),
        ("sku,date,Qty\nA,2024-01-01,inf\n", '"inf" is not a number'),
        ("sku,date,Qty\nA,2024-01-01,4006381333931\n", "too large"),
        ("sku,date,Qty\nA,2024-01-01,1\nA,2024-13-01,1\n", 'row 3, column "date"'),
        ("sku,date,Qty\n,2024-01-01,1\n", 'row 2, column "sku": the sku is blank'),
        ("sku,date,Qty\nA,2024-01-01,1\nA,2024-01\n", "row 3: 2 cells"),
        ('date,Qty,sku\n2024-01-01,1,"A\n2024-01-08,1,A\n', "row 2: a quote opens"),
        ("sku,date,Qty,Qty\nA,2024-01-01,1,2\n", '2 columns are "Qty"'),
        ("sku,date,Qtty\nA,2024-01-01,1\n", 'no column "Qty". Did you mean "Qtty"?'),
        ("sku,date,Qty\n", "there are no sales"),
        ("sku,location,date,Qty\nA,N,2024-01-01,1\nA,,2024-01-01,1\n", "the location is blank"),
        ("sku,date,Qty\nÄäö,2024-01-01,1\n".encode() + b"\xe9,2024-01-01,1\n", "row 3: a byte"),
        ("", "empty"),
        (b"PAR1 and no more", "damaged Parquet"),
    ],
)
def test_a_fault_is_named_with_its_place(shop, content, words):
    message = shop.refusal(content, 'columns = { units = "Qty" }')
    assert message.startswith("sales.csv")
    assert words in message


def test_a_missing_file_offers_its_neighbour(shop):
    (shop.folder / "Sales 2.csv").write_text("")
    assert 'Did you mean "Sales 2.csv"?' in shop.refusal()


def test_columns_written_the_wrong_way_round_are_explained(shop):
    assert "ours = " in shop.refusal(CLEAN, 'columns = { Qty = "units" }')


def test_long_wide_and_parquet_agree(shop):
    series = {"7": [4, 0, 2], "8": [None, 1, 5]}
    long = shop.read(weekly(series))
    wide = (
        f"sku,name,{week(0)},{week(1)},{week(2)},Total\n7,a,4,,2,6\n8,b,,1,5,6\nTotal,,4,1,7,12\n"
    )
    typed = pd.read_csv(io.StringIO(weekly(series)), parse_dates=["date"])
    typed["date"] = typed.date.dt.tz_localize("Asia/Tokyo")
    for other in (shop.read(wide, 'wide = "units"'), shop.read(typed.to_parquet())):
        pd.testing.assert_frame_equal(other.sales.tidy(), long.sales.tidy())
    assert warned(shop.read(wide, 'wide = "units"').provenance, "total row")


def test_a_mistyped_date_column_is_not_skipped(shop):
    wide = f"sku,{week(0)},2024-01-88,{week(2)}\nA,1,2,3\n"
    assert '"2024-01-88" stands among dates' in shop.refusal(wide, 'wide = "units"')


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
    assert set(history.catalog.products.sku) == set(names) and warned(
        history.provenance, "is not UTF-8"
    )
