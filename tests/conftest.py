"""Fixtures for all tests: a shop's folder, and real Dask and Prefect services."""

import gc
import multiprocessing
import os
import subprocess
import tempfile

# Set before any library reads it. On busy cores, LightGBM's threads wait for each other.
os.environ["OMP_NUM_THREADS"] = "1"
# The cluster of the whole session would spend a tenth of a core on watching itself.
os.environ["DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED"] = "False"
os.environ["DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL"] = "500ms"
os.environ["DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__INTERVAL"] = "10s"

import pytest
from hypothesis import HealthCheck, settings

import forked
from backstock.pipelines.policies import tuning
from backstock.tasks import QUIET
from compose import service
from services import free_port
from shops import Shop

_prefect_home = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
os.environ["PREFECT_HOME"] = _prefect_home.name
os.environ["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] = "CRITICAL"
for name in ("PREFECT_API_URL", "PREFECT_API_AUTH_STRING", "BACKSTOCK_WEBHOOK_URL"):
    os.environ.pop(name, None)
os.environ |= QUIET

gc.set_threshold(50_000)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

SLOWEST_FILES = [
    "test_serve",
    "test_topology",
    "test_registry",
    "test_priced_retrain",
    "test_kills",
]
SLOW_FOLDERS = {"integration", "system"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark the tests that run on real services as slow, and start the slowest files first, so that
    no worker is left alone with one at the end."""
    for item in items:
        if item.path.parent.name in SLOW_FOLDERS:
            item.add_marker(pytest.mark.slow)
    items.sort(key=lambda item: [*SLOWEST_FILES, item.path.stem].index(item.path.stem))


@pytest.fixture(scope="session", autouse=True)
def _brief_tuning():
    """A rule is tuned with few replays, unless a test asks for `full_tuning`."""
    usual = tuning.REPLAYS_PER_SETTING
    tuning.REPLAYS_PER_SETTING = 2
    return usual


@pytest.fixture
def full_tuning(_brief_tuning, monkeypatch):
    monkeypatch.setattr(tuning, "REPLAYS_PER_SETTING", _brief_tuning)


@pytest.fixture
def shop(tmp_path):
    return Shop(tmp_path)


@pytest.fixture(scope="session")
def scheduler(tmp_path_factory):
    """The Dask cluster of infra/compose.yaml, in real processes. One has a GPU resource."""
    from distributed import Client

    folder = tmp_path_factory.mktemp("dask")
    places = {"8786": free_port()}
    address = f"tcp://127.0.0.1:{places['8786']}"
    with (
        service("scheduler", folder, places),
        service("dask-worker", folder, places),
        service("dask-gpu", folder, places),
    ):
        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address


@pytest.fixture(scope="session")
def compute(scheduler):
    """For a config: it spares each run the start of a cluster."""
    return f'[compute]\nscheduler = "{scheduler}"\ndevice = "cpu"\n'


@pytest.fixture
def prefect_api():
    """This process's embedded server, for a test's own clients and the processes that it starts."""
    from prefect import get_client

    from backstock.tasks.embedded import using_embedded_server

    with using_embedded_server(), get_client(sync_client=True) as client:
        return str(client.api_url).rstrip("/")


@pytest.fixture
def backstock(prefect_api, monkeypatch, tmp_path_factory):
    """Runs the command in a shop's folder, as `subprocess.run` would but seconds sooner."""
    monkeypatch.setenv("PREFECT_API_URL", prefect_api)
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(
        ["backstock.flows.nightly", "backstock.flows.retraining", "great_expectations"]
    )

    def run(shop, *words, grace=None, **environment):
        output = tmp_path_factory.mktemp("output")
        inputs = (shop.folder, output, words, grace, environment)
        process = context.Process(target=forked.command, args=inputs)
        process.start()
        process.join(600)
        process.kill()
        texts = [(output / name).read_text() for name in ("stdout", "stderr")]
        return subprocess.CompletedProcess(words, process.exitcode, *texts)

    return run
