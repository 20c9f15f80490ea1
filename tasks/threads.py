"""Do jobs in threads of this process, where starting and feeding workers would cost too much.

NumPy, Arrow and the compiled loops let go of the interpreter's lock for most of a job.
"""

import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import cloudpickle

Result = TypeVar("Result")

_JOBS_PER_THREAD = 2


def in_threads(work: Callable[[Any], Result], parts: Iterable[Any], count: int) -> Iterator[Result]:
    """Yield `work(part)` for each part, in order, with a few under way in each of the threads."""
    if count == 1:
        yield from map(work, parts)
        return
    threads = ThreadPoolExecutor(count)
    jobs: deque[Future[Result]] = deque()
    try:
        for part in parts:
            jobs.append(threads.submit(*_isolated((work, part))))
            if len(jobs) > _JOBS_PER_THREAD * count:
                yield jobs.popleft().result()
        while jobs:
            yield jobs.popleft().result()
    finally:
        threads.shutdown(cancel_futures=True)


def _isolated(value: Any) -> Any:
    """Copy all objects but the arrays' data, as pandas builds its indexes without a lock."""
    buffers: list[pickle.PickleBuffer] = []
    packed = cloudpickle.dumps(value, protocol=5, buffer_callback=buffers.append)
    return pickle.loads(packed, buffers=buffers)
