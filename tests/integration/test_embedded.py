"""The embedded Prefect server, and its first database."""

import sqlite3
import subprocess
import sys
from contextlib import closing

import httpx
import pytest
from prefect.settings import temporary_settings

from backstock.pipelines.core.errors import ResourceError
from backstock.tasks import embedded, prefect_database
from backstock.tasks.prefect_database import DUMP, create_if_absent, revision_of


def at_home(folder):
    url = f"sqlite+aiosqlite:///{folder}/prefect.db"
    return temporary_settings({"home": folder, "server.database.connection_url": url})


def schema(file):
    """Prefect's migrations list a table's constraints in any order."""
    with closing(sqlite3.connect(file)) as database:
        return sorted(
            sorted(line.strip(" ,\t") for line in statement.splitlines())
            for statement in database.iterdump()
        )


def test_a_new_database_is_what_prefects_migrations_make(tmp_path, monkeypatch):
    with at_home(tmp_path):
        create_if_absent()
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path / "migrated"))
    code = (
        "import gc; gc.disable()\n"
        "from prefect.server.database.alembic_commands import alembic_upgrade\n"
        "import anyio\n"
        f"anyio.run(anyio.to_thread.run_sync, alembic_upgrade, {revision_of(DUMP.read_text())!r})\n"
        "import os; os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
    assert schema(tmp_path / "prefect.db") == schema(tmp_path / "migrated" / "prefect.db")


def test_a_database_that_exists_or_that_prefect_would_not_know_is_left_to_it(tmp_path, monkeypatch):
    file = tmp_path / "prefect.db"
    file.write_text("in use")
    with at_home(tmp_path):
        create_if_absent()
        assert file.read_text() == "in use"
        file.unlink()
        monkeypatch.setattr(prefect_database, "revision_of", lambda script: "unknown")
        create_if_absent()
    assert not list(tmp_path.iterdir())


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
