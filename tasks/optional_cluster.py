"""Where `recommend` does its jobs. It must never fail for lack of a cluster."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import Any, Self, TypeVar

from ..pipelines.core.calendar import Period
from ..pipelines.core.config import Config
from ..pipelines.core.cores import thread_count
from ..pipelines.core.errors import ResourceError, TimeLimitExceeded
from .cluster import Cluster
from .threads import in_threads

Result = TypeVar("Result")

MIN_SERIES: dict[Period, int] = {"day": 4_000, "week": 16_000, "month": 32_000}
"""A smaller catalog is done sooner here than on a cluster."""
_MAX_THREADS = 4


class OptionalCluster:
    """Does jobs in threads, unless the catalog is large and the config's scheduler answers."""

    def __init__(self, config: Config) -> None:
        self.warnings: list[str] = []
        self._config = config
        compute = config.compute.model_copy(update={"device": "cpu"})  # Nothing is trained.
        self._cluster = Cluster(config.model_copy(update={"compute": compute}))
        self._is_wanted = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        self._cluster.__exit__(kind, error, traceback)

    def expect(self, series: int) -> None:
        """Use the cluster from now on, if there is one and it pays for so many series."""
        is_large = series >= MIN_SERIES[self._config.period]
        if self._is_wanted or not (is_large and self._config.compute.scheduler):
            return
        self._is_wanted = True
        try:
            self._cluster.check()
        except (ResourceError, OSError) as error:
            self._give_up(error)

    def stream(self, work: Callable[[Any], Result], parts: Iterable[Any]) -> Iterator[Result]:
        """Yield `work(part)` for each part, in order. What the cluster fails to do is done here."""
        remaining = iter(parts)
        unanswered: deque[Any] = deque()
        is_reading = False

        def remembered() -> Iterator[Any]:
            nonlocal is_reading
            is_reading = True
            for part in remaining:
                is_reading = False
                unanswered.append(part)
                yield part
                is_reading = True
            is_reading = False

        if self._is_wanted and not self.warnings:
            try:
                for result in self._cluster.stream(work, remembered()):
                    unanswered.popleft()
                    yield result
            except ResourceError as error:
                if is_reading:  # The fault is not the cluster's, and the parts cannot go on.
                    raise
                self._give_up(error)
        yield from in_threads(work, chain(unanswered, remaining), self._thread_count())

    def _thread_count(self) -> int:
        """A user's own policy gets one, since it may keep state in its module."""
        if any(":" in name for name in self._config.policies.candidates or ()):
            return 1
        return min(self._config.compute.workers or thread_count(_MAX_THREADS), _MAX_THREADS)

    def _give_up(self, error: Exception) -> None:
        if isinstance(error, TimeLimitExceeded):
            raise error
        self._cluster.close()
        self.warnings.append(f"{error} The orders were worked out without Dask, which is slower.")
