"""A query's rows. The URL comes from the environment, and no message holds any part of it."""

import math
import os
import re
import sqlite3
import threading
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from sqlalchemy import URL, NullPool, create_engine, make_url

from ...core.config import DEFAULT_TIMEOUT_SECONDS
from ...core.errors import InputError, SourceDown
from .deadline import DeadlinePassed, run_within
from .size_limits import MAX_ROWS, check_size
from .sqlstate import is_transient
from .typed import as_text

_CONNECT_SECONDS = 60


def read_query(
    name: str, sql: str, url_env: str, timeout_seconds: float = DEFAULT_TIMEOUT_SECONDS
) -> pd.DataFrame:
    """Nothing is committed, and PostgreSQL and SQLite are told to refuse any write."""
    url = _url(name, url_env)
    try:
        header, rows = run_within(timeout_seconds, partial(_fetch, name, url, sql, timeout_seconds))
    except InputError:
        raise
    except ImportError as error:
        raise InputError(f"{name}: its driver is missing. Install {error.name}.") from None
    except DeadlinePassed:
        raise SourceDown(
            f"{name}: no result within {timeout_seconds:g} s.\n"
            "If the query needs longer, raise timeout_seconds in its table of the config."
        ) from None
    except Exception as error:  # Drivers raise errors of their own, and may quote the URL.
        kind = SourceDown if is_transient(error) else InputError
        cause = _without_url(str(getattr(error, "orig", error)), url)
        raise kind(f"{name}: {cause}\nCheck the query, and the URL in {url_env}.") from None
    return as_text(header, rows, range(1, len(rows) + 1))


def _fetch(
    name: str, url: URL, sql: str, seconds: float, abandoned: threading.Event
) -> tuple[list[str], list[Any]]:
    """The header and the rows. PostgreSQL and SQLite also stop working on an abandoned query."""
    backend = url.get_backend_name()
    options: dict[str, Any] = {"no_parameters": True}
    if backend == "postgresql":
        options["postgresql_readonly"] = True
    if url.get_driver_name().startswith("psycopg") and "connect_timeout" not in url.query:
        patience = min(math.ceil(seconds) + 1, _CONNECT_SECONDS)
        url = url.update_query_dict({"connect_timeout": str(patience)})
    rows: list[Any] = []
    with create_engine(url, poolclass=NullPool, execution_options=options).connect() as link:
        if backend == "postgresql":
            # A second late, so that the caller's own limit speaks first. A stricter one is kept.
            link.exec_driver_sql(
                "SELECT set_config(name, LEAST(NULLIF(setting::bigint, 0), "
                f"{math.ceil(1000 * (seconds + 1))})::text, true) "
                "FROM pg_settings WHERE name = 'statement_timeout'"
            )
        if backend == "sqlite":
            link.exec_driver_sql("PRAGMA query_only = ON")
            if isinstance(driver := link.connection.driver_connection, sqlite3.Connection):
                driver.set_progress_handler(abandoned.is_set, 100_000)
        result = link.exec_driver_sql(sql, execution_options={"stream_results": True})
        header = list(result.keys())
        for part in result.partitions(100_000):
            if abandoned.is_set():
                raise DeadlinePassed
            rows += part
            check_size(name, len(rows), MAX_ROWS, "rows")
    return header, rows


def _without_url(message: str, url: URL) -> str:
    """The message's first line, with each part of the URL masked."""
    cause = message.strip().partition("\n")[0]
    secrets = (url.password, url.username, url.host, url.port, url.database, *url.query.values())
    for secret in sorted((str(part) for part in secrets if part), key=len, reverse=True):
        cause = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", "***", cause)
    return cause


def _url(name: str, url_env: str) -> URL:
    example = "postgresql://user:password@host/database"
    try:
        url = make_url(os.environ[url_env])
    except KeyError:
        raise InputError(f"{name}: {url_env} is not set. Set it to a URL, as {example}.") from None
    except Exception:
        raise InputError(f"{name}: {url_env} is not a URL of the form {example}.") from None
    if "@" in (url.host or ""):
        raise InputError(f"{name}: write the @ in the password of {url_env} as %40.")
    if url.drivername == "sqlite" and not Path(url.database or "").is_file():
        raise InputError(f"{name}: the SQLite file that {url_env} names does not exist.")
    if url.drivername in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    return url
