"""Seeded exports with many odd things in them, for comparing two ways of reading the same files."""

import gzip
import io
from datetime import date, timedelta

import numpy as np
import pandas as pd

START = date(2024, 1, 1)
_FAULTS = [
    ("units", "12 pcs"),
    ("units", "1e15"),
    ("date", "soon"),
    ("date", ""),
    ("date", "2019-01-07"),
    ("sku", ""),
    ("location", ""),
    ("promo", "-1"),
    ("price", "2,5"),
    ("channel", "fax"),
]


def write_untidy(folder, seed):
    """Write a shop's files and config. Return the config's path, and an --as-of or None.

    Every fourth shop has faults that are refused, several of a kind and of several kinds.
    """
    generator = np.random.default_rng(seed)

    def chance(probability):
        return generator.random() < probability

    sales = _sales(generator, daily=chance(0.25), channels=chance(0.35))
    config = ['period = "week"', "[[history]]", 'path = "sales*"']
    if chance(0.25):
        config.append("lines = true")
        sales = pd.concat([sales, sales.sample(40, random_state=seed)])
    elif chance(0.4):
        sales = pd.concat([sales, sales.sample(5, random_state=seed)])
    order = generator.choice(["sku", "date", "none"])
    sales = sales.sample(frac=1, random_state=seed)
    sales = sales if order == "none" else sales.sort_values(order, kind="stable")
    sales = sales.reset_index(drop=True)
    if seed % 4 == 3:
        for fault in generator.choice(len(_FAULTS), 2):
            column, text = _FAULTS[fault]
            if column in sales:
                sales.loc[generator.choice(len(sales), 3), column] = text
    elif "lines = true" not in config and chance(0.2):
        config.append('wide = "units"')
        keys = [key for key in ("sku", "location", "channel") if key in sales]
        sales = sales.drop_duplicates([*keys, "date"])
        sales = sales.pivot(index=keys, columns="date", values="units").fillna("").reset_index()
    files = np.array_split(np.arange(len(sales)), generator.choice([1, 3]))
    style = _style(generator)
    for number, rows in enumerate(files):
        _write(folder / f"sales{number}", sales.iloc[rows], style)

    skus = [f"P{number}é" for number in range(8)]
    if chance(0.5):
        config += ["[[history]]", 'path = "costs"']
        costs = {"sku": [*skus[:6], "p6é", "gone"], "date": str(START + timedelta(70))}
        _write(folder / "costs", pd.DataFrame(costs).assign(unit_cost="1.5"), _style(generator))
    config += ["[products]", 'path = "products"', "[purchase_orders]", 'path = "orders"']
    products = pd.DataFrame({"sku": skus[:7], "category": list("ABABCAB"), "lead_time": "1"})
    products["supplier"] = generator.choice(["", "Acme", "Bolt"], 7)
    _write(folder / "products", products, _style(generator))
    _write(folder / "orders", _orders(generator, skus), _style(generator))
    if chance(0.5):
        config += ["[stock]", 'path = "stock"']
        stock = pd.DataFrame({"sku": [*skus[:5], "new"], "location": "North", "on_hand": "4"})
        _write(folder / "stock", stock, _style(generator))
    config += ["[defaults]", "margin = 0.3", "holding_rate = 0.2"]
    (folder / "backstock.toml").write_text("\n".join(config))
    return folder / "backstock.toml", START + timedelta(weeks=13) if chance(0.25) else None


