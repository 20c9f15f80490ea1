"""The workspace on disk: the store, publishing a run, locks and permissions."""

import itertools
import json
import os
import shutil
import stat
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
import pytest

from backstock import flows
from backstock.pipelines.core.config import load_config
from backstock.pipelines.core.errors import DamagedError, InputError, ResourceError
from backstock.pipelines.data.history import History
from backstock.pipelines.data.sharded_history import save_in_shards
from backstock.pipelines.data.views import SalesView, TradeView
from backstock.pipelines.demand.forecast.dispersion import Dispersion
from backstock.pipelines.synthetic.retailer import write_sample
from backstock.pipelines.workspace import store
from backstock.pipelines.workspace.files import UNFINISHED, check_output
from backstock.pipelines.workspace.live import LIVE_FILES, LiveOrders, stale_live_files
from backstock.pipelines.workspace.pointer import ROLLBACKS, champion_run
from backstock.pipelines.workspace.runs import open_run, publish_run
from compat.frozen import unpack
from locks import locking
from places import FORMAT_1
from shops import COSTS, MONDAY, steady, warned, weekly

NOBODY = 65534


def test_a_history_survives_the_store(shop):
    history = shop.read(weekly(steady()), stock="sku,on_hand,due_2\nP0,3,4\n")
    loaded = store.load(History, store.save(history, shop.folder / "kept"))
    pd.testing.assert_frame_equal(loaded.sales.tidy(), history.sales.tidy())
    pd.testing.assert_frame_equal(
        loaded.inventory.orders, history.inventory.orders.reset_index(drop=True)
    )
    assert loaded.calendar == history.calendar
    assert loaded.provenance.warnings == history.provenance.warnings


def test_a_newer_or_damaged_format_gets_a_message(tmp_path):
    file = store.save(Dispersion(), tmp_path) / "structure.json"
    file.write_text(json.dumps({"format_version": store.FORMAT_VERSION + 1}))
    with pytest.raises(InputError, match="Upgrade Backstock"):
        store.load(Dispersion, tmp_path)
    malformed = ['{"format_version": 1, "value": ' + value + "}" for value in ("null", "[]", "3")]
    for text in ("{", "[]", "[" * 100_000, '{"format_version": 0, "value": {}}', *malformed):
        file.write_text(text)
        with pytest.raises(DamagedError, match="damaged"):
            store.load(Dispersion, tmp_path)


def publish(config, text, promote=True):
    with open_run(config, None) as run:
        for name in (*LIVE_FILES, "manifest.json"):
            (run.folder / name).write_text(text)
        publish_run(run, LiveOrders(MONDAY), 1, promote=promote)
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
    config = shop.write(rest="[runs]\nkeep = 1")
    left = [float("inf")]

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
        texts = [(config.root / name).read_text() for name in LIVE_FILES]
        assert set(texts) <= {"old", "new"}
        if len(set(texts)) > 1:
            assert len(stale_live_files(config)) == texts.count("old")
        for run in (champion_run(config), *config.root.glob("runs/[!.]*")):
            assert len({(run / name).read_text() for name in (*LIVE_FILES, "manifest.json")}) == 1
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


@pytest.mark.parametrize("locked", LIVE_FILES)
def test_a_locked_file_holds_back_no_other_and_fails_the_run(shop, locked):
    config = shop.write()
    publish(config, "old")
    for text in ("newer", "newest"):
        with locking(config.root / locked), pytest.raises(ResourceError, match=f"{locked} is out"):
            publish(config, text)
    found = {name: (config.root / name).read_text() for name in LIVE_FILES}
    assert found == dict.fromkeys(LIVE_FILES, "newest") | {locked: "old"}
    assert [file.read_text() for file in config.root.glob("*.new-*")] == ["newest"]
    assert (champion_run(config) / locked).read_text() == "newest"
    publish(config, "unlocked")
    assert (config.root / locked).read_text() == "unlocked"
    assert not list(config.root.glob("*.new-*"))


def test_a_locked_pointer_leaves_all_as_it_was_and_says_where_the_orders_are(shop):
    config = shop.write()
    old = publish(config, "old")
    with locking(config.root / "champion.json"), pytest.raises(InputError) as caught:
        publish(config, "new")
    (new,) = set(old.parent.iterdir()) - {old}
    assert str(new) in str(caught.value) and (new / "orders.csv").read_text() == "new"
    assert champion_run(config) == old
    assert {(config.root / name).read_text() for name in LIVE_FILES} == {"old"}


def test_an_old_run_that_is_open_is_pruned_later(shop):
    config = shop.write(rest="[runs]\nkeep = 1")
    old = [publish(config, "old", promote=False) for _ in range(2)][1]
    with locking(old):
        publish(config, "new", promote=False)
    assert old.exists() and (config.root / "orders.csv").read_text() == "new"
    publish(config, "newer", promote=False)
    assert not old.exists()


@contextmanager
def umask(mask):
    before = os.umask(mask)
    try:
        yield
    finally:
        os.umask(before)


