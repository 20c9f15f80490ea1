"""Queries, on SQLite and on a real PostgreSQL that the tests start for themselves."""

import os
import signal
import socket
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psycopg
import pytest
from sqlalchemy import NullPool, create_engine

from backstock.pipelines.core.config import load_config
from backstock.pipelines.core.errors import InputError, SourceDown
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.data.read.formats.database import read_query
from backstock.pipelines.data.read.formats.sqlstate import is_transient
from services import free_port, postgres_server, until

PASSWORD = "hunter2"
QUERY = "SELECT item AS sku, sold_on AS date, qty AS units FROM sales WHERE item LIKE '%7'"


@pytest.fixture(scope="module")
def postgres():
    with postgres_server("buyer", PASSWORD) as port:
        yield f"postgresql://buyer:{PASSWORD}@127.0.0.1:{port}/postgres"


@pytest.fixture(params=["sqlite", "postgres"])
def url(request, shop, monkeypatch):
    url = f"sqlite:///{shop.folder}/shop.db"
    if request.param == "postgres":
        url = request.getfixturevalue("postgres")
    engine = create_engine(url.replace("postgresql:", "postgresql+psycopg:"), poolclass=NullPool)
    with engine.begin() as connection:
        connection.exec_driver_sql("DROP TABLE IF EXISTS sales")
        connection.exec_driver_sql(
            "CREATE TABLE sales (item TEXT, sold_on DATE, qty NUMERIC(9, 3))"
        )
        connection.exec_driver_sql(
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
    assert history.catalog.products.sku.tolist() == ["0017"]
    assert history.sales.tidy().units.fillna(-1).tolist() == [1.234, -1, 3]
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


@pytest.fixture
def fault(monkeypatch):
    """A function that runs a query which must fail, and returns its error."""

    def run(url, sql="SELECT 1", seconds=120):
        monkeypatch.setenv("DB_URL", url)
        with pytest.raises(InputError) as caught:
            read_query("sales", sql, "DB_URL", seconds, keep=print)
        return caught.value

    return run


@pytest.fixture
def admin(postgres):
    with psycopg.connect(postgres, autocommit=True) as connection:
        yield connection


def sleepers(admin):
    return admin.execute("SELECT pid FROM pg_stat_activity WHERE wait_event = 'PgSleep'").fetchall()


def is_transient_error(error, words):
    return type(error) is SourceDown and words in str(error)


def test_a_refusal_is_not_worth_another_try_whatever_its_words(postgres, fault):
    assert type(fault(postgres.replace(PASSWORD, "wrong"))) is InputError
    assert type(fault(postgres + "_typo")) is InputError
    assert type(fault(postgres, "SELECT timeout, deadlock")) is InputError
    assert type(fault(postgres, "SELECT 1 / 0")) is InputError


def test_a_closed_port_and_too_many_connections_are_transient(postgres, admin, fault):
    assert is_transient_error(
        fault(f"postgresql://buyer@127.0.0.1:{free_port()}/postgres"), "refused"
    )
    admin.execute(f"CREATE ROLE clerk LOGIN PASSWORD '{PASSWORD}' CONNECTION LIMIT 0")
    assert is_transient_error(fault(postgres.replace("buyer", "clerk")), "too many connections")


@pytest.mark.parametrize("stop", ["pg_terminate_backend", "pg_cancel_backend"])
def test_a_query_that_is_stopped_is_transient(postgres, admin, fault, stop):
    with ThreadPoolExecutor() as pool:
        error = pool.submit(fault, postgres, "SELECT pg_sleep(100)")
        admin.execute(f"SELECT {stop}(%s)", until(lambda: sleepers(admin))[0])
        assert type(error.result()) is SourceDown


def test_a_lock_and_a_serialization_failure_are_transient(postgres, admin, fault):
    admin.execute(
        "CREATE TABLE locked (n INT); CREATE FUNCTION clash() RETURNS INT LANGUAGE plpgsql AS "
        "$$ BEGIN RAISE serialization_failure USING MESSAGE = 'Konflikt'; END $$"
    )
    assert is_transient_error(fault(postgres, "SELECT clash()"), "Konflikt")
    with admin.transaction():
        admin.execute("LOCK TABLE locked")
        impatient = f"{postgres}?options=-clock_timeout%3D20"
        assert is_transient_error(fault(impatient, "SELECT * FROM locked"), "lock timeout")


def test_sqlite_is_told_by_its_codes(tmp_path, fault):
    connection = sqlite3.connect(tmp_path / "shop.db", isolation_level=None)
    connection.execute("CREATE TABLE sales (n INT)")
    url = f"sqlite:///{tmp_path}/shop.db?timeout=0.01"
    assert type(fault(url, "SELECT timeout FROM sales")) is InputError
    connection.execute("BEGIN EXCLUSIVE")
    assert is_transient_error(fault(url, "SELECT * FROM sales"), "locked")
    connection.close()


@pytest.mark.parametrize(
    ("arguments", "transient"),
    [
        (("08S01", "Kommunikationsfehler"), True),
        (("42S22", "Invalid column name 'timeout'"), False),
        (({"C": "57P03"},), True),
        ((2006, "weg"), True),
        ((1045, "Access denied"), False),
    ],
)
def test_other_drivers_are_told_by_their_codes(arguments, transient):
    assert is_transient(Exception(*arguments)) is transient


def test_an_endless_query_is_ended(shop, url):
    endless = "WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL SELECT n FROM r) SELECT count(*) FROM r"
    sql = "SELECT pg_sleep(1000)" if url.startswith("postgres") else endless
    source = f'sql = "{sql}"\nurl_env = "SHOP_DB"\ntimeout_seconds = 0.3'
    shop.file.write_text(f'period = "week"\n[[history]]\n{source}')
    with pytest.raises(SourceDown, match=r"no result within 0\.3 s.*\n.*timeout_seconds"):
        read_history(load_config(shop.file))
    assert until(lambda: "source" not in [thread.name for thread in threading.enumerate()])


def test_a_server_that_accepts_and_says_nothing_is_given_up(fault):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        url = f"postgresql://buyer@127.0.0.1:{mute.getsockname()[1]}/postgres"
        assert is_transient_error(fault(url, seconds=0.2), "no result within")


def test_a_server_that_is_shutting_down_is_transient(fault):
    with postgres_server("buyer", PASSWORD) as port:
        url = f"postgresql://buyer:{PASSWORD}@127.0.0.1:{port}/postgres"
        last_client = psycopg.connect(url)
        (folder,) = last_client.execute("SHOW data_directory").fetchone()
        pid_file = Path(folder, "postmaster.pid")
        os.kill(int(pid_file.read_text().split()[0]), signal.SIGTERM)
        until(lambda: "stopping" in pid_file.read_text())
        assert is_transient_error(fault(url), "shutting down")
    last_client.close()
