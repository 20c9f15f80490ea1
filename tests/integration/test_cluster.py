"""Real Dask schedulers and workers, and the placing of tensors."""

import gc
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import torch
from distributed import Client

from backstock import flows
from backstock.pipelines.core.config_schema import BacktestConfig
from backstock.pipelines.core.errors import InputError, Outage, ResourceError
from backstock.pipelines.evaluate.backtest import cut_shards, score_shard
from backstock.pipelines.evaluate.scores import join_shards
from backstock.pipelines.policies.base import Training
from backstock.pipelines.policies.learned.direct_backprop.policy import (
    BackpropParams,
    DirectBackprop,
    train_network,
    train_rationer,
)
from backstock.pipelines.policies.learned.ml_ppo import MlPpoParams, MlPpoTrainer
from backstock.pipelines.policies.learned.weights import weights_of
from backstock.pipelines.policies.pricing.priced_quantile import PricedQuantile
from backstock.pipelines.policies.rules.cover import Cover
from backstock.pipelines.policies.rules.tuned_quantile import TunedQuantile
from backstock.pipelines.workspace import store
from backstock.tasks import cluster as clusters
from backstock.tasks.cluster import Cluster
from devices import DEVICE, second_device
from policy_checks import assert_network_acts
from scenarios import priced_scenario, random_scenario, with_channels
from services import free_port, until
from shops import COSTS

RULES = {"cover": Cover(), "tq": TunedQuantile()}
no_gpu = pytest.mark.skipif(torch.cuda.is_available(), reason="it is about machines without a GPU")


def test_neither_the_workers_nor_a_killed_one_changes_a_backtest(shop, compute):
    shards = cut_shards(random_scenario(0, 1000), 3, BacktestConfig(), 0)
    environment = dict(os.environ)
    rows = [shard.rows for shard in shards]
    mark = shop.folder / "died"
    here = join_shards([score_shard(shard, RULES) for shard in shards], rows)

    def fatal_once(shard, policies):
        scores = score_shard(shard, policies)
        if shard.seed[1] == 512 and not Path(mark).exists():
            Path(mark).touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return scores

    for rest, work in (("[compute]\nworkers = 2", fatal_once), (compute, score_shard)):
        with Cluster(shop.write(rest=rest)) as cluster:
            there = join_shards(cluster.map(work, shards, RULES), rows)
        assert all(np.array_equal(there[name].by_period, here[name].by_period) for name in here)
    assert mark.exists() and dict(os.environ) == environment


UNGUARDED_SCRIPT = """
import sys, weakref
import pandas as pd
from backstock.pipelines.core.config import load_config
from backstock.pipelines.validate.expect import Between, collecting_extremes, expect
from backstock.tasks import cluster as clusters
from pathlib import Path

def heavy_imports(units):
    expect("list", pd.DataFrame({"units": [units]}), [Between("units", 0)])
    return {"torch", "prefect", "great_expectations", "colorsys"} & set(sys.modules)

def pack_and_watch(*call, pack=clusters.pack_job):
    sent.append(weakref.ref(packed := pack(*call)))
    return packed

sent = []
clusters.pack_job = pack_and_watch
print("started")
with clusters.Cluster(load_config(Path("backstock.toml"))) as cluster:
    cluster.start_workers("colorsys")
    with collecting_extremes() as extremes:
        assert cluster.map(heavy_imports, range(30)) == [{"colorsys"}] * 30
    assert sum(job() is not None for job in sent) < 10
assert [each.least for each in extremes] == list(range(30))
assert not {"torch", "prefect", "great_expectations"} & set(sys.modules)
"""


def test_workers_import_only_what_their_jobs_need_and_no_job_is_kept(shop):
    shop.write(rest="[compute]\nworkers = 2")
    (shop.folder / "script.py").write_text(UNGUARDED_SCRIPT)
    output = subprocess.check_output([sys.executable, "script.py"], cwd=shop.folder, timeout=300)
    assert output == b"started\n"


