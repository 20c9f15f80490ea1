"""The errors that reach users as a message."""


class InputError(Exception):
    """A file, setting or argument that the user must change. Names place, cause and cure."""


class HandOverError(Exception):
    """A stage produced numbers that the next stage must not use."""
