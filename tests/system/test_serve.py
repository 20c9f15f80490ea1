"""`backstock serve`, with its own server, and the UI in a browser."""

import signal

import httpx
import pytest

from backstock import flows
from hanging import IN_C, hang
from services import browser_page, free_port, is_alive, running, until, web_server
from shops import COSTS, HOSTILE, Shop, steady, weekly

NEVER_SOON = '[schedule]\ncron = "0 2 29 2 *"\ntimezone = "Europe/Berlin"\n'


class Served:
    def __init__(self, shop, south, home):
        self.south = south
        self.shop = shop
        self.home = str(home)
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"

    def start(self, **environment):
        words = ["backstock", "serve", "--port", self.port, "-c", self.shop.file]
        words += ["-c", self.south.file]
        return running(words, self.shop.folder, PREFECT_HOME=self.home, **environment)

    def wait(self, process):
        until(lambda: "The Prefect UI is at" in self.log() or process.poll() is not None)
        assert process.poll() is None, self.log()

    def log(self):
        return (self.shop.folder / "log").read_text()

    def post(self, route, **body):
        """Status 503 is SQLite being busy, which Prefect's own client tries again too."""

        def answer():
            response = httpx.post(f"{self.url}/api/{route}", json=body, timeout=60)
            return response.status_code != 503 and response

        return until(answer).raise_for_status().json()

    def deployment(self, flow, catalog="north"):
        return httpx.get(f"{self.url}/api/deployments/name/{flow}/{catalog}", timeout=60).json()

    def launch(self, flow, catalog="north"):
        return self.post(f"deployments/{self.deployment(flow, catalog)['id']}/create_flow_run")

    def runs(self, flow, *states):
        found = self.post(
            "flow_runs/filter", flows={"name": {"any_": [flow]}}, sort="START_TIME_ASC"
        )
        return [run for run in found if run["state_name"] in states]


@pytest.fixture(scope="module")
def served(tmp_path_factory, compute):
    shop = Shop(tmp_path_factory.mktemp("served") / "north")
    shop.folder.mkdir()
    sales = dict(zip(HOSTILE, steady(len(HOSTILE)).values(), strict=True))
    sales[HOSTILE[2]][5] = 99_999
    stock = {name: [week % 9 for week in range(30)] for name in HOSTILE}
    shop.write(weekly(sales, on_hand=stock), rest=COSTS + compute + NEVER_SOON)
    south = Shop(shop.folder.with_name("south"))
    south.folder.mkdir()
    south.write(weekly(steady()), rest=COSTS + NEVER_SOON)
    return Served(shop, south, tmp_path_factory.mktemp("prefect"))


def test_runs_fire_take_turns_outlive_a_hang_and_show_in_the_ui_and_serving_stops_cleanly(served):
    config = served.shop.file.read_text()
    served.shop.file.write_text(config.replace(NEVER_SOON, '[schedule]\ncron = "* * * * *"\n'))
    with web_server() as (url, posted), served.start(BACKSTOCK_WEBHOOK_URL=url) as process:
        served.wait(process)
        run = until(lambda: served.runs("retrain", "Completed", "Failed", "Crashed"))[0]
        assert run["state_name"] == "Completed" and run["auto_scheduled"], served.log()
        assert run["name"].startswith("retrain north 20")
        nightly = served.deployment("retrain")
        assert nightly["global_concurrency_limit"] is None
        served.post(f"deployments/{nightly['id']}/pause_deployment")

        hang(served.south, IN_C, COSTS + NEVER_SOON)
        hung = served.launch("retrain", "south")
        until((served.south.folder / "hung").exists)
        served.south.write(rest=COSTS + NEVER_SOON)
        waiting = served.launch("retrain")
        with browser_page(served.url) as page:
            look_at_the_run(served, page, run)
            recommend = served.deployment("recommend")
            navigate(page, f"/v2/deployments/deployment/{recommend['id']}/run")
            until(lambda: submit(page))
        until(lambda: served.runs("recommend", "Completed"))

        # North's retrain waits for south's, until the time limit has ended that.
        until(lambda: served.runs("retrain", "Completed")[-1]["id"] == waiting["id"])
        (failed,) = served.runs("retrain", "Failed")
        assert failed["id"] == hung["id"]
        assert failed["end_time"] < served.runs("retrain", "Completed")[-1]["start_time"]
        assert [(told["run_id"], told["state"]) for told in posted] == [(hung["id"], "Failed")]

        for foreign in ({"Origin": "http://other.invalid"}, {"Host": "other.invalid"}):
            assert httpx.get(f"{served.url}/api/health", headers=foreign).status_code == 403
        family = process.children(recursive=True)
        addresses = {
            link.laddr.ip
            for member in filter(is_alive, [process, *family])
            for link in member.net_connections()
            if link.status == "LISTEN"
        }
        assert addresses == {"127.0.0.1"}
        process.send_signal(signal.SIGINT)
        assert process.wait() == 0 and "Traceback" not in served.log()
        until(lambda: not any(map(is_alive, family)), 10)
    served.shop.file.write_text(config)


