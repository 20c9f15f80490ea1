"""One source, long or wide, becomes dated records."""

import io

import pandas as pd

from shops import warned, week, weekly


def test_an_identical_row_counts_once(shop):
    history = shop.read("sku,date,units\nA,2024-01-01,3\nA,2024-01-01,3\n")
    assert history.observations.units.tolist() == [[3]]
    assert warned(history.provenance, "row 3: repeats")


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
