"""Runs that hang, and Ctrl-C."""

import os
import signal
import time
from pathlib import Path

import pytest
from distributed import Client
from prefect import flow, get_client

from backstock import flows
from backstock.flows import deploying
from backstock.tasks.cluster import Cluster
from backstock.tasks.time_limit import watchdog
from hanging import IN_C, IN_PYTHON, hang
from services import is_alive, running, until, web_server
from shops import COSTS, steady, week, weekly


def test_a_hang_fails_the_run_once_and_leaves_the_orders_and_no_lock(shop, compute, monkeypatch):
    rest = f'{COSTS}{compute}[policies]\ncandidates = ["myopic"]\n'
    first = flows.retrain(shop.write(weekly(steady()), rest=rest).file)
    orders = (shop.folder / "workspace" / "orders.csv").read_bytes()
    hang(shop, IN_PYTHON, COSTS)
    with web_server() as (url, posted):
        monkeypatch.setenv("BACKSTOCK_WEBHOOK_URL", url)
        for run, stage in ((flows.retrain, "Reading the files"), (deploying.recommend, "Writing")):
            with pytest.raises(flows.ResourceError, match=f'0.04 minutes, in the stage "{stage}'):
                run(shop.file)
    assert [(told["flow"], told["state"]) for told in posted] == [
        ("retrain", "Failed"),
        ("recommend", "Failed"),
    ]
    assert "raise [runs] timeout_minutes" in posted[0]["text"]
    assert (shop.folder / "workspace" / "orders.csv").read_bytes() == orders
    shop.write(rest=rest)
    assert flows.promote(first.run_dir, shop.file).run == first.run_dir.name


def test_a_backfill_that_hangs_in_c_is_killed_and_reported_once(shop, backstock):
    shop.write(weekly(steady()))
    hang(shop, IN_C, COSTS)
    words = ["backfill", "--start", str(week(20)), "--end", str(week(29))]
    with web_server() as (url, posted):
        done = backstock(shop, *words, grace=1, BACKSTOCK_WEBHOOK_URL=url)
    assert done.returncode == -signal.SIGKILL and "timeout_minutes" in done.stderr
    (told,) = posted
    assert (told["flow"], told["state"]) == ("backfill", "Failed")
    with get_client(sync_client=True) as client:
        assert client.read_flow_run(told["run_id"]).state.message == told["message"]


def test_a_job_that_hangs_does_not_keep_its_dask_worker(shop, compute, scheduler, prefect_api):
    config = shop.write(rest=f"{compute}[runs]\ntimeout_minutes = 0.04\n")
    mark = shop.folder / "pid"

    def stuck(_):
        Path(mark).write_text(str(os.getpid()))
        time.sleep(3600)

    @flow
    def hangs():
        with watchdog(config) as watching, Cluster(config) as cluster:
            cluster.check()
            with watching.time_limit():
                cluster.map(stuck, [0])

    with pytest.raises(flows.ResourceError, match="was ended after"):
        hangs()
    with Client(scheduler, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        assert int(mark.read_text()) not in client.run(os.getpid).values()
        assert not any(client.processing().values())


def test_ctrl_c_spares_the_embedded_server_until_the_run_has_ended(shop):
    """A terminal sends it to every process of the group."""
    hang(shop, IN_PYTHON, COSTS, minutes=60)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # If ignored, it would be inherited.
    with (
        web_server() as (url, posted),
        running(["backstock", "retrain"], shop.folder, True, BACKSTOCK_WEBHOOK_URL=url) as process,
    ):
        until((shop.folder / "hung").exists)
        family = process.children(recursive=True)
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(180) == 130
    assert [told["state"] for told in posted] == ["Crashed"]
    assert "Traceback" not in (shop.folder / "log").read_text()
    until(lambda: not any(map(is_alive, family)), 60)
