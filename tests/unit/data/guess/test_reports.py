"""`init` finds how a pivot or a grouped report lays out its labels."""

import pytest

from exports import run_init
from shops import week

WEEKS = ",".join(str(week(n)) for n in range(3))


def grouped(title, headings, groups):
    """Return a report with a heading row for each group, and then a row a week for each text."""
    lines = [title, f",Date,{headings}"]
    for label, texts in groups.items():
        rows = [f",{week(n)},{text},{n + 1}" for n in range(4) for text in texts]
        lines += [f"{label},,,", *rows, f"Total for {label},,,{10 * len(texts)}"]
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    ("content", "carry", "columns"),
    [
        (
            f"Store,Product,{WEEKS}\nN,Mug,1,2,3\n,Cup,2,2,2\nN Total,,3,4,5\nS,Mug,4,1,1\n",
            ["Store"],
            {"sku": "Product", "location": "Store"},
        ),
        (
            f"Product,Store,{WEEKS}\nMug,N,1,2,3\n,S,2,2,2\nCup,N,4,1,1\n,S,7,1,2\n",
            ["Product"],
            {"sku": "Product", "location": "Store"},
        ),
        (
            "Sum of Qty,Column Labels\n,2024,,\nRow Labels,Jan,Feb,Mar\nMug,1,2,3\nCup,4,1,1\n",
            None,
            {"sku": "Row Labels"},
        ),
        (
            grouped("Sales", "Memo/Description,Qty", {"Mug": ["Blue"], "Cup": [""]}),
            ["column 1"],
            {"sku": "column 1", "location": None},
        ),
        (
            grouped("Sales", "Product,Qty", {"North": ["Mug", "Cup"], "South": ["Mug", "Cup"]}),
            ["column 1"],
            {"sku": "Product", "location": "column 1"},
        ),
        (
            grouped("Sales by customer", "Product,Qty", {"Aa": ["Mug"], "Bb": ["Mug"]}),
            ["column 1"],
            {"sku": "Product", "location": None},
        ),
        (
            f"Product,Name,{WEEKS}\nA1,Mug,1,2,3\n,Cup,2,2,2\nA3,Hoe,4,1,1\nA4,Saw,7,1,2\n",
            None,
            {"location": None},
        ),
    ],
    ids=["stores", "products", "years", "memos", "places", "customers", "a gap"],
)
def test_the_layout_of_a_report(shop, content, carry, columns):
    summary, config = run_init(shop, {"sales.csv": content})
    source = config["history"][0]
    may_be_customers = columns.get("location") == "column 1"
    assert ("columns.location of sales.csv" in summary.open_choices) == may_be_customers
    assert source.get("carry") == carry
    assert {field: source["columns"].get(field) for field in columns} == columns


def test_a_total_row_changes_no_guess(shop):
    rows = "".join(
        f"Mug,{store},{week(n)},{n + 2},{n % 2}\n" for n in range(4) for store in ("North", "South")
    )
    files = {
        "sales.csv": f"sku,location,date,units,in_stock\n{rows}Total,,,28,4\n",
        "stock.csv": "sku,location,on_hand\nMug,North,5\nMug,South,7\nTotal,,12\n",
    }
    config = run_init(shop, files)[1]
    assert config["history"][0]["columns"]["in_stock"] == "in_stock"
    assert config["stock"]["columns"]["location"] == "location"


@pytest.mark.parametrize(("count", "mark"), [("1.015", ","), ("1,015", ".")])
def test_three_digits_after_a_mark_are_guessed_to_be_thousands(shop, count, mark):
    sales = f"sku;date;units\nMug;{week(0)};{count}\nMug;{week(1)};980\nMug;{week(2)};950\n"
    assert run_init(shop, {"sales.csv": sales})[1]["history"][0]["decimal"] == mark
