import os
import tempfile

import pytest
import torch
from hypothesis import HealthCheck, settings

from backstock.tasks import QUIET
from services import free_port, running
from shops import Shop

_prefect_home = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
os.environ["PREFECT_HOME"] = _prefect_home.name
os.environ["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] = "CRITICAL"
for name in ("PREFECT_API_URL", "PREFECT_API_AUTH_STRING", "BACKSTOCK_WEBHOOK_URL"):
    os.environ.pop(name, None)
os.environ |= QUIET
torch.set_num_threads(1)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def shop(tmp_path):
    return Shop(tmp_path)


@pytest.fixture(scope="session")
def scheduler(tmp_path_factory):
    """A Dask cluster of real processes, in folders of their own. One worker has a GPU resource."""
    from distributed import Client

    folder, port = tmp_path_factory.mktemp("dask"), free_port()
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["dask", "worker", address, "--nthreads", 1, "--memory-limit", 0, *local]
    with (
        running(["dask", "scheduler", "--port", port, *local], folder / "scheduler"),
        running([*worker, "--name", "cpu"], folder / "cpu"),
        running([*worker, "--name", "gpu", "--resources", "GPU=1"], folder / "gpu"),
    ):
        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address


@pytest.fixture(scope="session")
def compute(scheduler):
    """For a config: it spares each run the start of a cluster."""
    return f'[compute]\nscheduler = "{scheduler}"\ndevice = "cpu"\n'


@pytest.fixture(scope="session")
def prefect_api():
    """This process's embedded server, for the processes that it starts."""
    from prefect import get_client

    with get_client(sync_client=True) as client:
        return str(client.api_url).rstrip("/")
