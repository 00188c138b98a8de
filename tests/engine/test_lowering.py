"""Loops, indexing and calls mean in a kernel what they mean in Python."""

import itertools

import numpy as np
import pytest

from epitui.engine.jit import helpers
from epitui.engine.jit.helpers import routine
from epitui.engine.jit.kernels import Kernel


@pytest.fixture(autouse=True)
def without_a_cache(monkeypatch):
    """Its key knows nothing of this file."""
    monkeypatch.setattr("epitui.engine.jit.cache.writable_cache", lambda: None)
    yield
    assert helpers._uses_internals


def list_ranges(start, stop, step, listed):
    found = 0
    for value in range(stop):
        listed[found] = value
        found += 1
    for value in range(start, stop):
        listed[found] = value
        found += 1
    for value in range(start, stop, step):
        listed[found] = value
        found += 1
        value += 100  # neither this nor the next line changes the loop
        stop = 0
    return found


def test_ranges():
    kernel = Kernel(list_ranges)
    for bounds in itertools.product(range(-4, 5), range(-4, 5), (-3, -1, 1, 2, 9)):
        ours, pythons = np.zeros((2, 30), np.int64)
        assert kernel(*bounds, ours) == list_ranges(*bounds, pythons)
        assert ours.tolist() == pythons.tolist()


def look_about(cube, flags, narrow, i, j, k):
    plane = cube[i]
    row = cube[i, j]
    cube[i, j, k] += 0.5
    row[-1] = narrow[k]
    plane[0, k] = flags[i, j]
    flags[i, j] = not flags[i, j]
    flags[0][j] = i > 0
    narrow[k] = len(plane) * len(row) + plane.size
    return plane[j, k] + plane[j][k] + row[1:][0] + cube[narrow[0] % 2, -2, k] + plane.shape[1]


def test_indexing_from_either_end():
    kernel = Kernel(look_about)
    rng = np.random.default_rng(1)
    for place in itertools.product(range(-2, 2), range(-3, 3), range(-5, 5)):
        ours = rng.random((2, 3, 5)), rng.random((2, 3)) < 0.5, rng.integers(-9, 9, 5, np.int16)
        pythons = [each.copy() for each in ours]
        assert kernel(*ours, *place) == look_about(*pythons, *place)
        assert all(map(np.array_equal, ours, pythons))


def corner(table):
    return table[1, 2] + table[1][-1]


@pytest.mark.parametrize("table", [np.arange(12.0).reshape(4, 3).T, np.eye(9)[:4, 1::2] + 1])
def test_an_array_that_is_not_contiguous(table):
    assert Kernel(corner)(table) == corner(table)


@routine
def _one_of(values, place):
    return values[place]


def pick(place):
    return _one_of((1.5, 2.5), place)


def test_a_helpers_exception_reaches_python():
    kernel = Kernel(pick)
    assert kernel(1) == 2.5
    with pytest.raises(IndexError):
        kernel(2)