def _sales(generator, daily, channels):
    """Return 18 weeks of 8 products at 2 stores as text, with plans, gaps, strays and freaks."""
    days = range(126) if daily else range(0, 126, 7)
    levels = {"sku": range(4 if daily else 8), "location": ["North", "South"], "day": days}
    if channels:
        levels["channel"] = ["web", "store"]
    sales = pd.MultiIndex.from_product(levels.values(), names=list(levels)).to_frame(index=False)
    rows = len(sales)
    units = generator.poisson(20, rows)
    units[generator.choice(rows, 6)] = [-30, -500, 400, 900, 40_000, 90_000]
    on_hand = generator.integers(-1, 9, rows)
    if channels and generator.random() < 0.5:
        on_hand = np.repeat(on_hand[::2], 2)
    sales = sales.assign(
        units=units.astype(str),
        price=generator.choice(["2.5", "2.75", "3"], rows),
        promo=generator.choice(["0", "0", "", "1"], rows),
        on_hand=np.where(sales.sku == 1, "", on_hand.astype(str)),
        views=np.where(sales.sku == generator.integers(16), "50", ""),
        remark=generator.choice(["", 'a 5" nail', "two\nlines", '"', "x,y;z"], rows),
    )
    sales.loc[generator.integers(rows), "price"] = generator.choice(["$2.5", "2.125", "2.5"])
    plans = sales[(sales.day == 0) & (sales.sku < generator.integers(6))]
    plans = plans.assign(day=133, units="", on_hand="", views="", promo="1")
    strays = sales[sales.day == 0][: generator.integers(2)].assign(day=161)
    is_gap = (sales.location == "South") & sales.day.between(56, generator.integers(50, 110))
    sales = pd.concat([sales[~is_gap & (generator.random(rows) > 0.03)], plans, strays])
    form = generator.choice(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y"])
    dates = [f"{START + timedelta(day):{form}}" for day in sales.pop("day")]
    return sales.assign(sku=[f"P{number}é" for number in sales.sku], date=dates)


def _orders(generator, skus):
    """Return purchase orders as text: open, late, misdated, misspelt, and for unknown products."""
    rows = 120
    ordered = generator.integers(0, 125, rows)
    taken = generator.choice([7, 7, 7, 8, 9, 14, -3, 110], rows, p=[0.16] * 6 + [0.02] * 2)

    def dates(days):
        return np.array([str(START + timedelta(int(day))) for day in days], object)

    orders = pd.DataFrame(
        {
            "sku": generator.choice([*skus, "p0é", "unknown"], rows),
            "location": generator.choice(["North", "South"], rows),
            "supplier": generator.choice(["", "Acme", "Cog"], rows),
            "quantity": generator.integers(0, 4, rows).astype(str),
            "received_quantity": generator.choice(["", "1"], rows),
            "ordered": np.where(generator.random(rows) < 0.1, "", dates(ordered)),
            "due": dates(ordered + 7),
            "received": dates(ordered + taken),
        }
    )
    for text in ("", "", "open", "1900-01-01"):
        orders.loc[generator.choice(rows, 4), "received"] = text
    return orders


def _style(generator):
    return {
        "format": generator.choice(["csv", "csv", "gzip", "parquet"]),
        "encoding": generator.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
        "separator": generator.choice([",", ";"]),
        "line_end": generator.choice(["\n", "\r\n"]),
        "total": generator.random() < 0.5,
    }


def _write(file, table, style):
    """Write a table of text in a style. As Parquet, its whole numbers have a type."""
    if style["format"] == "parquet":
        typed = {
            name: pd.to_numeric(column.mask(column == "")).astype("Int64")
            for name, column in table.astype("str").items()
            if column.str.fullmatch(r"-?\d*").all()
        }
        table.assign(**typed).to_parquet(file, index=False, row_group_size=50)
        return
    if style["separator"] == ";" and "price" in table:
        table = table.assign(price=table.price.str.replace(".", ","))
    text = io.StringIO()
    table.to_csv(text, index=False, sep=style["separator"], lineterminator=style["line_end"])
    if style["total"]:
        blanks = style["separator"] * (table.shape[1] - 1)
        text.write(style["line_end"].join(["", f"Total{blanks}", "Sum", blanks, ""]))
    content = text.getvalue().encode(style["encoding"])
    file.write_bytes(gzip.compress(content, mtime=0) if style["format"] == "gzip" else content)
