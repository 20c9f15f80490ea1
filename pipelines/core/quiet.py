"""Keep the libraries' logs and warnings from a caller in Python, whose own settings stay.

Prefect's log still reaches its server, and the logger "backstock" still has the progress.
"""

import logging
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

_LIBRARIES = (
    *("prefect", "websockets", "httpx", "httpcore", "urllib3", "asyncio", "graphviz", "tzlocal"),
    *("dask", "distributed", "tornado", "fsspec", "filelock", "charset_normalizer"),
    *("great_expectations", "lightgbm", "numba", "torch", "matplotlib"),
)


class _Callers:
    """The calls under way. Logging and warnings are the process's, so the last restores them."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.count = 0
        self.settings = ExitStack()


_callers = _Callers()


@contextmanager
def quietly() -> Iterator[None]:
    """Within the block or the decorated function, the libraries print nothing."""
    with _callers.lock:
        if _callers.count == 0:
            _silence(_callers.settings)
        _callers.count += 1
    try:
        yield
    finally:
        with _callers.lock:
            _callers.count -= 1
            if _callers.count == 0:
                _callers.settings.close()


@contextmanager
def keeping_logging() -> Iterator[None]:
    """Undo what importing Prefect does to the caller's logging.

    It closes every handler that there is, and gives the root logger its own, after which
    `logging.basicConfig` does nothing. That handler moves to Prefect's own logger.
    """
    root = logging.getLogger()
    handlers = list(root.handlers)
    level = root.level
    to_be_closed: list[object] = getattr(logging, "_handlerList", [])
    spared = list(to_be_closed)
    to_be_closed.clear()
    try:
        with quietly():
            yield
    finally:
        to_be_closed[:0] = spared
        for added in set(root.handlers).difference(handlers):
            logging.getLogger("prefect").addHandler(added)
        root.handlers[:] = handlers
        root.setLevel(level)


def _silence(settings: ExitStack) -> None:
    """Filter the libraries out, until `settings` is closed. Python's -W still shows warnings."""
    settings.enter_context(warnings.catch_warnings())
    if not sys.warnoptions:
        warnings.simplefilter("ignore")
    handlers = {*logging.getLogger().handlers, logging.lastResort}
    for logger in map(logging.getLogger, _LIBRARIES):
        handlers.update(logger.handlers)
        if logger.level:
            settings.callback(logger.setLevel, logger.level)
    for handler in filter(None, handlers):
        handler.addFilter(_is_no_library)
        settings.callback(handler.removeFilter, _is_no_library)


def _is_no_library(record: logging.LogRecord) -> bool:
    return record.name.partition(".")[0] not in _LIBRARIES
