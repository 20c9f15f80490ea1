import threading

import pytest

from backstock.pipelines.core.read_ahead import read_ahead


def test_items_keep_their_order_and_an_error_comes_in_its_turn():
    def items():
        yield from (0, None, [])
        raise KeyError("late")

    ahead = read_ahead(items())
    assert [next(ahead) for _ in range(3)] == [0, None, []]
    with pytest.raises(KeyError, match="late"):
        next(ahead)


def test_only_one_item_is_made_ahead_and_closing_ends_the_thread():
    threads = set(threading.enumerate())
    source = iter(range(10))
    ahead = read_ahead(source)
    next(ahead)
    ahead.close()
    assert next(source) == 2
    assert set(threading.enumerate()) <= threads
