"""SIGKILL, in each stage of a retrain."""

import multiprocessing
import signal

import pytest

import doomed
from backstock import flows
from backstock.pipelines.workspace.files import UNFINISHED
from hanging import IN_PYTHON, hang
from services import is_alive, running, until
from shops import COSTS, steady, weekly

STAGES = [
    *("Reading the files", "Correcting demand for stock-outs", "Training the demand model"),
    *("Turning history into a simulator", "Training the policies"),
    *("Backtesting on held-out periods", "Refitting on all of history"),
    *("Challenging the champion", "Writing the orders", "Writing the report"),
]


def test_a_retrain_killed_in_each_stage_leaves_recommend_working_and_the_next_run_clean(
    shop, compute, prefect_api, monkeypatch, tmp_path_factory
):
    first = flows.retrain(shop.write(weekly(steady()), rest=COSTS + compute).file)
    assert len(first.seconds) == len(STAGES)
    workspace = shop.write(weekly(steady(weeks=31)), rest=COSTS + compute).root
    orders = (workspace / "orders.csv").read_bytes()
    expected = flows.recommend(shop.file, out=shop.folder / "then.csv").orders.read_bytes()

    # The slow imports are made once, in a server that forks before anything has computed.
    monkeypatch.setenv("PREFECT_API_URL", prefect_api)
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(
        ["backstock.flows.nightly", "backstock.flows.retraining", "great_expectations"]
    )
    for title in STAGES:
        process = context.Process(target=doomed.retrain_until, args=(shop.file, title))
        process.start()
        process.join()
        assert process.exitcode == -signal.SIGKILL, title
        assert [run.run_dir for run in flows.runs(shop.file).runs] == [first.run_dir]
        assert (workspace / "orders.csv").read_bytes() == orders
        assert (
            flows.recommend(shop.file, out=shop.folder / "now.csv").orders.read_bytes() == expected
        )

    after = flows.retrain(shop.file)
    assert len(after.reused) == 6 and not list(workspace.rglob(UNFINISHED + "*"))
    fresh = tmp_path_factory.mktemp("fresh")
    shop.file.write_text(f'workspace = "{fresh}"\n{shop.file.read_text()}')
    assert flows.retrain(shop.file).policies == after.policies


def test_a_second_retrain_is_refused_and_a_killed_one_leaves_no_process(shop):
    config = hang(shop, IN_PYTHON, COSTS, minutes=60)
    with running(["backstock", "retrain"], shop.folder) as process:
        until((shop.folder / "hung").exists)
        members = process.children(recursive=True)
        with pytest.raises(flows.InputError, match="another retrain is running"):
            flows.retrain(config.file)
        assert any("backstock.tasks.embedded_process" in member.cmdline() for member in members)
        process.kill()
        process.wait()
        until(lambda: not any(map(is_alive, members)), 60)


def test_local_workers_end_with_a_killed_run_even_in_the_middle_of_a_job(shop):
    shop.write()
    script = """
import time
from pathlib import Path
from backstock.pipelines.core.config import load_config
from backstock.tasks.cluster import Cluster

cluster = Cluster(load_config(Path("backstock.toml")))
cluster.map(lambda mark: (mark.touch(), time.sleep(3600)), [Path("busy")])
"""
    with running(["python", "-c", script], shop.folder) as process:
        until((shop.folder / "busy").exists)
        workers = process.children(recursive=True)
        process.kill()
        process.wait()
        until(lambda: not any(map(is_alive, workers)), 60)
    assert workers
