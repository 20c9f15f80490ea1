"""The errors that reach users as a message."""

from collections.abc import Sequence
from typing import Any


class InputError(Exception):
    """The user must change a file, setting or argument. The message names place, cause and cure."""


class OpenChoice(InputError):
    """A source reads in several ways, and only the user can say which is right.

    `key` is the source's setting that decides, `candidates` are its possible values, and `sample`
    holds a few of the texts in question.
    """

    def __init__(
        self, key: str, candidates: Sequence[str], sample: Sequence[str], message: str = ""
    ) -> None:
        super().__init__(message or f"Set {key} to one of: {', '.join(candidates)}.")
        self.key = key
        self.candidates = tuple(candidates)
        self.sample = tuple(sample)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.key, self.candidates, self.sample, str(self))


class HandOverError(Exception):
    """A stage produced numbers that the next stage must not use."""


class ResourceError(Exception):
    """The disk, the cluster or a server cannot do what the run needs."""


class TimeLimitExceeded(ResourceError):
    """A run took longer than `[runs] timeout_minutes`."""


class DamagedError(InputError):
    """Something that Backstock stored is missing or cannot be read."""


class TransientError(Exception):
    """Marks an error that may be gone in a moment, so that its stage is tried again."""


class SourceDown(InputError, TransientError):
    """A URL or a database does not answer."""


class Outage(ResourceError, TransientError):
    """The cluster does not answer, or has lost its workers."""
