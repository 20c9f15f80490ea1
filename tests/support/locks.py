"""A file that is open in Excel."""

import errno
import os
from contextlib import contextmanager
from pathlib import Path

import pytest

from backstock.pipelines.workspace import live


@contextmanager
def locking(*paths):
    """As on Windows, they can be neither replaced, renamed nor removed."""

    def guarded(call):
        def guard(*arguments, **named):
            for path in set(map(Path, arguments)).intersection(paths):
                raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))
            return call(*arguments, **named)

        return guard

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(live, "RETRY_SECONDS", (0,))
        for name in ("replace", "rename", "unlink"):
            patch.setattr(os, name, guarded(getattr(os, name)))
        yield