def test_a_job_that_was_waited_for_is_freed_without_the_garbage_collector(shop, monkeypatch):
    monkeypatch.setattr(clusters, "_POLL_SECONDS", 0.005)
    gc.disable()
    try:
        with Cluster(shop.write(rest="[compute]\nworkers = 1")) as cluster:
            cluster.map(time.sleep, [0.05] * 10)
            assert len(cluster._client.refcount) <= 2
    finally:
        gc.enable()


def test_results_that_are_lost_with_the_only_worker_are_made_again(shop):
    with Cluster(shop.write(rest="[compute]\nworkers = 1")) as cluster:
        results = cluster.stream(lambda number: (number, os.getpid()), range(8))
        _, worker = next(results)
        until(lambda: all(job.done() for job in cluster._unfinished))
        os.kill(worker, signal.SIGKILL)
        assert [number for number, _ in results] == list(range(1, 8))


def test_workers_start_early_only_for_large_files(shop, monkeypatch):
    with Cluster(shop.write("sku,date,units\n", rest="[compute]\nworkers = 1")) as cluster:
        cluster.start_if_large()
        assert len(cluster._local) == 0
        monkeypatch.setattr(clusters, "LARGE_HISTORY_BYTES", 10)
        cluster.start_if_large()
        assert len(cluster._local) == 1 and cluster.map(abs, [-1]) == [1]


@no_gpu
def test_a_network_trains_on_the_worker_with_the_gpu_resource_and_a_rule_here(
    shop, scheduler, full_tuning
):
    scenario = random_scenario(0, 40, 24, lots=False)
    messages = []
    shares = []
    with Client(scheduler, set_as_default=False) as client:
        workers = client.scheduler_info()["workers"]
    (gpu,) = (address for address, worker in workers.items() if worker["resources"])
    with Cluster(shop.write(rest=f'[compute]\nscheduler = "{scheduler}"')) as cluster:
        assert f"{gpu} has a GPU resource, but its torch finds no GPU" in cluster.check()[0]
        training = Training(device=cluster.device, report=messages.append, advance=shares.append)
        cluster.fit(Cover, scenario, training)
        assert messages == []
        there = cluster.fit(DirectBackprop, scenario, training)
    assert messages[0] == f"on the Dask worker at {gpu}, with cpu" and shares[-1] == 1
    assert_network_acts(there, scenario)
    assert store.digest(there) == store.digest(DirectBackprop.fit(scenario, Training()))


@no_gpu
def test_asking_for_a_gpu_where_there_is_none_fails_before_any_file_is_read(shop, scheduler):
    for where, words in (
        ("", "no such GPU. Use"),
        (f'scheduler = "{scheduler}"', "has a GPU resource, but"),
    ):
        config = shop.write(rest=f'{COSTS}[compute]\ndevice = "cuda"\n{where}')
        with pytest.raises(InputError, match=words):
            flows.retrain(config.file)


def test_a_job_that_no_worker_can_take_does_not_wait_for_ever(shop, monkeypatch):
    monkeypatch.setattr(clusters, "WORKER_PATIENCE", 0.5)
    with Cluster(shop.write()) as cluster, pytest.raises(Outage, match="lost all its GPU workers"):
        cluster._trains_remotely = True
        cluster.fit(DirectBackprop, random_scenario(0), Training())


def test_an_absent_scheduler_and_another_backstock_are_told_in_words(shop, compute, monkeypatch):
    monkeypatch.setattr(clusters, "code_digest", lambda: str(time.time()))
    with Cluster(shop.write(rest=compute)) as cluster:
        with pytest.raises(ResourceError, match="does not have the same Backstock"):
            cluster.check()
        with pytest.raises(Outage, match="has another Backstock"):
            cluster.map(abs, [1])
    monkeypatch.setattr(clusters, "_CONNECT_SECONDS", 1)
    absent = shop.write(rest=f'[compute]\nscheduler = "tcp://127.0.0.1:{free_port()}"')
    with Cluster(absent) as cluster, pytest.raises(Outage, match="does not answer"):
        cluster.check()


