"""The search that tunes a rule's settings."""

import numpy as np
import pytest

from backstock.pipelines.policies import search

BEST = np.array([3.0, -1.0, 0.5])
WIDE = np.full(3, 12.0)


def minimise(loss, *bounds_and_calls):
    return search.minimise(at_each_point(loss), *bounds_and_calls)


def at_each_point(loss):
    return lambda points: np.array([loss(point) for point in points])


def valley(point):
    """A quadratic with its minimum at BEST, whose first two coordinates interact."""
    offset = point - BEST
    return (offset[0] + offset[1]) ** 2 + 0.3 * offset @ offset


def test_it_finds_the_floor_of_a_slanted_valley():
    assert minimise(valley, -WIDE, WIDE, 72) == pytest.approx(BEST, abs=0.05)


def test_it_keeps_within_its_bounds_and_its_calls():
    tried = []
    high = np.array([1.0, 12.0, 0.2])

    def recorded_valley(point):
        tried.append(point)
        return valley(point)

    minimiser = minimise(recorded_valley, -WIDE, high, 72)
    assert minimiser[[0, 2]] == pytest.approx([1.0, 0.2])
    assert len(tried) <= 72
    assert (np.array(tried) <= high + 1e-9).all()


def test_it_travels_far_when_it_must():
    minimiser = minimise(lambda point: (point[0] - 40) ** 2, np.array([-5.0]), np.array([99.0]), 24)
    assert minimiser == pytest.approx([40], abs=1)


@pytest.mark.parametrize("seed", range(5))
def test_roughness_and_scale_move_the_result_little(seed):
    random = np.random.default_rng(seed)
    minimiser = minimise(
        lambda point: 1e6 * (valley(point) + random.normal(0, 0.03)), -WIDE, WIDE, 72
    )
    assert minimiser == pytest.approx(BEST, abs=0.15)


def test_the_lowest_of_flat_steps_is_found():
    def stairs(point):
        return np.abs(np.round(point - BEST)).sum()

    lowest = search.descend_stairs(at_each_point(stairs), -WIDE, WIDE, 72)
    assert stairs(lowest) <= 1 < stairs(np.zeros(3))


def test_a_flat_function_leaves_the_defaults():
    assert minimise(lambda point: 7.0, -WIDE, WIDE, 72).tolist() == [0, 0, 0]


def test_a_search_that_has_settled_ends_early():
    tried = []

    def recorded_valley(point):
        tried.append(point)
        return valley(point)

    assert minimise(recorded_valley, -WIDE, WIDE, 720, 0.25) == pytest.approx(BEST, abs=0.15)
    assert len(tried) <= 50
