"""One workspace, night after night."""

import resource
import shutil

import pytest

from backstock import flows
from backstock.pipelines.workspace.files import UNFINISHED
from locks import locking
from services import web_server
from shops import COSTS, files_of, steady, warned, week, weekly

TRAINING = ("train_policies", "backtest", "refit_champion")
ALL_REUSABLE = ("correct_demand", "train_demand_model", "build_scenarios", *TRAINING)


@pytest.fixture
def night(shop, compute):
    """A function that writes the shop's files, and retrains on them."""

    def night(sales=None, rest="", stock=0, as_of=None, candidates='["myopic"]'):
        rest = f"{COSTS}{rest}\n{compute}[policies]\ncandidates = {candidates}"
        shop.write(weekly(sales or steady()), rest=rest, stock=f"sku,on_hand\nP0,{stock}\n")
        return flows.retrain(shop.file, as_of)

    return night


def test_a_rerun_reuses_just_the_stages_whose_inputs_are_unchanged(shop, night):
    first = night()
    again = night()
    assert (first.reused, again.reused) == ((), ALL_REUSABLE)
    assert (again.policies, again.warnings) == (first.policies, first.warnings)
    assert first.decision.promoted and "earned the same" in again.decision.reason

    stocked = night(stock=500)
    assert stocked.reused == ALL_REUSABLE and stocked.units_ordered < first.units_ordered
    assert night(rest="pack_size = 6").reused == ALL_REUSABLE[:2]

    (shop.folder / "workspace" / "stages" / "correct_demand" / "demand.parquet").write_text("")
    assert night(rest="pack_size = 6").reused == ALL_REUSABLE[1:]
    assert night(steady(seed=1), "pack_size = 6").reused == ()


def test_the_champion_through_challenges_a_rollback_and_a_look_back(shop, night, full_tuning):
    def champion():
        return flows.runs(shop.file).champion

    def orders():
        return (shop.folder / "workspace" / "orders.csv").read_bytes()

    # Tuned to a stock-out that costs nothing, it is far too lean once that costs a lot.
    sales = steady(24, 40)
    cheap = "sku,stockout_cost\n" + "".join(f"P{n},0.01\n" for n in range(24))
    (shop.folder / "cheap.csv").write_text(cheap)
    lean = night(sales, '[products]\npath = "cheap.csv"', candidates='["cover"]')
    better = night(sales, candidates='["cover"]')
    assert better.decision.promoted and better.decision.evidence.low > 0
    assert (better.decision.incumbent, champion()) == (lean.run_dir.name, better.run_dir.name)
    assert warned(better, "the last orders for the same period")

    assert flows.rollback(shop.file).run == champion() == lean.run_dir.name
    held = night(sales, candidates='["cover"]')
    assert "chosen by hand" in held.decision.reason and champion() == lean.run_dir.name
    assert held.units_ordered == flows.recommend(shop.file).units_ordered < better.units_ordered

    before = orders()
    past = night(sales, as_of=week(20), candidates='["cover"]')
    assert not past.decision.promoted and not warned(past, "hindsight")
    assert (orders(), champion()) == (before, lean.run_dir.name)

    assert flows.promote(held.run_dir, shop.file).previous == lean.run_dir.name
    assert flows.recommend(shop.file).units_ordered == better.units_ordered
    assert "no longer a candidate" in night(sales).decision.reason


def test_a_retrain_mends_all_that_is_damaged_and_that_run_cannot_be_promoted(shop, night):
    damaged = night().run_dir
    for file in files_of(shop.folder / "workspace"):
        if file.name != "champion.json":
            file.write_text("")
    assert warned(flows.check(shop.file), "footprint is missing or damaged")
    mended = night()
    assert "damaged" in mended.decision.reason and warned(mended, "was not compared")
    assert not warned(flows.check(shop.file), "footprint")
    with pytest.raises(flows.InputError, match="damaged"):
        flows.promote(damaged.name, shop.file)
    assert flows.recommend(shop.file).run_dir != damaged


def test_by_hand_a_champion_that_does_not_load_waits_for_promote(shop, night):
    by_hand = '[runs]\npromote = "by_hand"\nkeep = 1'
    workspace = shop.folder / "workspace"
    first = night(rest=by_hand).run_dir
    shutil.rmtree(first / "champion" / "trial")
    with locking(workspace / "orders.xlsx"), pytest.raises(flows.ResourceError, match="xlsx is"):
        night(rest=by_hand, stock=5)
    kept = flows.runs(shop.file).runs[0]
    assert "trial version is missing" in kept.decision and not kept.is_champion
    orders = (workspace / "orders.csv").read_bytes()
    assert orders == (kept.run_dir / "orders.csv").read_bytes()
    assert orders != (first / "orders.csv").read_bytes()

    (first / "champion" / "policy" / "structure.json").write_text("")
    with pytest.raises(flows.InputError, match="it was not replaced"):
        night(rest=by_hand, stock=500)
    assert flows.runs(shop.file).champion == first.name
    (workspace / "champion.json").unlink()
    with pytest.raises(flows.InputError, match="json is missing") as caught:
        night(rest=by_hand, stock=500)
    listed = flows.runs(shop.file)
    assert listed.champion is None and first.exists()
    assert (workspace / "orders.csv").read_bytes() == orders

    newest = listed.runs[0]
    assert f"backstock promote {newest.run}" in str(caught.value)
    flows.promote(newest.run, shop.file)
    assert flows.recommend(shop.file).units_ordered == newest.units_ordered < kept.units_ordered


def test_a_transient_error_is_retried_and_bad_input_is_not_but_is_posted(
    shop, compute, monkeypatch, caplog
):
    caplog.set_level("INFO", logger="backstock")
    sales = (200, weekly(steady()).encode())
    answers = [(503, b"")] + [sales] * 9
    with web_server(answers) as (url, posted):
        monkeypatch.setenv("BACKSTOCK_WEBHOOK_URL", f"{url}/hook")
        config = f'period = "week"\n[[history]]\npath = "{url}/sales.csv"\n{COSTS}{compute}'
        shop.file.write_text(config)
        assert flows.retrain(shop.file).series == 3 and posted == []
        answers[:] = [(404, b"")] * 20
        with pytest.raises(flows.InputError, match="cannot be fetched"):
            flows.retrain(shop.file)
    assert caplog.text.count("Trying again") == 1
    (notice,) = posted
    assert notice["state"] == "Failed" and "sales.csv: cannot be fetched" in notice["text"]


@pytest.mark.parametrize("room", [1_000, 1_000_000], ids=["early", "at the report"])
def test_a_full_disk_is_told_in_words_and_changes_nothing(shop, night, room):
    """The system refuses to write any file past `room` bytes, as it would on a full disk."""
    night()
    workspace = shop.folder / "workspace"
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)

    def lasting_files():
        files = files_of(workspace)
        return {file: content for file, content in files.items() if "stages" not in file.parts}

    before = lasting_files()
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        with pytest.raises(flows.ResourceError, match="no room to write"):
            flows.retrain(shop.file)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert lasting_files() == before and not list(workspace.rglob(UNFINISHED + "*"))
    assert night().reused == ALL_REUSABLE