def test_a_scheduler_that_says_nothing_is_given_up(shop, compute, scheduler, monkeypatch):
    with Client(scheduler, set_as_default=False) as client:
        process = psutil.Process(client.run_on_scheduler(os.getpid))
    with Cluster(shop.write(rest=compute)) as cluster:
        assert cluster.map(abs, [-1]) == [1]
        with monkeypatch.context() as patch:
            patch.setattr(clusters, "ANSWER_SECONDS", 1)
            process.suspend()
            try:
                with pytest.raises(Outage, match="does not answer"):
                    cluster.map(abs, [-2])
            finally:
                process.resume()
        assert cluster.map(abs, [-3]) == [3]

    monkeypatch.setattr(clusters, "_CONNECT_SECONDS", 1)
    monkeypatch.setattr(clusters, "ANSWER_SECONDS", 1)
    with socket.create_server(("127.0.0.1", 0)) as mute:
        port = mute.getsockname()[1]
        config = shop.write(rest=f'[compute]\nscheduler = "tcp://127.0.0.1:{port}"')
        with Cluster(config) as cluster, pytest.raises(Outage, match="does not answer"):
            cluster.check()


def test_a_fault_of_a_job_or_of_its_input_is_not_laid_on_the_cluster(shop, compute):
    absent = shop.folder / "absent.bin"
    with Cluster(shop.write(rest=compute)) as cluster:
        with pytest.raises(ResourceError, match=r"job failed on .*FileNotFound.*absent") as caught:
            cluster.map(Path.read_bytes, [absent])
        assert not isinstance(caught.value, Outage)
        shards = (absent.read_bytes() if number == 20 else b"" for number in range(21))
        with pytest.raises(FileNotFoundError):
            cluster.map(len, shards)


@no_gpu
def test_a_gpu_that_is_listed_but_cannot_compute_is_passed_over(shop, monkeypatch):
    """Only the listing is pretended: the computation fails in this torch as it is."""
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 1)
    with Cluster(shop.write()) as cluster:
        (warning,) = cluster.check()
    assert cluster.device == "cpu" and "the GPU fails a trial computation (" in warning
    asked = Cluster(shop.write(rest='[compute]\ndevice = "cuda"'))
    with pytest.raises(InputError, match="the GPU fails a trial computation"):
        asked.check()


@pytest.mark.parametrize("learner", ["rationer", "ml_ppo"])
def test_the_learners_of_reserves_train_on_another_device(learner):
    scenario = with_channels(priced_scenario(0, 10, 4, lots=False))
    rule = PricedQuantile()
    training = Training(device=DEVICE.type)
    short = BackpropParams(steps=2, batch=8)
    with second_device() as device:
        if learner == "rationer":
            weights = weights_of(train_rationer(rule, scenario, training, short))
        else:
            weights = MlPpoTrainer(rule, scenario, training, MlPpoParams(2, 8)).train()[-1]
    assert device.operations > 1000
    assert all(np.isfinite(values).all() for values in weights.values())


def test_a_network_trains_wholly_on_another_device_and_loads_on_the_cpu(tmp_path):
    scenario = random_scenario(0, 20, 12, lots=False)
    rule = TunedQuantile()
    schedule = BackpropParams(steps=3, batch=8, learning_rate=0.02)
    with second_device() as device:
        with pytest.raises(RuntimeError, match="two devices"):
            torch.ones(2, device=DEVICE) + torch.ones(2)
        network = train_network(rule, scenario, Training(device=DEVICE.type), schedule)
    assert device.operations > 1000
    weights = {name: values.numpy() for name, values in network.state_dict().items()}
    for name, values in train_network(rule, scenario, Training(), schedule).state_dict().items():
        assert weights[name] == pytest.approx(values.numpy(), abs=1e-5)

    loaded = store.load(DirectBackprop, store.save(DirectBackprop(rule, weights), tmp_path))
    assert_network_acts(loaded, scenario)
