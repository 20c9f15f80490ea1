"""Over random combinations of keys and tables, `check` agrees with a plain count."""

import random
from collections import Counter

import pytest
from tests.support.shops import reconciled, week

SKUS = ("A", "B", "C", "KIT")
PARTS = {"A": 2, "B": 1}
SIZES = {"Each": 1, "Dozen": 12, "Case": 6}
UOM = 'uom_sizes = { Case = 6 }\nblanks = ["-"]\n'
WEEKS = 8


class RandomShop:
    """Writes each table, and counts in plain Python what it should come to."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.has_bundles = self.chance(0.5)
        self.labels = list(SIZES) if self.chance(0.6) else ["Each"]

    def chance(self, share):
        return self.random.random() < share

    def parts(self, sku):
        return PARTS if self.has_bundles and sku == "KIT" else {sku: 1}

    def line(self):
        label = self.random.choice(self.labels)
        quantity = self.random.randint(1, 40)
        return quantity, label, quantity * SIZES[label]

    def sales(self, sold, stop=WEEKS):
        """Return order lines and their keys, and add their units to `sold`, by sku and week."""
        carries = self.chance(0.5)
        rows = ["date,Status,Type,sku,units,uom,revenue"]
        for number in range(WEEKS):
            for status in ("Paid", self.random.choice(["Paid", "Cancelled"])):
                for position, sku in enumerate(SKUS):
                    quantity, label, units = self.line()
                    is_refund = self.chance(0.15)
                    order = "," if carries and position else f"{week(number)},{status}"
                    kind = "Refund" if is_refund else "Sale"
                    sign = "-" if is_refund and self.chance(0.5) else ""
                    rows.append(f"{order},{kind},{sku},{sign}{quantity},{label},{3 * units}")
                    for part, count in self.parts(sku).items():
                        if status == "Paid" and number < stop:
                            sold[part, number] += count * (-units if is_refund else units)
            if self.chance(0.3):
                rows.append(self.random.choice([",,,Subtotal,99,,", f"{week(number)},Paid,,,1,,"]))
        keys = f"lines = true\n{UOM}" + ('carry = ["date", "Status"]\n' if carries else "")
        if self.chance(0.5):
            keys += 'drop = { Status = ["cancelled"] }\nrefunds = { Type = ["refund"] }\n'
        return "\n".join(rows), keys

    def wide_sales(self, sold):
        rows = [",".join(["sku", "Type", "uom", *(str(week(n)) for n in range(WEEKS))])]
        for sku, kind in [("A", "Sale"), ("KIT", "Sale"), ("C", "Refund")]:
            label = self.random.choice(self.labels)
            cells = [self.random.randint(0, 9) for _ in range(WEEKS)]
            rows.append(",".join(map(str, [sku, kind, label, *cells])))
            size = SIZES[label] * (-1 if kind == "Refund" else 1)
            for part, count in self.parts(sku).items():
                sold.update({(part, n): count * size * cell for n, cell in enumerate(cells)})
        return "\n".join(rows), f'wide = "units"\nadds = true\n{UOM}'

    def stock(self):
        """Return lots of stock, and the units that are on hand and incoming."""
        rows = ["sku,on_hand,committed,on_order,uom"]
        free = Counter()
        incoming = 0
        for sku in [*SKUS, *self.random.choices(SKUS, k=3)]:
            quantity, label, units = self.line()
            committed = self.random.choice([0, 0, 30])
            ordered = self.random.choice([0, 5])
            rows.append(f"{sku},{quantity},{committed or '-'},{ordered},{label}")
            incoming += ordered * SIZES[label] * sum(self.parts(sku).values())
            if sku in self.parts(sku):
                free[sku] += units - committed * SIZES[label]
        return "\n".join([*rows, "Grand Total,999,,,"]), (+free).total(), incoming

    def purchase_orders(self):
        rows = ["sku,quantity,uom,received_quantity,ordered,due,Status"]
        still_to_come = 0
        for number, sku in enumerate(self.random.choices(SKUS, k=8)):
            quantity, label, _ = self.line()
            status = self.random.choice(["Open", "Cancelled", "Closed"]) if number else "Open"
            received = self.random.choice([0, quantity // 2, quantity]) if number else 0
            rows.append(f"{sku},{quantity},{label},{received},{week(6)},{week(9)},{status}")
            if status == "Open":
                units = (quantity - received) * SIZES[label]
                still_to_come += units * sum(self.parts(sku).values())
        return "\n".join(rows), still_to_come


@pytest.mark.parametrize("seed", range(8))
def test_sold_on_hand_and_on_order_are_all_explained(shop, seed):
    made = RandomShop(seed)
    sold = Counter()
    tables = {}
    has_two_sources = made.chance(0.5)
    stop = 5 if has_two_sources and made.chance(0.5) else WEEKS
    sales, source = made.sales(sold, stop)
    if has_two_sources:
        tables["more"], keys = made.wide_sales(sold) if made.chance(0.5) else made.sales(sold)
        adds = "" if "adds" in keys else "adds = true"
        source += f'before = "{week(stop)}"\n[[history]]\npath = "more.csv"\n{keys}{adds}\n'
    stock, on_hand, on_order = made.stock()
    (shop.folder / "lots.csv").write_text(stock)
    rest = f'[stock]\npath = "lots.csv"\nlines = true\n{UOM}'
    if made.chance(0.5):
        tables["orders"], on_order = made.purchase_orders()
        rest += f'[purchase_orders]\npath = "orders.csv"\n{UOM}'
    if made.has_bundles:
        tables["bundles"] = "bundle,sku,quantity\nKIT,A,2\nKIT,B,1"
    shop.write(sales, source, rest, **tables)

    summary = reconciled(shop)
    assert summary.units == (+sold).total()
    assert summary.on_hand == on_hand
    assert summary.on_order == on_order
    if made.chance(0.3):
        past = sum(units for (_, number), units in (+sold).items() if number < 4)
        assert reconciled(shop, week(4)).units == past
