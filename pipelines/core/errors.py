"""The errors that reach users as a message."""


class InputError(Exception):
    """The user must change a file, setting or argument. The message names place, cause and cure."""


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
