"""Reading customers' order lines for [segments]."""

from datetime import date

import pytest

from backstock import flows
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.data.order_lines import read_lines
from shops import steady, warned, weekly


def test_cancelled_unpriced_and_hidden_lines_are_left_out(shop):
    rows = [
        "A,2024-01-01 09:30,2,5",
        "A,2024-01-02 10:00,900,4",
        "A,2024-01-02 10:05,-900,4",
        "A,2024-01-02 11:00,1,0",
        "A,2024-01-03 23:15,3,5",
        "A,2024-01-04 00:00,7,5",
    ]
    sales = "\n".join(["sku,date,units,price", *rows])
    config = shop.write(sales, "lines = true", "[segments]", period="day")
    lines = read_lines(config, read_history(config, date(2024, 1, 4)).sales)
    assert lines.frame.units.tolist() == [2, 3]
    assert lines.frame.hour.tolist() == [-62.5, -0.75]
    assert warned(lines, "1 order lines have no price")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("", r"\[segments\] needs order lines"),
        ('path = "sales.csv"', 'sales.csv: no column "price"'),
        ('path = "lines.csv"', 'lines.csv, row 2, column "price": "free" is not a number'),
        ('columns = { units = "Qty" }', "give either path"),
    ],
)
def test_check_says_what_is_wrong_with_the_lines(shop, table, message):
    lines = "sku,date,units,price\nP0,2024-01-01 09:00,1,free\n"
    with pytest.raises(flows.InputError, match=message):
        flows.check(shop.write(weekly(steady()), rest=f"[segments]\n{table}", lines=lines).file)
