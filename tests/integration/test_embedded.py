"""The embedded Prefect server."""

import httpx
import pytest
from prefect.settings import temporary_settings

from backstock.pipelines.core.errors import ResourceError
from backstock.tasks import embedded


def at_home(folder):
    url = f"sqlite+aiosqlite:///{folder}/prefect.db"
    return temporary_settings({"home": folder, "server.database.connection_url": url})


def test_the_server_is_on_loopback_and_closed_to_web_pages(prefect_api):
    assert prefect_api.startswith("http://127.0.0.1:")
    with httpx.Client(base_url=prefect_api, trust_env=False) as client:
        assert client.get("/health").is_success
        assert client.get("/health", headers={"Origin": "http://shop.invalid"}).status_code == 403


def test_a_server_that_cannot_start_is_told_in_words(tmp_path, monkeypatch):
    (tmp_path / "prefect.db").write_text("This is no database. " * 100)
    monkeypatch.setattr(embedded, "_server", None)
    with (
        at_home(tmp_path),
        pytest.raises(ResourceError, match="server did not start"),
        embedded.using_embedded_server(),
    ):
        pass
