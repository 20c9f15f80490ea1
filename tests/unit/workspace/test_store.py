"""Saving values."""

import gc
import weakref

import numpy as np

from backstock.pipelines.workspace import store


def test_what_has_been_saved_is_freed_without_the_garbage_collector(tmp_path):
    """The collector seldom runs, so a cycle would keep every shard of a large catalog."""
    values = np.zeros(5)
    reference = weakref.ref(values)
    gc.disable()
    try:
        store.save({"shard": (values,)}, tmp_path)
        del values
        assert reference() is None
    finally:
        gc.enable()
