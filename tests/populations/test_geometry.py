import math

import numpy as np
import pytest

from epitui.patches.geometry import distances, sine_and_cosine

EARTH_RADIUS_KM = 6371.0088


def test_sines_and_cosines():
    degrees = np.concatenate([np.arange(-720, 721, 15.0), np.linspace(-360, 360, 2001)])
    sines, cosines = sine_and_cosine(degrees)
    # The library's own angle is rounded when it is turned into radians.
    assert sines == pytest.approx([math.sin(math.radians(d)) for d in degrees], abs=2e-15)
    assert cosines == pytest.approx([math.cos(math.radians(d)) for d in degrees], abs=2e-15)


def by_vectors(here, there):
    """The angle between two points of a sphere, from their cross and dot products."""
    a, b = (
        np.array([math.cos(y) * math.cos(x), math.cos(y) * math.sin(x), math.sin(y)])
        for x, y in np.radians([here, there])
    )
    return EARTH_RADIUS_KM * math.atan2(np.linalg.norm(np.cross(a, b)), a @ b)


def test_great_circles():
    here, there = np.random.default_rng(1).uniform([-180, -90], [180, 90], (2, 500, 2))
    expected = list(map(by_vectors, here, there))
    assert distances(here, there, True) == pytest.approx(expected, rel=1e-12)
    ends = np.array([[180.0, 10], [0, 90], [0, 0]]), np.array([[-180.0, 10], [77, 90], [180, 0]])
    assert distances(*ends, True).tolist() == [0, 0, math.pi * EARTH_RADIUS_KM]
