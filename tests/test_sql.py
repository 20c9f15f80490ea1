"""Queries, on SQLite and on a real PostgreSQL that the tests start for themselves."""

import pytest
from sqlalchemy import NullPool, create_engine

from backstock.pipelines.config import load_config
from backstock.pipelines.errors import InputError, SourceDown
from backstock.pipelines.ingest.catalog import read_history
from backstock.pipelines.ingest.database import read_query
from services import free_port, postgres_server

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


def test_only_a_database_that_does_not_answer_is_worth_another_try(postgres, monkeypatch):
    def fault(url, sql="SELECT 1"):
        monkeypatch.setenv("DB_URL", url)
        with pytest.raises(InputError) as caught:
            read_query("sales", sql, "DB_URL")
        return caught.type

    assert fault(f"postgresql://buyer@127.0.0.1:{free_port()}/postgres") is SourceDown
    assert fault(postgres.replace(PASSWORD, "wrong")) is fault(postgres, "SELECT x") is InputError
