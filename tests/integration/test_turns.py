"""Deployed runs taking turns, on a real server. Threads stand in for a worker's processes."""

import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from contextvars import copy_context
from datetime import UTC, datetime, timedelta

import pytest
from prefect import flow, get_client
from prefect.exceptions import Abort
from prefect.flow_engine import run_flow
from prefect.settings import get_current_settings
from prefect.states import Pending, Running, Scheduled

from backstock.tasks.turns import close_last_turn, take_turn
from services import until, web_server


class Nights:
    """A deployment whose runs work until `may_end` is set."""

    def __init__(self, config, client, pool):
        self.config = config
        self.client = client
        self.pool = pool
        self.worked = []
        self.may_end = threading.Event()

        @flow(name="night")
        def night(label):
            with take_turn(config, nightly=True):
                self.worked.append(label)
                if label == "dies":
                    raise SystemExit
                self.may_end.wait()

        self.flow = night
        self.deployment = client.create_deployment(client.create_flow(night), config.catalog)

    def due(self, hours_ago=0, scheduled=True):
        state = Scheduled(scheduled_time=datetime.now(UTC) - timedelta(hours=hours_ago))
        run = self.client.create_flow_run_from_deployment(self.deployment, state=state)
        file = get_current_settings().home / "prefect.db"
        with closing(sqlite3.connect(file, timeout=60)) as connection, connection:
            change = "UPDATE flow_run SET auto_scheduled = ? WHERE id = ?"
            connection.execute(change, (scheduled, str(run.id)))
        return run

    def picked_up(self, *args, **kwargs):
        run = self.due(*args, **kwargs)
        self.client.set_flow_run_state(run.id, Pending())
        return run

    def start(self, run, label):
        def work():
            with suppress(Abort, SystemExit):
                run_flow(self.flow, self.client.read_flow_run(run.id), {"label": label})

        return self.pool.submit(copy_context().run, work)

    def states(self, *runs):
        return [self.client.read_flow_run(run.id).state.name for run in runs]


@pytest.fixture
def nights(shop, prefect_api):
    with get_client(sync_client=True) as client, ThreadPoolExecutor(8) as pool:
        nights = Nights(shop.write(), client, pool)
        yield nights
        nights.may_end.set()


def test_one_run_makes_up_for_all_that_were_due_and_a_persons_run_is_kept(nights, caplog):
    caplog.set_level("INFO", "backstock")
    first = nights.picked_up(hours_ago=72)
    second = nights.picked_up(hours_ago=48)
    slow = nights.picked_up(hours_ago=24)
    untouched = nights.due(12)
    under_way = [nights.start(first, "first")]
    until(lambda: nights.worked)
    nights.start(second, "second").result()

    # Of two that fall due while it works, one waits.
    later = nights.picked_up()
    surplus = nights.picked_up()
    by_hand = nights.picked_up(1, scheduled=False)
    under_way.append(nights.start(later, "later"))
    until(lambda: "Waiting for" in caplog.text)
    nights.start(surplus, "surplus").result()
    assert nights.worked == ["first"]

    nights.may_end.set()
    assert [future.result() for future in under_way] == [None, None]
    nights.start(slow, "slow").result()
    nights.start(by_hand, "by hand").result()
    assert nights.worked == ["first", "later", "by hand"]
    assert nights.states(first, later, by_hand) == ["Completed"] * 3
    assert nights.states(second, slow, untouched, surplus) == ["Missed"] * 4


def test_the_next_run_reports_one_that_a_reboot_left_running(nights, monkeypatch):
    dead = nights.picked_up(48)
    late = nights.picked_up(24)
    nights.start(dead, "dies").result()
    nights.client.set_flow_run_state(dead.id, Running(), force=True)
    with web_server() as (url, posted):
        monkeypatch.setenv("BACKSTOCK_WEBHOOK_URL", url)
        under_way = nights.start(late, "late")
        until(lambda: "late" in nights.worked)
    assert not close_last_turn(nights.client, nights.config, "night")
    nights.may_end.set()
    under_way.result()
    assert nights.states(dead, late) == ["Crashed", "Completed"]
    assert [(notice["run_id"], notice["state"]) for notice in posted] == [(str(dead.id), "Crashed")]
