"""A config that takes money for units, or a line's total for a price, is warned of."""

from shops import week


def sales(header, row):
    return f"sku,date,{header}\n" + "".join(f"A,{week(n)},{row(n % 3 + 1)}\n" for n in range(8))


def notes(history):
    return " ".join(history.provenance.warnings)


def test_money_as_units(shop):
    text = sales("Sales,Order Quantity", lambda units: f"{12.99 * units:.2f},{units}")
    message = notes(shop.read(text, 'columns = { units = "Sales" }'))
    assert '"Sales" is read as units, but looks like money' in message
    assert 'columns = { units = "Order Quantity" }' in message
    dollars = sales("Sold", lambda units: f"${13 * units}")
    assert "looks like money" in notes(shop.read(dollars, 'columns = { units = "Sold" }'))


def test_goods_sold_by_weight_are_not_money(shop):
    text = sales("Sales", lambda units: f"{1.27 * units:.2f}")
    assert "money" not in notes(shop.read(text, 'columns = { units = "Sales" }'))


def test_a_lines_total_as_the_price(shop):
    text = sales("units,Paid,Each", lambda units: f"{units},{12 * units},{13 - units}")
    message = notes(shop.read(text, 'columns = { price = "Paid" }'))
    assert 'columns = { price = "", revenue = "Paid" }' in message
    cured = shop.read(text, 'columns = { price = "", revenue = "Paid" }')
    assert (cured.observations.price == 12).all()
    assert "in step" not in notes(shop.read(text, 'columns = { price = "Each" }'))


def test_a_wide_export_raises_no_false_alarm(shop):
    header = "units,Sales Channel,Price Point Name,Shipping Price,Promotion,Ship Country,Available"
    text = sales(header, lambda units: f"{units},Till {units},Regular,4.90,SPRING,DE,soon")
    assert "is not read" not in notes(shop.read(text))


def test_a_channel_column_of_other_labels_is_added_up(shop):
    rows = "".join(f"A,{week(n)},2,{till}\n" for n in range(4) for till in ("Till 1", "Till 2", ""))
    history = shop.read(f"sku,date,units,Channel\n{rows}")
    assert (history.observations.units == 6).all()
