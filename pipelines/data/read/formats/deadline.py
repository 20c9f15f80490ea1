"""A time limit for a call that has none of its own, such as a database driver's."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

Result = TypeVar("Result")


class DeadlinePassed(Exception):
    """The work was not done in time."""


def run_within(seconds: float, work: Callable[[threading.Event], Result]) -> Result:
    """Return the result of `work`, or raise `DeadlinePassed` after `seconds`.

    `work` runs in a thread, and should stop once the event that it is given is set.
    A call that never returns is left behind, in a thread that cannot keep the process alive.
    """
    abandoned = threading.Event()
    outcome: Future[Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(work(abandoned))
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=run, name="source", daemon=True)
    thread.start()
    try:
        thread.join(seconds)
        if not outcome.done():
            raise DeadlinePassed
        return outcome.result()
    finally:
        abandoned.set()
