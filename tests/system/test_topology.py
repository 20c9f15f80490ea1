"""The services of infra/compose.yaml, run as plain processes with the file's own commands."""

import re
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

import httpx
import psycopg
import pytest
from distributed import Client

from backstock import flows
from compose import SERVICES, TEXT, service
from services import free_port, kill_family, listens, postgres_server, until, web_server
from shops import COSTS, steady, week, weekly

SECRETS = {"POSTGRES_PASSWORD": "p@ss/word", "PREFECT_PASSWORD": "hunter2"}


def test_only_the_ui_is_published_and_no_password_has_a_default():
    published = {name: each["ports"] for name, each in SERVICES.items() if "ports" in each}
    assert published == {"server": ["127.0.0.1:4200:4200"]}
    assert set(re.findall(r"\$\{\w*PASSWORD(..)", TEXT)) == {":?"}
    assert SERVICES["dask-gpu"]["profiles"] == ["gpu"]


def test_one_service_builds_the_image_and_only_prefects_clients_get_the_secrets():
    ours = {name: each for name, each in SERVICES.items() if each["image"] == "backstock"}
    assert [name for name, each in ours.items() if "build" in each] == ["server"]
    assert {each["pull_policy"] for each in ours.values()} == {"build", "never"}
    assert [name for name, each in SERVICES.items() if "env_file" in each] == ["deploy", "worker"]
    assert "BACKSTOCK_WEBHOOK_URL" not in SERVICES["worker"]["environment"]


class Topology:
    def __init__(self, stack, folder, shop):
        self.stack = stack
        self.folder = folder
        self.shop = shop
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}/api"
        self.database = stack.enter_context(postgres_server("prefect", "p@ss/word"))
        self.webhook, self.posted = stack.enter_context(web_server())
        client = httpx.Client(base_url=self.url, auth=("admin", "hunter2"), timeout=60)
        self.client = stack.enter_context(client)

    def start(self, name):
        places = {"4200": self.port, "5432": self.database, "/catalog": self.shop.folder}
        places["/home/backstock"] = self.folder
        variables = SECRETS | {"BACKSTOCK_WEBHOOK_URL": self.webhook}
        started = service(name, self.folder, places, variables, PREFECT_WORKER_QUERY_SECONDS="1")
        process = self.stack.enter_context(started)
        if name == "server":
            until(lambda: listens(self.port))
        return process

    def log(self, name):
        return (self.folder / name / "log").read_text()

    def deployment(self, flow):
        return self.client.get(f"deployments/name/{flow}/{self.shop.folder.name}").json()

    def launch(self, flow, **body):
        route = f"deployments/{self.deployment(flow)['id']}/create_flow_run"
        return self.client.post(route, json=body).raise_for_status().json()["id"]

    def miss_nights(self, *days_ago):
        times = [datetime.now(UTC) - timedelta(days=ago) for ago in days_ago]
        due = [{"type": "SCHEDULED", "state_details": {"scheduled_time": str(t)}} for t in times]
        missed = [self.launch("retrain", state=state) for state in due]
        login = {"host": "127.0.0.1", "user": "prefect", "password": "p@ss/word"}
        with psycopg.connect(port=self.database, **login) as link:
            link.execute("UPDATE flow_run SET auto_scheduled = true")
        return missed

    def state(self, run):
        return self.client.get(f"flow_runs/{run}").json()["state"]

    def ended(self, run):
        state = self.state(run)
        return state["type"] not in ("SCHEDULED", "PENDING", "RUNNING") and state["name"]


@pytest.fixture
def topology(shop, tmp_path_factory):
    with ExitStack() as stack:
        yield Topology(stack, tmp_path_factory.mktemp("services"), shop)


def test_deployed_flows_outlast_missed_nights_a_reboot_and_a_restart_of_the_server(
    topology, shop, scheduler
):
    rest = f'{COSTS}[compute]\nscheduler = "{scheduler}"\n[policies]\n'
    shop.write(weekly(steady()), rest=f'{rest}candidates = ["direct_backprop"]\n')
    server = topology.start("server")
    assert topology.start("deploy").wait() == 0, topology.log("deploy")
    assert httpx.post(f"{topology.url}/flow_runs/filter").status_code == 401

    # As an earlier release could leave it: with a limit, whose slot is taken.
    route = f"deployments/{topology.deployment('retrain')['id']}"
    topology.client.patch(route, json={"concurrency_limit": 1}).raise_for_status()
    limit = topology.deployment("retrain")["global_concurrency_limit"]
    route = f"v2/concurrency_limits/{limit['id']}"
    topology.client.patch(route, json={"active_slots": 1}).raise_for_status()

    # Two nights went by while no worker ran. The machine goes down in the run that makes up.
    missed = topology.miss_nights(2, 1)
    worker = topology.start("worker")
    until(lambda: "Reading the files" in topology.log("worker"))
    until(lambda: any(map(topology.ended, missed)))
    kill_family(worker)
    kill_family(server)
    server = topology.start("server")
    assert sorted(topology.state(run)["name"] for run in missed) == ["Missed", "Running"]
    worker = topology.start("worker")
    until(lambda: "Reading the files" in topology.log("worker"))
    assert sorted(map(topology.ended, missed)) == ["Crashed", "Missed"]

    # The run that makes up for it holds no lease, which a restart of the server would lose.
    wanted = {"flow_runs": {"state": {"type": {"any_": ["RUNNING"]}}}}
    (run,) = topology.client.post("flow_runs/filter", json=wanted).json()
    assert run["state"]["state_details"]["deployment_concurrency_lease_id"] is None
    kill_family(server)
    topology.start("server")
    assert until(lambda: topology.ended(run["id"])) == "Completed", topology.log("worker")
    assert len(flows.runs(shop.file).runs) == 1 and topology.posted == []
    with Client(scheduler, set_as_default=False) as client:
        workers = client.scheduler_info()["workers"]
    (gpu,) = (address for address, each in workers.items() if each["resources"])
    assert f"on the Dask worker at {gpu}" in topology.log("worker").replace("\n", "")

    shop.write(rest=f'{rest}candidates = ["myopic"]\n')
    configs = [str(shop.file), str(shop.folder / "absent.toml")]
    span = {"start": str(week(24)), "end": str(week(29)), "configs": configs}
    backfill = topology.launch("backfill", parameters=span)
    assert until(lambda: topology.ended(backfill)) == "Completed"
    assert len(list(shop.folder.glob("workspace/backfills/*/report.html"))) == 1
    assert [told["state"] for told in topology.posted] == ["PartlyFailed"]
