"""Distances have the same digits on every CPU.

NumPy's and the C library's sines differ between CPUs in the last place. These series use only
+, ×, ÷ and √, which IEEE 754 fixes.
"""

import math
from collections.abc import Sequence

import numpy as np

from epitui.arrays import Floats

EARTH_RADIUS_KM = 6371.0088
# Enough terms for double precision, up to 45° and up to a sine of ½.
_SINE = [(-1) ** n / math.factorial(2 * n + 1) for n in range(9)]
_COSINE = [(-1) ** n / math.factorial(2 * n) for n in range(10)]
_ARCSINE = [math.comb(2 * n, n) / (4**n * (2 * n + 1)) for n in range(26)]


def _series(coefficients: Sequence[float], x: Floats) -> Floats:
    total = np.full_like(x, coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total *= x
        total += coefficient
    return total


def sine_and_cosine(degrees: Floats) -> tuple[Floats, Floats]:
    quarters = np.rint(degrees / 90)
    angle = (degrees - 90 * quarters) * (math.pi / 180)
    sine = angle * _series(_SINE, angle * angle)
    cosine = _series(_COSINE, angle * angle)
    quadrant = quarters.astype(np.int64) % 4
    return (
        np.choose(quadrant, [sine, cosine, -sine, -cosine]),
        np.choose(quadrant, [cosine, -sine, -cosine, sine]),
    )


def _arcsine(sine: Floats) -> Floats:
    """Of values from 0 to 1."""
    is_large = sine > 0.5
    small = np.where(is_large, np.sqrt((1 - sine) / 2), sine)
    angle = small * _series(_ARCSINE, small * small)
    return np.where(is_large, math.pi / 2 - 2 * angle, angle)


def distances(here: Floats, there: Floats, geographic: bool) -> Floats:
    """Straight-line distances, or great-circle ones in kilometres. The arguments broadcast."""
    if not geographic:
        return np.sqrt(((here - there) ** 2).sum(axis=-1))
    half = sine_and_cosine((here - there) / 2)[0] ** 2
    cosines = sine_and_cosine(here[..., 1:])[1] * sine_and_cosine(there[..., 1:])[1]
    haversine = half[..., 1] + cosines[..., 0] * half[..., 0]
    return 2 * EARTH_RADIUS_KM * _arcsine(np.sqrt(np.clip(haversine, 0, 1)))


def rough_distances(here: Floats, there: Floats, geographic: bool) -> Floats:
    """Several times faster, but their last digits depend on the CPU."""
    if not geographic:
        return distances(here, there, geographic)
    here = np.radians(here)
    there = np.radians(there)
    half = np.sin((here - there) / 2) ** 2
    haversine = half[..., 1] + np.cos(here[..., 1]) * np.cos(there[..., 1]) * half[..., 0]
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
