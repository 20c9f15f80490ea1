"""Real servers for the tests, each on a free loopback port and ended by its process id."""

import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import psutil
import psycopg
import pytest

BIN = Path(sys.executable).parent


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def until(condition, seconds=180):
    """The condition's first true value. The limit only ends a test that would hang."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.2)
    return value


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def missing(program):
    assert not os.environ.get("BACKSTOCK_REQUIRE_SERVICES"), f"{program} is not installed"
    pytest.skip(f"{program} is not installed")


@contextmanager
def running(words, folder, own_group=False, **environment):
    """An installed command, with its output in the folder's `log`."""
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "log").open("w") as log:
        command = [BIN / words[0], *map(str, words[1:])]
        environment = os.environ | environment
        del environment["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"]
        process = psutil.Popen(
            command,
            cwd=folder,
            env=environment,
            stdout=log,
            stderr=log,
            start_new_session=own_group,
        )
    try:
        yield process
    finally:
        kill_family(process)


def kill_family(process):
    """As a power cut would."""
    family = [process, *process.children(recursive=True)] if is_alive(process) else []
    for member in family:
        with suppress(psutil.NoSuchProcess):
            member.kill()
    process.wait()


@contextmanager
def postgres_server(user, password):
    """Its port. It has the database `postgres`, and one named after the user."""
    found = shutil.which("pg_ctl") or max(
        Path("/usr/lib/postgresql").glob("*/bin/pg_ctl"), default=""
    )
    if not found:
        missing("PostgreSQL")
    owner = "postgres" if os.geteuid() == 0 else None  # It refuses to run as root.
    with tempfile.TemporaryDirectory() as folder:
        port = free_port()
        Path(folder, "password").write_text(password)
        if owner:
            shutil.chown(folder, owner)

        def pg_ctl(*words):
            command = [found, "-s", "-D", f"{folder}/data", *words]
            subprocess.run(command, check=True, user=owner, cwd=folder)

        pg_ctl("init", "-o", f"-U {user} -A scram-sha-256 --pwfile={folder}/password --no-sync")
        pg_ctl("start", "-l", f"{folder}/log", "-o", f"-F -h 127.0.0.1 -p {port} -k {folder}")
        try:
            login = {"host": "127.0.0.1", "port": port, "user": user, "password": password}
            with psycopg.connect(dbname="postgres", autocommit=True, **login) as link:
                link.execute(f"CREATE DATABASE {user}")
            yield port
        finally:
            pg_ctl("stop", "-m", "immediate")


@contextmanager
def web_server(answers=()):
    """Its URL, and the JSON that was posted to it. A GET takes the next (status, body)."""
    posted = []
    answers = iter(answers)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            status, body = next(answers) if self.command == "GET" else (200, b"")
            self.send_response(status)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def do_POST(self):
            posted.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.do_GET()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", posted
        finally:
            server.shutdown()


@contextmanager
def browser_page(*allowed):
    """A page in headless Chromium. A request that `allowed` does not begin, a script error or a
    dialog fails the test; such a request is stopped before it is sent."""
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        missing("Chromium")
    faults = []

    def only_allowed(route):
        if route.request.url.startswith(allowed):
            return route.continue_()
        faults.append(f"request to {route.request.url}")
        return route.abort()

    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
        browser = playwright.chromium.launch(executable_path=chromium, args=quiet)
        page = browser.new_page(viewport={"width": 1280, "height": 1000})
        page.set_default_timeout(60_000)
        page.route("**/*", only_allowed)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: (faults.append("a dialog"), dialog.dismiss()))
        page.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
        yield page
        browser.close()
    assert not faults
