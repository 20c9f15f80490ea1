import itertools
import json
import os
from contextlib import suppress

import pandas as pd
import pytest

from backstock.pipelines import store
from backstock.pipelines.errors import InputError
from backstock.pipelines.forecast.spread import Spread
from backstock.pipelines.ingest.history import History
from backstock.pipelines.ingest.views import view_of
from backstock.pipelines.sample.retailer import write_sample
from backstock.pipelines.workspace.files import UNFINISHED, check_output
from backstock.pipelines.workspace.pointer import ROLLBACKS, champion_run
from backstock.pipelines.workspace.runs import LATEST, open_run, publish_run
from shops import COSTS, MONDAY, steady, weekly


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


def publish(config, text, promote=True):
    with open_run(config, None) as run:
        for name in (*LATEST, "manifest.json"):
            (run.folder / name).write_text(text)
        publish_run(run, MONDAY, 1, promote=promote)
    return run.published


def test_a_failed_run_leaves_the_champion_and_its_orders(shop):
    config = shop.write()
    good = publish(config, "good")
    with pytest.raises(ZeroDivisionError), open_run(config, None) as bad:
        (bad.folder / "orders.csv").write_text(str(1 / 0))
    assert list(good.parent.iterdir()) == [champion_run(config)] == [good]
    assert (config.root / "orders.csv").read_text() == "good"


class Killed(BaseException):
    pass


def test_publishing_can_be_cut_off_before_any_step_on_the_disk(shop, monkeypatch):
    """From the cut on, nothing more reaches the disk, as after a kill."""
    config, left = shop.write(rest="[runs]\nkeep = 1"), [float("inf")]

    def mortal(call):
        def cut(*args, **named):
            left[0] -= 1
            if left[0] < 0:
                raise Killed
            return call(*args, **named)

        return cut

    for name in ("rename", "replace", "fsync", "unlink", "rmdir", "mkdir"):
        monkeypatch.setattr(os, name, mortal(getattr(os, name)))
    for steps in itertools.count():
        left[0] = float("inf")
        publish(config, "old")
        assert not list(config.root.rglob(UNFINISHED + "*"))
        left[0] = steps
        with suppress(Killed):
            publish(config, "new")
        assert all((config.root / name).read_text() in ("old", "new") for name in LATEST)
        for run in (champion_run(config), *config.root.glob("runs/[!.]*")):
            assert len({(run / name).read_text() for name in (*LATEST, "manifest.json")}) == 1
        if left[0] >= 0:
            break
    assert steps > 20 and (config.root / "orders.csv").read_text() == "new"


def test_pruning_keeps_the_newest_runs_the_champions_and_what_is_not_ours(shop):
    config = shop.write(rest="[runs]\nkeep = 2")
    champions = [publish(config, "champion") for _ in range(ROLLBACKS + 2)]
    (mine := config.root / "runs" / "0-my-notes").mkdir()
    others = [publish(config, "challenger", promote=False) for _ in range(4)]
    assert sorted(mine.parent.iterdir()) == [mine, *champions[1:], *others[-2:]]
    assert champion_run(config) == champions[-1]


def test_a_digest_follows_the_content_and_a_view_only_its_part(shop):
    def digests(sales=None, rest=COSTS, stock=3):
        history = shop.read(
            weekly(sales or steady()), rest=rest, stock=f"sku,on_hand\nP0,{stock}\n"
        )
        return [view_of(history, shop.folder, part).digest for part in ("sales", "trade")]

    def same(other):
        return [one == two for one, two in zip(digests(), other, strict=True)]

    assert same(digests(stock=9)) == [True, True]
    assert same(digests(rest=COSTS + "pack_size = 6")) == [True, False]
    assert same(digests(steady() | {"P2": [*steady()["P2"][:-1], 0]})) == [False, False]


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
