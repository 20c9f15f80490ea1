"""The services of infra/compose.yaml, run as plain processes with the file's own commands."""

import re
import shlex
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
import psycopg
import yaml

from backstock import flows
from services import free_port, listens, postgres_server, running, until
from shops import COSTS, steady, week, weekly

TEXT = (Path(__file__).parents[1] / "infra" / "compose.yaml").read_text()
SERVICES = yaml.safe_load(TEXT)["services"]
SECRETS = {"POSTGRES_PASSWORD": "p@ss/word", "PREFECT_PASSWORD": "hunter2"}


def test_only_the_ui_is_published_and_no_password_has_a_default():
    published = {name: each["ports"] for name, each in SERVICES.items() if "ports" in each}
    assert published == {"server": ["127.0.0.1:4200:4200"]}
    assert set(re.findall(r"\$\{\w*PASSWORD(..)", TEXT)) == {":?"}
    assert SERVICES["dask-gpu"]["profiles"] == ["gpu"]


def test_the_deployed_flows_run_on_that_topology_and_missed_nights_run_once(shop, tmp_path_factory):
    folder, api, dask = tmp_path_factory.mktemp("services"), free_port(), free_port()
    rest = f'{COSTS}[compute]\nscheduler = "tcp://127.0.0.1:{dask}"\n'
    rest += '[policies]\ncandidates = ["direct_backprop"]\n'
    name = shop.write(weekly(steady()), rest=rest).catalog

    with postgres_server("prefect", SECRETS["POSTGRES_PASSWORD"]) as database, ExitStack() as stack:
        here = {"4200": api, "8786": dask, "5432": database, "/catalog": shop.folder}
        here["/home/backstock"] = folder

        def local(text):
            text = re.sub(r"0\.0\.0\.0|(?<=//)(server|scheduler)|^postgres$", "127.0.0.1", text)
            text = re.sub("|".join(here), lambda found: str(here[found[0]]), text)
            return re.sub(r"\$\{(\w+):.*?\}", lambda found: SECRETS.get(found[1], ""), text)

        def start(service, **more):
            environment = {k: local(v) for k, v in SERVICES[service].get("environment", {}).items()}
            words, own = shlex.split(local(SERVICES[service]["command"])), folder / service
            return stack.enter_context(
                running(words, own, PREFECT_HOME=str(own), **environment, **more)
            )

        for service in ("server", "scheduler", "dask-worker", "dask-gpu"):
            start(service)
        until(lambda: listens(api))
        assert start("deploy").wait() == 0, (folder / "deploy" / "log").read_text()
        url = f"http://127.0.0.1:{api}/api"
        assert httpx.post(f"{url}/flow_runs/filter").status_code == 401
        client = stack.enter_context(
            httpx.Client(base_url=url, auth=("admin", "hunter2"), timeout=60)
        )

        def launch(flow, **body):
            deployment = client.get(f"deployments/name/{flow}/{name}").json()["id"]
            made = client.post(f"deployments/{deployment}/create_flow_run", json=body)
            return made.raise_for_status().json()["id"]

        def ended(run):
            state = client.get(f"flow_runs/{run}").json()["state"]
            return state["type"] not in ("SCHEDULED", "PENDING", "RUNNING") and state["name"]

        # Three nights went by while no worker ran.
        nights = [datetime.now(UTC) - timedelta(days=ago) for ago in (3, 2, 1)]
        due = [{"type": "SCHEDULED", "state_details": {"scheduled_time": str(n)}} for n in nights]
        missed = [launch("retrain", state=state) for state in due]
        login = {"host": "127.0.0.1", "user": "prefect", "password": SECRETS["POSTGRES_PASSWORD"]}
        with psycopg.connect(port=database, **login) as link:
            link.execute("UPDATE flow_run SET auto_scheduled = true")
        start("worker", PREFECT_WORKER_QUERY_SECONDS="1")
        states = sorted(until(lambda run=run: ended(run)) for run in missed)
        assert states == ["Completed", "Missed", "Missed"], (folder / "worker" / "log").read_text()
        assert len(flows.runs(shop.file).runs) == 1

        backfill = launch("backfill", parameters={"start": str(week(24)), "end": str(week(29))})
        assert until(lambda: ended(backfill)) == "Completed"
    (gpu,) = re.findall(r"Start worker at: +(\S+)", (folder / "dask-gpu" / "log").read_text())
    assert f"on the Dask worker at {gpu}" in (folder / "worker" / "log").read_text().replace(
        "\n", ""
    )
    assert len(list(shop.folder.glob("workspace/backfills/*/report.html"))) == 1
