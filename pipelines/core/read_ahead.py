"""Overlap the making of an iterator's next item with the use of the last."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import TypeVar

Item = TypeVar("Item")


def read_ahead(items: Iterator[Item]) -> Iterator[Item]:
    """Yield the items, while a thread makes the next. Its errors are raised here, in their turn.

    It pays where both sides are NumPy's or the disk's work, which need no interpreter lock.
    """
    with ThreadPoolExecutor(1) as thread:
        following = thread.submit(list, islice(items, 1))
        while made := following.result():
            following = thread.submit(list, islice(items, 1))
            yield made.pop()
