"""A source's URL may hold secrets, which no message or stored file repeats."""

import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from backstock.pipelines.core.config import load_config
from backstock.pipelines.core.errors import InputError
from exports import PLAIN_CSV, assert_is_plain_history, read_path


def test_a_url_is_read_and_its_token_is_neither_shown_nor_stored(shop):
    (shop.folder / "sales.csv").write_text(PLAIN_CSV)
    handler = partial(SimpleHTTPRequestHandler, directory=shop.folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://me:hunter2@127.0.0.1:{server.server_port}/%s.csv?token=hunter2"
        try:
            history = read_path(shop, url % "sales")
            with pytest.raises(InputError, match="cannot be fetched") as caught:
                read_path(shop, url % "absent")
        finally:
            server.shutdown()
    assert_is_plain_history(history)
    assert "hunter2" not in f"{history}{caught.value}{load_config(shop.file).model_dump()}"