@pytest.mark.parametrize(("mask", "mode"), [(0o022, 0o644), (0o002, 0o664), (0o077, 0o600)])
def test_every_stored_file_follows_the_umask(shop, mask, mode):
    history = shop.read(weekly(steady()))
    config = shop.write()
    with umask(mask):
        store.save(history, publish(config, "orders") / "history")
    files = [file for file in config.root.rglob("*") if file.is_file()]
    assert "arrays.safetensors" in {file.name for file in files}
    assert {file: stat.S_IMODE(file.stat().st_mode) for file in files} == dict.fromkeys(files, mode)


@contextmanager
def another_user():
    os.seteuid(NOBODY)
    try:
        yield
    finally:
        os.seteuid(0)


@pytest.fixture
def shared_config():
    """A catalog that root stored for all to read, outside pytest's private folder."""
    if os.geteuid() != 0:
        pytest.skip("only root can act as another user")
    with tempfile.TemporaryDirectory() as folder, umask(0o022):
        config = unpack(FORMAT_1 / "own_policy", Path(folder))
        for each in (config.parent, *config.parent.rglob("*")):
            each.chmod(0o755 if each.is_dir() else 0o644)
        (config.parent / "mine").mkdir()
        shutil.chown(config.parent / "mine", NOBODY)
        # Loads all that `recommend` imports, which another user may have no right to read.
        flows.recommend(config)
        yield config


def test_another_user_reads_what_is_stored_and_is_told_what_is_closed(shared_config):
    workspace = shared_config.parent / "workspace"
    (run,) = (workspace / "runs").iterdir()
    out = shared_config.parent / "mine" / "orders.csv"
    stored = store.save(Dispersion(correlation=0.5), workspace / "new")
    with another_user():
        assert store.load(Dispersion, stored).correlation == 0.5
        flows.recommend(shared_config, out=out)
        with pytest.raises(InputError, match="Permission denied"):
            flows.recommend(shared_config)
    assert out.read_bytes() == (workspace / "orders.csv").read_bytes()

    arrays = [run / part / "arrays.safetensors" for part in ("champion/policy", "footprint")]
    for closed in (*arrays, run, workspace / "champion.json", workspace):
        mode = closed.stat().st_mode
        closed.chmod(0o700)
        with another_user(), pytest.raises(InputError, match="no permission") as caught:
            flows.recommend(shared_config, out=out)
        assert str(closed) in str(caught.value) and not isinstance(caught.value, DamagedError)
        closed.chmod(mode)


def test_another_users_runs_are_neither_hidden_nor_a_traceback(shared_config):
    config = load_config(shared_config)
    shutil.chown(config.root, NOBODY)
    with another_user(), pytest.raises(InputError, match=r"runs.*no permission"):
        publish(config, "orders")
    champion_run(config).chmod(0o700)
    with another_user():
        assert warned(flows.runs(shared_config), "no permission")
    (config.root / "runs").chmod(0o700)
    with another_user(), pytest.raises(InputError, match="no permission"):
        flows.runs(shared_config)


def test_promote_mends_a_damaged_pointer_whatever_else_is_damaged(tmp_path):
    config = unpack(FORMAT_1 / "channels", tmp_path)
    newest, wanted, damaged = flows.runs(config).runs
    for file in (
        tmp_path / "workspace" / "champion.json",
        newest.run_dir / "manifest.json",
        damaged.run_dir / "champion" / "structure.json",
    ):
        file.write_text("{")
    shutil.rmtree(wanted.run_dir / "champion" / "trial")
    with pytest.raises(DamagedError, match="backstock promote RUN"):
        flows.recommend(config)
    listed = flows.runs(config)
    assert listed.runs == (wanted, damaged) and warned(listed, "champion.json is damaged")
    with pytest.raises(DamagedError, match="choose another"):
        flows.promote(damaged.run, config)
    assert warned(flows.promote(wanted.run, config), "lost its trial version")
    assert flows.recommend(config).run_dir == wanted.run_dir


def test_a_digest_follows_the_content_and_a_view_only_its_part(shop):
    def digests(sales=None, rest=COSTS, stock=3):
        history = shop.read(
            weekly(sales or steady()), rest=rest, stock=f"sku,on_hand\nP0,{stock}\n"
        )
        save_in_shards(history, shop.folder / "history")
        view = SalesView.of(shop.folder / "history")
        return [view.digest, TradeView.of(view).digest]

    def same(other):
        return [one == two for one, two in zip(digests(), other, strict=True)]

    assert same(digests(stock=9)) == [True, True]
    assert same(digests(rest=COSTS + "pack_size = 6")) == [True, False]
    assert same(digests(steady() | {"P2": [*steady()["P2"][:-1], 0]})) == [False, False]


def test_a_retrain_removes_the_scratch_of_a_killed_stage(shop):
    config = shop.write()
    scratch = config.root / "stages" / ".unfinished-scratch"
    scratch.mkdir(parents=True)
    with open_run(config, None):
        assert not scratch.exists()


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
