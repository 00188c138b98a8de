"""Book's cities and roads, and the five travel rules."""

import numpy as np
import pytest
from pytest import approx
from scipy.spatial.distance import pdist, squareform

from epitui.errors import InputError
from epitui.patches.travel import travel_of
from epitui.populations.cities import roads
from tests.literal.compartments import travel_matrix
from tests.literal.populations import star, towns
from tests.support import assert_within_error, plan


def build(**settings):
    return (
        plan({"model": "sihrd", "method": "ode", "population": settings})
        .points[0]
        .engine.population
    )


@pytest.mark.parametrize("spacing", [3, 6])
@pytest.mark.parametrize("seed", range(3))
def test_cities_keep_apart_and_roads_follow_the_rule(spacing, seed):
    population = build(spacing=spacing, seed=seed)
    network, sizes = population.network, population.sizes
    assert pdist(network.positions).min() >= 2
    apart = squareform(pdist(network.positions)) + np.diag(np.full(35, np.inf))
    attraction = (sizes[:, None] + sizes) / (5000 * apart)
    expected = attraction >= 1
    for city in np.flatnonzero(~expected.any(axis=1)):
        expected[city, attraction[city].argmax()] = expected[attraction[city].argmax(), city] = True
    assert np.array_equal([network.sources, network.targets], np.nonzero(expected))
    assert bool(population.notes) == (network.components > 1)


def test_the_default_map_is_whole_with_two_to_four_roads_a_city():
    network = build().network
    assert (network.patches, network.components) == (35, 1)
    assert 2 <= network.degrees.mean() <= 4


def test_city_sizes_are_gaussian_within_bounds():
    sizes = build(patches=2000).sizes
    assert 7000 <= sizes.min() <= sizes.max() <= 13_000
    deviation = 1500 * 0.8796  # of a normal density cut off at two standard deviations
    assert_within_error(sizes.mean(), 10_000, deviation / 2000**0.5)
    assert_within_error(sizes.std(), deviation, deviation / 4000**0.5)


def test_a_lonely_city_joins_the_most_attractive_one_not_the_nearest():
    positions = np.array([[0.0, 0], [100, 0], [101, 0]])
    network = roads("abc", np.array([10, 10, 9000]), positions, False, 5000)
    assert np.transpose(network.links).tolist() == [[0, 2], [1, 2]]


@pytest.mark.parametrize("rule", ["per-person", "per-link", "weighted", "flows", "gravity"])
@pytest.mark.parametrize("network", [star, towns])
def test_travel_rates(tmp_path, network, rule):
    population = build(**network(tmp_path, rule))
    travel, expected = travel_of(population, rule), travel_matrix(population, rule)
    arcs = population.network.sources, population.network.targets
    assert travel.arc_rates == approx(expected[arcs])
    assert travel.leaving_rates == approx(expected.sum(axis=1))
    fastest = np.abs(np.linalg.eigvals(expected - np.diag(expected.sum(axis=1)))).max()
    assert fastest * (1 - 1e-12) <= travel.fastest_mode <= 1.5 * fastest


def test_gravity_keeps_every_citys_size():
    population = build()
    flows = population.sizes[:, None] * travel_matrix(population, "gravity")
    leaving = population.sizes * travel_of(population, "gravity").leaving_rates
    assert flows.sum(axis=0) == approx(leaving)


def test_more_travellers_than_residents_are_refused(tmp_path):
    with pytest.raises(InputError, match="'f' sends"):
        build(**towns(tmp_path, "weighted") | {"travel": "flows"})
