"""Numbers as people write them."""

import numpy as np
import pandas as pd
import pytest

from backstock.pipelines.core.errors import OpenChoice
from backstock.pipelines.data.read.values.numbers import read_numbers, tidy_values


def values_of(texts, mark, flags=False):
    values = read_numbers(tidy_values(pd.Series(texts, dtype="str"), flags), mark)
    return dict(zip(texts, values.tolist(), strict=True))


@pytest.mark.parametrize(
    ("texts", "mark", "value"),
    [
        ("R$ 1.200,00|1.200 TL|₺1.200|1 200,00 zł|1 200 Kč|1 200 руб.|1.200 lei", ",", 1200),
        ("1.200,-|1.200,– €|kr 1 200,-|1.200,-- EUR", ",", 1200),
        ("US$1,200|￥1,200|1200元|１，２００|'1200|=\"1200\"|CHF 1'200.-|$1,200 USD", ".", 1200),
        ("-$3.00|$-3.00|($3.00)|$(3.00)|- $3.00|3.00-|－３|−3 €", ".", -3),
    ],
)
def test_spellings_of_one_number(texts, mark, value):
    assert values_of(texts.split("|"), mark) == dict.fromkeys(texts.split("|"), value)


def test_what_is_no_number():
    texts = ["12 pcs", "10²", "R12", "TL", "1-2", "=1+2", "oui", "--3", "$"]
    assert np.isnan(list(values_of(texts, ".").values())).all()


def test_yes_and_no_in_other_languages():
    yes = ["Oui", "Sí", "TAK", "Evet", "Да", "是"]
    no = ["Non", "Não", "NIE", "HAYIR", "Нет", "否"]
    assert values_of(yes + no, ".", flags=True) == dict.fromkeys(yes, 1) | dict.fromkeys(no, 0)


def test_a_mark_that_may_be_decimal_or_thousands_is_asked_for(shop):
    content = "sku;date;units\nA;2024-01-01;1.234\n"
    with pytest.raises(OpenChoice, match="decimal =") as caught:
        shop.read(content)
    assert (caught.value.key, caught.value.sample) == ("decimal", ("1.234",))
    assert shop.read(content, 'decimal = ","').observations.units.tolist() == [[1234]]
