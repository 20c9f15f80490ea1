"""Tell a database's transient errors from its lasting ones, by the code that they carry."""

import re

_TRANSIENT_STATES = (
    "08",  # connection lost or not made
    "25P03",  # idle for too long
    "40",  # serialization failure, deadlock
    "53000",  # out of resources,
    "53100",  # of disk,
    "53200",  # of memory,
    "53300",  # or of connections
    "55006",  # object in use
    "55P03",  # lock not available
    "57014",  # query cancelled, by a time-out or by a person
    "57P01",  # shutting down, or backend terminated
    "57P02",  # crash
    "57P03",  # starting up
    "57P05",  # session time-out
    "HYT",  # ODBC time-outs
)
"""SQLSTATE codes, or their first characters."""
_TRANSIENT_SQLITE = (5, 6, 9, 15)
"""BUSY, LOCKED, INTERRUPT and PROTOCOL."""
_TRANSIENT_MYSQL = (1040, 1053, 1203, 1205, 1213, 1317, 2002, 2003, 2005, 2006, 2013, 3024)
"""MySQL's drivers give its own numbers, and HY000 as the state of most."""
_REFUSED_LOGIN = (
    r"authenticat|password|pg_hba|does not exist|not permitted|permission denied|certificate"
    r"|invalid|ssl was required"
)
_TRANSIENT_TEXT = (
    r"connection (refused|reset|.*closed)|closed the connection|terminating connection"
    r"|can't connect|timed? ?out|is locked|deadlock|too many|starting up|shutting down"
    r"|gone away|resolve host"
)


def is_transient(error: BaseException) -> bool:
    """Tell whether a driver's error, or SQLAlchemy's wrapper of one, may be gone in a moment.

    The error's text counts only if it has no code.
    """
    if getattr(error, "connection_invalidated", False):
        return True
    error = getattr(error, "orig", None) or error
    sqlite_code = getattr(error, "sqlite_errorcode", None)
    if isinstance(sqlite_code, int):
        primary_code = sqlite_code & 0xFF
        return primary_code in _TRANSIENT_SQLITE
    if error.args and error.args[0] in _TRANSIENT_MYSQL:
        return True
    if state := _sqlstate(error):
        return state.startswith(_TRANSIENT_STATES)
    if type(error).__module__.startswith("psycopg"):
        # libpq drops the state of a failed login. Any failure but a refusal is worth another try.
        is_operational = "OperationalError" in (kind.__name__ for kind in type(error).__mro__)
        return is_operational and not re.search(_REFUSED_LOGIN, str(error), re.IGNORECASE)
    if isinstance(error, ConnectionError | TimeoutError):
        return True
    return re.search(_TRANSIENT_TEXT, str(error), re.IGNORECASE) is not None


def _sqlstate(error: BaseException) -> str | None:
    """Return the SQLSTATE code, from wherever psycopg, psycopg2, pg8000 or pyodbc keeps it."""
    first = error.args[0] if error.args else None
    candidates = (
        getattr(error, "sqlstate", None),
        getattr(error, "pgcode", None),
        first.get("C") if isinstance(first, dict) else first,
    )
    for candidate in candidates:
        if isinstance(candidate, str) and re.fullmatch(r"[0-9A-Z]{5}", candidate):
            return candidate
    return None
