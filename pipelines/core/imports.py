"""Import large packages without the garbage collector, which would take a third of the time."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_MANY_MODULES = 100


@contextmanager
def importing() -> Iterator[None]:
    """Pause the collector. If many modules came in meanwhile, it never walks their objects."""
    was_enabled = gc.isenabled()
    modules = len(sys.modules)
    gc.disable()
    try:
        yield
    finally:
        if len(sys.modules) - modules > _MANY_MODULES:
            gc.freeze()
        if was_enabled:
            gc.enable()
