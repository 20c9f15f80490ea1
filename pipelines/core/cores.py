"""The number of threads that is worth starting."""

import os


def thread_count(most: int) -> int:
    """Return the cores that this process may use, up to `most`."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, most)
