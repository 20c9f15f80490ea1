"""Numbers whose marks can be read in two ways."""


def test_a_mark_that_may_be_decimal_or_thousands_is_asked_for(shop):
    content = "sku;date;units\nA;2024-01-01;1.234\n"
    assert "decimal =" in shop.refusal(content)
    assert shop.read(content, 'decimal = ","').observations.units.tolist() == [[1234]]
