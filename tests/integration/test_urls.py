"""Downloads, from web servers and a proxy that the tests start for themselves."""

import io
import threading
import zipfile
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from backstock.pipelines.core.config import load_config
from backstock.pipelines.core.errors import InputError, SourceDown
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.data.read.formats import remote
from services import free_port
from shops import weekly

SALES = weekly({"A": [3, 4, 5]}).encode()


@pytest.fixture(autouse=True)
def _no_proxy(monkeypatch):
    for name in ("http_proxy", "https_proxy", "no_proxy"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.upper(), raising=False)


@contextmanager
def server(answer):
    """Its URL, and the targets that it was asked for. `answer` takes the request's handler."""
    asked = []

    class Handler(BaseHTTPRequestHandler):
        ended = threading.Event()

        def do_GET(self):
            asked.append(self.path)
            with suppress(ConnectionError):
                answer(self)

        def reply(self, status=200, body=SALES, length=None, **headers):
            self.send_response(status)
            for name, value in {"Content-Length": length or len(body), **headers}.items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as web:
        threading.Thread(target=web.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{web.server_port}", asked
        finally:
            Handler.ended.set()
            web.shutdown()


def read(shop, url, more=""):
    shop.file.write_text(f'period = "week"\n[[history]]\npath = "{url}"\n{more}', "utf-8")
    return read_history(load_config(shop.file))


def fault(shop, url, more=""):
    with pytest.raises(InputError) as caught:
        read(shop, url, more)
    assert "hunter2" not in str(caught.value)
    return caught.type, str(caught.value)


def test_a_signed_url_is_asked_for_once_and_as_written(shop):
    signed = "/a%2Fb/%7Ex%3d/sales.csv?sig=a%2Bb%2f%3D&at=12%3A00&p=a::b"

    def redirect(request):
        if request.path == "/new":
            request.reply(302, Location=signed)
        else:
            request.reply()

    with server(redirect) as (url, asked):
        for path in (signed, "/new", "/März 1.csv"):
            assert read(shop, url + path).observations.units.tolist() == [[3, 4, 5]]
    assert asked == [signed, "/new", signed, "/M%C3%A4rz%201.csv"]


def test_the_proxy_settings_are_followed(shop, monkeypatch):
    with server(lambda request: request.reply()) as (proxy, asked):
        target = f"http://127.0.0.1:{free_port()}/sales.csv"
        monkeypatch.setenv("HTTP_PROXY", proxy)
        assert read(shop, target).observations.units.tolist() == [[3, 4, 5]]
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        assert "no connection to the server" in fault(shop, target)[1]
    assert asked == [target]
    monkeypatch.delenv("NO_PROXY")
    monkeypatch.setenv("HTTP_PROXY", proxy.replace("//", "//me:hunter2@"))
    assert "the proxy does not answer" in fault(shop, target)[1]


@pytest.mark.parametrize(
    ("status", "kind", "words"),
    [
        (401, InputError, "HTTP 401 Unauthorized"),
        (403, InputError, "may have expired"),
        (404, InputError, "no such file"),
        (407, InputError, "the proxy says HTTP 407"),
        (429, SourceDown, "HTTP 429"),
        (503, SourceDown, "HTTP 503 Service Unavailable"),
    ],
)
def test_a_servers_answer_is_named(shop, status, kind, words):
    with server(lambda request: request.reply(status)) as (url, _):
        raised, message = fault(shop, f"{url}/sales.csv?hunter2")
    assert raised is kind and words in message


@pytest.mark.parametrize("query", ["/s.csv?hunter2", "?user=me@hunter2", "/s.csv?a/b=me@hunter2"])
def test_a_token_is_neither_shown_nor_stored(shop, query):
    with server(lambda request: request.reply(body=SALES + b"Total,,12\n")) as (url, asked):
        history = read(shop, url + query)
    assert "hunter2" in asked[0]
    assert url in history.provenance.warnings[0]
    assert url in str(history.provenance.hashes)
    assert "hunter2" not in f"{history}{load_config(shop.file).model_dump()}"


def test_a_download_that_stalls_or_breaks_off_is_transient(shop, monkeypatch):
    def stall(request):
        request.reply(length=1000)
        request.ended.wait()

    with server(lambda request: request.reply(length=1000)) as (url, _):
        assert fault(shop, url) == (
            SourceDown,
            f"{url}: cannot be fetched (the download broke off). Try again later.",
        )
    monkeypatch.setattr(remote, "STALL_SECONDS", 0.2)
    with server(stall) as (url, _):
        kind, message = fault(shop, url)
    assert kind is SourceDown and "stopped answering" in message


def test_a_steady_download_goes_on_until_the_sources_limit(shop):
    def trickle(request):
        request.reply(length=10**6)
        while not request.ended.wait(0.02):
            request.wfile.write(b"\n")

    assert remote._web_options()["client_kwargs"]["timeout"].total is None
    with server(trickle) as (url, _):
        kind, message = fault(shop, url, "timeout_seconds = 0.3")
    assert kind is SourceDown and "within 0.3 s" in message


def test_too_large_a_download_is_refused_by_its_header(shop):
    with server(lambda request: request.reply(length=2**40)) as (url, _):
        assert "over the limit" in fault(shop, url)[1]


def test_a_glob_and_an_archive_on_a_web_server(shop):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("sales.csv", SALES)

    def answer(request):
        if request.path.endswith((".csv", ".zip")):
            return request.reply(body=SALES if ".csv" in request.path else packed.getvalue())
        return request.reply(body=b'<a href="a.csv">a</a>', **{"Content-Type": "text/html"})

    with server(answer) as (url, _):
        assert read(shop, f"{url}/exports/*.csv").observations.units.tolist() == [[3, 4, 5]]
        archived = read(shop, f"zip://sales.csv::simplecache::{url}/a.zip")
        assert archived.observations.units.sum() == 12
