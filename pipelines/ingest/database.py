"""A query's rows. The URL comes from the environment, and no message holds any part of it."""

import os
import re
from pathlib import Path
from typing import Any

import pandas as pd
from sqlalchemy import URL, NullPool, create_engine, make_url

from ..errors import InputError, SourceDown
from .limits import MAX_ROWS, check_size
from .typed import as_text

_PASSING = (
    r"connection (refused|reset|.*closed)|closed the connection|terminating connection"
    r"|can't connect|timed? ?out|is locked|deadlock|too many|starting up|shutting down"
    r"|gone away|resolve host"
)
"""Drivers share no error class that tells an outage from a wrong password."""


def read_query(name: str, sql: str, url_env: str) -> pd.DataFrame:
    """Nothing is committed, and PostgreSQL and SQLite are told to refuse any write."""
    url = _url(name, url_env)
    backend = url.get_backend_name()
    options: dict[str, Any] = {"no_parameters": True, "stream_results": True}
    if backend == "postgresql":
        options["postgresql_readonly"] = True
    rows: list[Any] = []
    try:
        with create_engine(url, poolclass=NullPool, execution_options=options).connect() as link:
            if backend == "sqlite":
                link.exec_driver_sql("PRAGMA query_only = ON")
            result = link.exec_driver_sql(sql)
            header = list(result.keys())
            for part in result.partitions(100_000):
                rows += part
                check_size(name, len(rows), MAX_ROWS, "rows")
    except InputError:
        raise
    except ImportError as error:
        raise InputError(f"{name}: its driver is missing. Install {error.name}.") from None
    except Exception as error:  # Drivers raise errors of their own, and may quote the URL.
        cause = str(getattr(error, "orig", error)).strip().partition("\n")[0]
        secrets = (
            url.password,
            url.username,
            url.host,
            url.port,
            url.database,
            *url.query.values(),
        )
        for secret in sorted((str(part) for part in secrets if part), key=len, reverse=True):
            cause = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", "***", cause)
        kind = SourceDown if re.search(_PASSING, cause, re.IGNORECASE) else InputError
        raise kind(f"{name}: {cause}\nCheck the query, and the URL in {url_env}.") from None
    return as_text(header, rows, range(1, len(rows) + 1))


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
