"""A config that `init` drafted leads to orders without being edited."""

from datetime import timedelta

import pandas as pd

from backstock import flows
from exports import run_init
from shops import MONDAY, warned


def test_daily_exports_of_order_lines_lead_to_orders_with_a_warning_on_the_guesses(shop, compute):
    files = {}
    for day in (MONDAY + timedelta(number) for number in range(84)):
        lines = "".join(
            f"7;00{n % 2};{day:%d.%m.%Y} 09:30;{n + 1};{2 + n % 2},50\n" for n in range(4)
        )
        files[f"orders/export_{day:%Y%m%d}.csv"] = (
            "Till report\nInvoiceNo;Item No.;InvoiceDate;Qty;Unit Price (EUR)\n" + lines
        )
    files["Stock.csv"] = "Item No.,Quantity,Vendor,Case Pack,Lead time (days)\n000,9,Acme,6,14\n"
    files["notes.txt"] = "Call the bank\n"
    summary, config = run_init(shop, files)
    assert config["period"] == "week"
    assert "lead_time" not in config["products"]["columns"]
    assert [(source["path"], source["lines"]) for source in config["history"]] == [
        ("orders/export_[0-9]*.csv", True)
    ]
    assert config["stock"]["columns"]["on_hand"] == "Quantity"
    assert summary.to_confirm == ("lead_time", "margin", "holding_rate", "stockout_cost")
    assert any("notes.txt" in guess for guess in summary.guesses)

    shop.file.write_text(shop.file.read_text() + compute)
    run = flows.retrain(shop.file)
    orders = pd.read_csv(run.run_dir / "orders.csv", dtype={"sku": str}).set_index("sku")
    assert warned(run, "still guesses: lead_time, margin")
    assert orders.order_quantity["000"] % 6 == 0
    assert orders.order_quantity.between(28, 70).all()
    assert orders.unit_cost.tolist() == [1.75, 2.45]
