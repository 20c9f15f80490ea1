"""What a run tells people: progress, warnings, and artifacts in the Prefect UI."""

import logging
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from uuid import UUID

import httpx
from prefect import get_client, get_run_logger
from prefect.artifacts import (
    create_markdown_artifact,
    create_progress_artifact,
    update_progress_artifact,
)
from prefect.exceptions import ObjectNotFound

_SETTLE_SECONDS = 15


class Reporter:
    """Without a `catalog` it only collects warnings, as for the many retrains within a backfill."""

    def __init__(self, catalog: str | None) -> None:
        self.catalog = catalog
        self.warnings: list[str] = []
        self.last_task: str | None = None

    def warn(self, *warnings: str) -> None:
        for warning in warnings:
            if warning not in self.warnings:
                self.warnings.append(warning)
                if self.catalog is not None:
                    get_run_logger().warning("%s", warning)

    def show(self, title: str, markdown: str) -> None:
        if self.catalog is not None:
            with _unless_it_fails():
                create_markdown_artifact(markdown, key=self._key(title), description=title)

    def progress(self, title: str) -> Callable[[float], None]:
        """A bar, and the function that moves it to a share from 0 to 1."""
        bar = None
        if self.catalog is not None:
            with _unless_it_fails():
                bar = create_progress_artifact(0.0, key=self._key(title), description=title)

        def advance(share: float) -> None:
            """One failure gives the bar up: each try at an absent server takes a minute."""
            nonlocal bar
            moved = bar
            bar = None
            if isinstance(moved, UUID):
                with _unless_it_fails():
                    update_progress_artifact(moved, round(100 * share, 1))
                    bar = moved

        return advance

    def _key(self, title: str) -> str:
        """It gathers an artifact's versions, night after night."""
        return re.sub(r"[^a-z0-9]+", "-", f"{title} {self.catalog}".lower()).strip("-")


def say(message: str) -> None:
    """To the console, and to the run's log in Prefect."""
    logging.getLogger("backstock").info("%s", message)
    get_run_logger().info("%s", message)


@contextmanager
def telling(catalog: str | None) -> Iterator[Reporter]:
    """Waits until the server has the last task's final state: an embedded one stops with us."""
    reporter = Reporter(catalog)
    try:
        yield reporter
    except Exception:
        _settle(reporter.last_task)
        raise
    _settle(reporter.last_task)


def _settle(task: str | None) -> None:
    deadline = time.monotonic() + _SETTLE_SECONDS
    with _unless_it_fails(), get_client(sync_client=True) as client:
        while task and time.monotonic() < deadline:
            with suppress(ObjectNotFound):
                if (state := client.read_task_run(UUID(task)).state) and state.is_final():
                    break
            time.sleep(0.2)


@contextmanager
def _unless_it_fails() -> Iterator[None]:
    """A fault in showing the work must not cost the night's orders."""
    try:
        yield
    except httpx.HTTPError as error:
        say(f"  The Prefect UI could not be updated ({type(error).__name__}).")
