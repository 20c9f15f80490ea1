import json

import pandas as pd
import pytest

from backstock.pipelines import store
from backstock.pipelines.errors import InputError
from backstock.pipelines.forecast.spread import Spread
from backstock.pipelines.ingest.history import History
from backstock.pipelines.sample.retailer import write_sample
from backstock.pipelines.workspace import champion_run, check_output, open_run, publish_run
from shops import steady, weekly


def test_a_history_survives_the_store(shop):
    history = shop.read(weekly(steady()), stock="sku,on_hand,due_2\nP0,3,4\n")
    loaded = store.load(History, store.save(history, shop.folder / "kept"))
    pd.testing.assert_frame_equal(loaded.tidy(), history.tidy())
    pd.testing.assert_frame_equal(loaded.orders, history.orders.reset_index(drop=True))
    assert (loaded.calendar, loaded.warnings) == (history.calendar, history.warnings)


def test_a_newer_or_damaged_format_gets_a_message(tmp_path):
    file = store.save(Spread(), tmp_path) / "structure.json"
    file.write_text(json.dumps({"format_version": store.FORMAT_VERSION + 1}))
    with pytest.raises(InputError, match="Upgrade Backstock"):
        store.load(Spread, tmp_path)
    file.write_text("{")
    with pytest.raises(InputError, match="damaged"):
        store.load(Spread, tmp_path)


def test_a_failed_run_leaves_the_champion_and_its_orders(shop):
    config = shop.write()
    with open_run(config, None) as good:
        for name in ("orders.csv", "orders.xlsx"):
            (good.folder / name).write_text("good")
        publish_run(good)
    with pytest.raises(ZeroDivisionError), open_run(config, None) as bad:
        (bad.folder / "orders.csv").write_text(str(1 / 0))
    assert list(good.published.parent.iterdir()) == [champion_run(config)] == [good.published]
    assert (shop.folder / "workspace" / "orders.csv").read_text() == "good"


def test_one_retrain_at_a_time(shop):
    config = shop.write()
    refused = pytest.raises(InputError, match="another retrain")
    with open_run(config, None), refused, open_run(config, None):
        pass


def test_an_output_never_replaces_an_input(shop):
    with pytest.raises(InputError, match="is an input"):
        check_output(shop.write(), shop.folder / "sales.csv", (".csv",))


def test_the_demo_never_replaces_a_users_file(tmp_path):
    (tmp_path / "sales.csv").write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        write_sample(tmp_path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]
