"""`recommend` uses a cluster for a large catalog, and does without it where it must."""

import os
import socket

import pytest

from backstock.pipelines.core.errors import Outage
from backstock.tasks import cluster
from backstock.tasks.optional_cluster import OptionalCluster
from backstock.tasks.threads import in_threads

LARGE = 10**6


def processes_that_work(config, series):
    with OptionalCluster(config) as workers:
        workers.expect(series)
        return set(workers.stream(lambda _: os.getpid(), range(4))), workers.warnings


def test_only_a_large_catalog_goes_to_workers(shop, compute):
    config = shop.write(rest=compute)
    assert processes_that_work(config, 8000) == ({os.getpid()}, [])
    processes, warnings = processes_that_work(config, LARGE)
    assert os.getpid() not in processes and not warnings
    config = shop.write(rest="[compute]\nworkers = 2")
    assert processes_that_work(config, LARGE) == ({os.getpid()}, [])


def test_a_scheduler_that_is_down_is_only_warned_of(shop, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{not_listening.getsockname()[1]}"
        config = shop.write(rest=f'[compute]\nscheduler = "{address}"\ndevice = "cuda"')
        processes, (warning,) = processes_that_work(config, LARGE)
    assert processes == {os.getpid()}
    assert address in warning and "without Dask" in warning


def test_what_a_cluster_leaves_undone_is_done_here(shop, compute):
    here = os.getpid()

    def square(number):
        if number == 5 and os.getpid() != here:
            raise ConnectionError("lost")
        return number**2

    with OptionalCluster(shop.write(rest=compute)) as workers:
        workers.expect(LARGE)
        assert list(workers.stream(square, range(30))) == [number**2 for number in range(30)]
        assert len(workers.warnings) == 1


def test_a_fault_in_reading_the_parts_is_not_taken_for_the_clusters(shop, compute):
    def parts():
        yield from range(9)
        raise Outage("The source is down.")

    with OptionalCluster(shop.write(rest=compute)) as workers:
        workers.expect(LARGE)
        with pytest.raises(Outage, match="source"):
            list(workers.stream(abs, parts()))


def test_threads_keep_the_order_and_share_no_object():
    def count_calls(part):
        part["calls"].append(1)
        return part["number"], len(part["calls"])

    calls = []
    parts = ({"number": number, "calls": calls} for number in range(30))
    assert list(in_threads(count_calls, parts, 3)) == [(number, 1) for number in range(30)]
    with pytest.raises(ZeroDivisionError):
        list(in_threads(lambda number: 1 / number, [1, 0, 2], 2))
