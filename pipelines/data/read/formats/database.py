"""Read a query's rows. The URL comes from the environment, and no message holds any part of it."""

import math
import os
import re
import sqlite3
import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from sqlalchemy import URL, NullPool, create_engine, make_url

from ....core.errors import InputError, ResourceError, SourceDown
from .deadline import DeadlinePassed, run_within
from .size_limits import MAX_ROWS, check_size
from .sqlstate import is_transient
from .typed import text_frame

_CONNECT_SECONDS = 60
_BATCH_ROWS = 100_000
_SQLITE_POLL_STEPS = 100_000
"""SQLite asks whether the query is abandoned once in this many of its instructions."""
_QUOTED_VALUE = re.compile(r"""(:|\bvalue|\btext|\berror near) ["'].*""")
"""Where a database's message begins to quote a cell, which may be a customer's name."""


def read_query(
    name: str, sql: str, url_env: str, timeout_seconds: float, keep: Callable[[pd.DataFrame], None]
) -> None:
    """Give `keep` the query's rows as text, numbered from 1, in one batch or more.

    The variable `url_env` holds the URL. Nothing is committed, and PostgreSQL and SQLite are told
    to refuse any write.
    """
    url = _url_from_environment(name, url_env)
    try:
        run_within(timeout_seconds, partial(_fetch, name, url, sql, timeout_seconds, keep))
    except (InputError, ResourceError):
        raise
    except ImportError as error:
        raise InputError(f"{name}: its driver is missing. Install {error.name}.") from None
    except DeadlinePassed:
        raise SourceDown(
            f"{name}: no result within {timeout_seconds:g} s.\n"
            "If the query needs longer, raise timeout_seconds in its table of the config."
        ) from None
    except Exception as error:  # Drivers raise errors of their own, and may quote the URL.
        error_type = SourceDown if is_transient(error) else InputError
        cause = _QUOTED_VALUE.sub(r"\1 ...", _mask_url(str(getattr(error, "orig", error)), url))
        raise error_type(f"{name}: {cause}\nCheck the query, and the URL in {url_env}.") from None


def _fetch(
    name: str,
    url: URL,
    sql: str,
    seconds: float,
    keep: Callable[[pd.DataFrame], None],
    abandoned: threading.Event,
) -> None:
    """Pass on the rows as they come. PostgreSQL and SQLite also stop an abandoned query."""
    backend = url.get_backend_name()
    options: dict[str, Any] = {"no_parameters": True}
    if backend == "postgresql":
        options["postgresql_readonly"] = True
    if url.get_driver_name().startswith("psycopg") and "connect_timeout" not in url.query:
        connect_seconds = min(math.ceil(seconds) + 1, _CONNECT_SECONDS)
        url = url.update_query_dict({"connect_timeout": str(connect_seconds)})
    rows = 0
    engine = create_engine(url, poolclass=NullPool, execution_options=options)
    with engine.connect() as connection:
        if backend == "postgresql":
            # A second late, so that the caller's own limit speaks first. A stricter one is kept.
            connection.exec_driver_sql(
                "SELECT set_config(name, LEAST(NULLIF(setting::bigint, 0), "
                f"{math.ceil(1000 * (seconds + 1))})::text, true) "
                "FROM pg_settings WHERE name = 'statement_timeout'"
            )
        if backend == "sqlite":
            connection.exec_driver_sql("PRAGMA query_only = ON")
            driver = connection.connection.driver_connection
            if isinstance(driver, sqlite3.Connection):
                driver.set_progress_handler(abandoned.is_set, _SQLITE_POLL_STEPS)
        result = connection.exec_driver_sql(sql, execution_options={"stream_results": True})
        header = list(result.keys())
        for batch in result.partitions(_BATCH_ROWS):
            if abandoned.is_set():
                raise DeadlinePassed
            check_size(name, rows + len(batch), MAX_ROWS, "rows")
            keep(text_frame(header, batch, range(rows + 1, rows + len(batch) + 1)))
            rows += len(batch)
    if rows == 0:
        keep(text_frame(header, [], []))


def _mask_url(message: str, url: URL) -> str:
    """Return the message's first line, with each part of the URL masked."""
    cause = message.strip().partition("\n")[0]
    secrets = (url.password, url.username, url.host, url.port, url.database, *url.query.values())
    for secret in sorted((str(part) for part in secrets if part), key=len, reverse=True):
        cause = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", "***", cause)
    return cause


def _url_from_environment(name: str, url_env: str) -> URL:
    """Return the checked URL that the variable holds, with psycopg as PostgreSQL's driver."""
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
