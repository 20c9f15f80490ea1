"""Queries, on SQLite and on a real PostgreSQL that the tests start for themselves."""

import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest
from sqlalchemy import NullPool, create_engine

from backstock.pipelines.config import load_config
from backstock.pipelines.errors import InputError
from backstock.pipelines.ingest.catalog import read_history

PASSWORD = "hunter2"
QUERY = "SELECT item AS sku, sold_on AS date, qty AS units FROM sales WHERE item LIKE '%7'"


@pytest.fixture(scope="module")
def postgres():
    found = shutil.which("pg_ctl") or max(
        Path("/usr/lib/postgresql").glob("*/bin/pg_ctl"), default=""
    )
    if not found:
        assert not os.environ.get("BACKSTOCK_REQUIRE_POSTGRES"), "PostgreSQL is not installed"
        pytest.skip("PostgreSQL is not installed")
    user = "postgres" if os.geteuid() == 0 else None  # It refuses to run as root.
    with tempfile.TemporaryDirectory() as folder, socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
        probe.close()
        Path(folder, "password").write_text(PASSWORD)
        if user:
            shutil.chown(folder, user)

        def pg_ctl(*words):
            command = [found, "-s", "-D", f"{folder}/data", *words]
            subprocess.run(command, check=True, user=user, cwd=folder)

        pg_ctl("init", "-o", f"-U buyer -A scram-sha-256 --pwfile={folder}/password --no-sync")
        pg_ctl("start", "-l", f"{folder}/log", "-o", f"-h 127.0.0.1 -p {port} -k {folder}")
        try:
            yield f"postgresql://buyer:{PASSWORD}@127.0.0.1:{port}/postgres"
        finally:
            pg_ctl("stop", "-m", "immediate")


@pytest.fixture(params=["sqlite", "postgres"])
def url(request, shop, monkeypatch):
    url = f"sqlite:///{shop.folder}/shop.db"
    if request.param == "postgres":
        url = request.getfixturevalue("postgres")
    engine = create_engine(url.replace("postgresql:", "postgresql+psycopg:"), poolclass=NullPool)
    with engine.begin() as link:
        link.exec_driver_sql("DROP TABLE IF EXISTS sales")
        link.exec_driver_sql("CREATE TABLE sales (item TEXT, sold_on DATE, qty NUMERIC(9, 3))")
        link.exec_driver_sql(
            "INSERT INTO sales VALUES ('0017', '2024-01-01', 1.234), ('0017', '2024-01-08', NULL), "
            "('0017', '2024-01-15', 3), ('9', '2024-01-01', 5)"
        )
    monkeypatch.setenv("SHOP_DB", url)
    return url


def query(shop, sql=QUERY):
    shop.file.write_text(f'period = "week"\n[[history]]\nsql = "{sql}"\nurl_env = "SHOP_DB"')
    return read_history(load_config(shop.file))


def refusal(shop, sql=QUERY):
    with pytest.raises(InputError) as caught:
        query(shop, sql)
    assert caught.value.__suppress_context__ or caught.value.__context__ is None
    assert PASSWORD not in str(caught.value)
    return str(caught.value)


def test_a_query_reads_like_a_file(shop, url):
    history = query(shop)
    assert history.products.sku.tolist() == ["0017"]
    assert history.tidy().units.fillna(-1).tolist() == [1.234, -1, 3]
    assert url not in str(history) and PASSWORD not in str(history)


def test_a_query_cannot_write(shop, url):
    assert "SHOP_DB" in refusal(shop, "DELETE FROM sales RETURNING item AS sku")
    assert query(shop).periods == 3


def test_a_wrong_query_gets_the_databases_message(shop, url):
    assert "nowhere" in refusal(shop, "SELECT * FROM nowhere")


def test_a_failed_login_shows_no_part_of_the_url(shop, postgres, monkeypatch):
    monkeypatch.setenv("SHOP_DB", postgres.replace(PASSWORD, PASSWORD + "x"))
    message = refusal(shop)
    assert "authentication failed" in message
    assert "buyer" not in message and "127.0.0.1" not in message


def test_an_unusable_url(shop, monkeypatch):
    monkeypatch.delenv("SHOP_DB", raising=False)
    assert "SHOP_DB is not set" in refusal(shop)
    monkeypatch.setenv("SHOP_DB", PASSWORD)
    assert "is not a URL" in refusal(shop)
    monkeypatch.setenv("SHOP_DB", f"sqlite:///{shop.folder}/typo.db")
    assert "does not exist" in refusal(shop) and not (shop.folder / "typo.db").exists()
