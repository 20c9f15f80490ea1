"""Report a run's progress and warnings to the console, and its artifacts to the Prefect UI."""

import logging
import re
import threading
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
from prefect.logging.handlers import APILogHandler

_FINAL_STATE_SECONDS = 15
_POLL_SECONDS = 0.05


class Reporter:
    """Collects a run's warnings, and shows them and its artifacts in Prefect.

    Without a `catalog` it only collects warnings, as for the many retrains within a backfill.
    """

    def __init__(self, catalog: str | None) -> None:
        self.catalog = catalog
        self.warnings: list[str] = []
        self.last_task: str | None = None
        """The id of the latest Prefect task run."""

    def warn(self, *warnings: str) -> None:
        """Record and log each warning that has not been given yet."""
        for warning in warnings:
            if warning not in self.warnings:
                self.warnings.append(warning)
                if self.catalog is not None:
                    get_run_logger().warning("%s", warning)

    def show(self, title: str, markdown: str) -> None:
        """Publish a Markdown artifact."""
        if self.catalog is not None:
            with _tolerating_http_errors():
                create_markdown_artifact(markdown, key=self._artifact_key(title), description=title)

    def progress(self, title: str) -> Callable[[float], None]:
        """Create a progress bar, and return the function that moves it to a share from 0 to 1."""
        bar = None
        if self.catalog is not None:
            with _tolerating_http_errors():
                bar = create_progress_artifact(
                    0.0, key=self._artifact_key(title), description=title
                )

        def advance(share: float) -> None:
            """Move the bar. One failure gives it up: a try at an absent server takes a minute."""
            nonlocal bar
            current = bar
            bar = None
            if isinstance(current, UUID):
                with _tolerating_http_errors():
                    update_progress_artifact(current, round(100 * share, 1))
                    bar = current

        return advance

    def _artifact_key(self, title: str) -> str:
        """Return the key under which Prefect gathers an artifact's versions, night after night."""
        return re.sub(r"[^a-z0-9]+", "-", f"{title} {self.catalog}".lower()).strip("-")


def say(message: str) -> None:
    """Log a line of progress to the console, and to the run's log in Prefect."""
    logging.getLogger("backstock").info("%s", message)
    get_run_logger().info("%s", message)


@contextmanager
def open_reporter(catalog: str | None) -> Iterator[Reporter]:
    """Yield a reporter. On leaving, wait until the server has the last task's final state.

    An embedded server stops with this process, and would never learn of that state.
    """
    reporter = Reporter(catalog)
    try:
        yield reporter
    except Exception:
        _wait_for_final_state(reporter.last_task)
        raise
    _wait_for_final_state(reporter.last_task)


@contextmanager
def sending_log() -> Iterator[None]:
    """On leaving, send the rest of Prefect's log. A later request would be in the caller's log.

    A thread does so, since Prefect would not wait where an event loop runs, as in a notebook.
    """
    try:
        yield
    finally:
        sender = threading.Thread(target=APILogHandler().flush)
        sender.start()
        sender.join()


def _wait_for_final_state(task: str | None) -> None:
    deadline = time.monotonic() + _FINAL_STATE_SECONDS
    with _tolerating_http_errors(), get_client(sync_client=True) as client:
        while task and time.monotonic() < deadline:
            with suppress(ObjectNotFound):
                state = client.read_task_run(UUID(task)).state
                if state and state.is_final():
                    break
            time.sleep(_POLL_SECONDS)


@contextmanager
def _tolerating_http_errors() -> Iterator[None]:
    """Log an HTTP error and go on: a fault in showing the work must not cost the night's orders."""
    try:
        yield
    except httpx.HTTPError as error:
        say(f"  The Prefect UI could not be updated ({type(error).__name__}).")