def navigate(page, path):
    """Within the UI, as a link does: loading it afresh takes seconds."""
    script = "path => { history.pushState({}, '', path); dispatchEvent(new Event('popstate')) }"
    page.evaluate(script, path)


def submit(page):
    """Whether the server took the form. It does not while SQLite is busy."""
    with page.expect_response("**/create_flow_run") as sent:
        page.get_by_role("button", name="Submit").click()
    return sent.value.status != 503


def look_at_the_run(served, page, run):
    page.goto(f"{served.url}/v2/runs/flow-run/{run['id']}")
    page.get_by_text(run["name"]).first.wait_for()
    page.get_by_text(HOSTILE[2]).first.wait_for()
    page.get_by_role("tab", name="Task Runs").click()
    page.get_by_text("Backtesting on held-out periods").first.wait_for()

    found = served.post("artifacts/filter", artifacts={"flow_run_id": {"any_": [run["id"]]}})
    artifacts = {each["key"].removesuffix("-north"): each for each in found}
    assert artifacts["training-progress"]["data"] == 100
    for name, texts in {
        "data-checks": ["passed its checks", HOSTILE[2]],
        "demand-recovered": HOSTILE,
        "forecast-accuracy": ["seasonal naive"],
        "champion-decision": ["is the new champion"],
        "largest-orders": HOSTILE,
        "policies": ["tuned_quantile (champion)"],
    }.items():
        navigate(page, f"/v2/artifacts/artifact/{artifacts[name]['id']}")
        shown = page.locator(".prose", has_text=texts[0])
        words = shown.inner_text().replace("\N{WORD JOINER}", "")
        assert all(text in words for text in texts)
        assert shown.locator("a, b, em, code, script, img:not([src^='data:'])").count() == 0
    page.wait_for_function("document.querySelector('.prose img').naturalWidth == 560")


def test_a_kill_leaves_no_process_and_the_restart_makes_up_for_it_once(served):
    with served.start() as process:
        served.wait(process)
        served.launch("retrain")
        until(lambda: "Reading the files" in served.log())
        killed = served.runs("retrain", "Running")[-1]
        before = served.runs("retrain", "Completed")
        family = process.children(recursive=True)
        process.kill()
        until(lambda: not any(map(is_alive, family)), 60)

    with web_server() as (url, posted), served.start(BACKSTOCK_WEBHOOK_URL=url) as process:
        served.wait(process)
        assert killed["id"] in [run["id"] for run in served.runs("retrain", "Crashed")]
        until(lambda: len(served.runs("retrain", "Completed")) > len(before))
        assert served.log().count("Beginning flow run") == 1 and posted == []

        # A run that dies, as for lack of memory, cannot tell of it itself.
        served.launch("retrain")
        until(lambda: served.log().count("Beginning flow run") == 2)
        next(each for each in process.children() if "prefect.engine" in each.cmdline()).kill()
        assert until(lambda: posted)[0]["state"] == "Crashed"
        process.terminate()
        assert process.wait() == 0


def test_catalogs_may_share_neither_a_name_nor_a_workspace(shop):
    other = shop.write().file.with_name("other.toml")
    other.write_text(shop.file.read_text())
    with pytest.raises(flows.InputError, match="share the workspace"):
        flows.serve([shop.file, other])
    other.write_text(f'name = "{shop.write().catalog}"\nworkspace = "2"\n{shop.file.read_text()}')
    with pytest.raises(flows.InputError, match="its own name"):
        flows.deploy([shop.file, other])
    with pytest.raises(flows.InputError, match="PREFECT_API_URL is not set"):
        flows.deploy(shop.file)


def test_another_address_needs_a_password_and_a_busy_port_is_told(shop):
    with pytest.raises(flows.InputError, match="needs a password"):
        flows.serve(shop.write().file, host="0.0.0.0")
    with web_server() as (url, _), pytest.raises(flows.InputError, match="--port"):
        flows.serve(shop.file, port=int(url.rpartition(":")[2]))
