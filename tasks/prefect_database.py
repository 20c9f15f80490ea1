"""Give a new Prefect home its database at once. Prefect's migrations would take five seconds.

prefect_database.sql is a dump of what they make, up to one revision. Prefect then applies any later
ones as usual, so the dump need not be renewed with each release of Prefect.
"""

import re
import sqlite3
import tempfile
from contextlib import closing, suppress
from pathlib import Path

import prefect
from prefect.settings import get_current_settings

DUMP = Path(__file__).with_suffix(".sql")
_FILE_NAME = "prefect.db"


def create_if_absent() -> None:
    """Create the database if it is the default one. Wherever that fails, Prefect does it itself."""
    settings = get_current_settings()
    file = settings.home / _FILE_NAME
    url = settings.server.database.connection_url
    if url is None or url.get_secret_value() != f"sqlite+aiosqlite:///{file}":
        return
    with suppress(OSError, sqlite3.Error):
        if any(settings.home.glob(f"{_FILE_NAME}*")):
            return
        script = DUMP.read_text(encoding="utf-8")
        if not _prefect_knows(revision_of(script)):
            return
        with tempfile.TemporaryDirectory(dir=settings.home) as folder:
            draft = Path(folder, _FILE_NAME)
            with closing(sqlite3.connect(draft)) as database:
                database.executescript(script)
            file.hardlink_to(draft)  # Unlike a rename, it spares one that has just appeared.


def revision_of(script: str) -> str:
    """Return the last migration that a dump has had."""
    (revision,) = re.findall(r"""INSERT INTO "alembic_version" VALUES\('(\w+)'\)""", script)
    return str(revision)


def _prefect_knows(revision: str) -> bool:
    migrations = Path(prefect.__file__).parent / "server/database/_migrations/versions/sqlite"
    return any(migrations.glob(f"*{revision}*.py"))
