"""The field and the unit that a heading names."""

import pytest

from exports import TWO_PRODUCTS, unread_warnings, with_cure


@pytest.mark.slow
@pytest.mark.parametrize(
    ("heading", "value", "period", "periods"),
    [
        ("Lead time (days)", 14, "week", 2),
        ("lead_time_days", 15, "week", 3),
        ("LeadTime [d]", 3, "week", 1),
        ("Lead time (working days)", 15, "week", 3),
        ("Supplier lead time in weeks", 2, "day", 14),
        ("Lead time (months)", 2, "week", 9),
        ("Leadtime", 3, "week", 3),
    ],
)
def test_a_lead_time_is_read_in_its_headings_unit(shop, heading, value, period, periods):
    history = shop.read(TWO_PRODUCTS, period=period, products=f"sku,{heading}\nA,{value}\n")
    assert (
        with_cure(shop, "products", unread_warnings(history)).catalog.products.lead_time[0]
        == periods
    )


def test_a_missing_column_is_offered_only_one_of_its_meaning(shop):
    assert 'Did you mean "Qty on hand"?' in shop.refusal(
        TWO_PRODUCTS, stock="sku,Qty on hand\nA,1\n"
    )
    assert "Did you mean" not in shop.refusal(TWO_PRODUCTS, stock="sku,on_hand_value\nA,1\n")
