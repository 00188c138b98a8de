"""The no-U-turn sampler on laws whose moments are known, and the coordinates that it moves in."""

from types import SimpleNamespace

import numpy as np
from pytest import approx

from epitui.config.fit import Estimated
from epitui.fitting import searching
from epitui.fitting.mcmc import bends
from epitui.fitting.mcmc.diagnostics import diagnose
from epitui.fitting.mcmc.draws import Goal
from epitui.fitting.mcmc.funnels import funnels_of
from epitui.fitting.mcmc.nuts import Nuts
from epitui.fitting.parameter_space import Space
from epitui.fitting.tasks import Control, Journal, Tasks
from tests.fitting.examples import fitter_of, waves


def sampled(with_gradients, size, draws=5000):
    """The points go from 0 to 4 in each coordinate."""
    target = SimpleNamespace(
        space=Space({f"parameters.{at}": Estimated(min=0, max=4) for at in range(size)}),
        with_gradients=with_gradients,
        likelihood=SimpleNamespace(simulation=SimpleNamespace(lanes=8)),
        seconds=1e-5,
        at_once=8,
        seed=1,
    )
    first = np.random.default_rng(1).normal(2, 0.01, (8, size))
    tasks = Tasks(Journal(), Control(), 1)
    sampler = Nuts(target, tasks, first, 0.01 * np.eye(size), [], lambda *_: None)
    *_, last = sampler.draws(Goal(1.01, 2000, draws, 20 * draws), False)
    return last


def assert_mean(draws, expected):
    assert abs(draws.mean() - expected) < 4 * draws.std() / np.sqrt(diagnose(draws)[1])


def banana(points):
    """x is 2 + 0.25·normal, and y is 1 + (x − 2)² + 0.01·normal."""
    x, y = points.T - np.array([[2], [1]])
    wide, narrow = x / 0.25, (y - x**2) / 0.01
    slopes = -wide / 0.25 + 2 * x * narrow / 0.01, -narrow / 0.01
    return -(wide**2 + narrow**2) / 2, np.column_stack(slopes)


def test_a_correlated_normal():
    root = np.array([[0.2, 0, 0], [0.19, 0.005, 0], [0, 0.002, 1e-4]])
    precision = np.linalg.inv(root @ root.T)

    def normal(points):
        slopes = (2 - points) @ precision
        return (slopes * (points - 2)).sum(axis=1) / 2, slopes

    found = sampled(normal, 3)
    assert found.r_hats.max() < 1.01 and found.divergences == 0
    for standard in np.moveaxis((found.points - 2) @ np.linalg.inv(root).T, 2, 0):
        assert_mean(standard, 0)
        assert_mean(standard**2, 1)


def test_a_flat_law_and_one_against_its_bound():
    found = sampled(lambda points: (-5 * points[:, 1], points * 0 + [0, -5]), 2)
    flat, steep = np.moveaxis(found.points, 2, 0)
    assert_mean(1.0 * (flat < 0.4), 0.1)
    assert_mean(steep, 0.2)
    assert_mean(1.0 * (steep < 0.02), 1 - np.exp(-0.1))


def test_a_curved_ridge():
    found = sampled(banana, 2)
    x, y = np.moveaxis(found.points, 2, 0)
    assert found.r_hats.max() < 1.01
    assert_mean((x - 2) ** 2, 0.25**2)
    assert_mean((y - 1 - (x - 2) ** 2) ** 2, 0.01**2)


def test_a_funnel_diverges():
    def funnel(points):
        log_sd, x = 6 * (points[:, 0] - 2) - 5, points[:, 1:] - 2
        squares = (x**2).sum(axis=1) * np.exp(-2 * log_sd)
        by_x = -x * np.exp(-2 * log_sd)[:, None]
        return -squares / 2 - 3 * log_sd, np.column_stack([6 * (squares - 3), by_x])

    assert sampled(funnel, 4, draws=200).divergences > 0


def test_bends_straighten_a_ridge_and_leave_a_normal_alone():
    wide, narrow = np.random.default_rng(2).standard_normal((2, 2000))
    points = np.column_stack([2 + wide / 4, 1 + wide**2 / 16 + narrow / 100])
    found, straight, gradients = bends.straightened(points, banana(points)[1])
    assert straight[:, 1].std() < points[:, 1].std() / 4
    for bend in found:
        straight, gradients = bend.carried(straight, gradients)
    assert straight == approx(points) and gradients == approx(banana(points)[1], abs=1e-6)
    normals = np.random.default_rng(3).standard_normal((2000, 10))
    assert not bends.straightened(normals, -normals)[0]


def test_the_gradient_and_the_volume_of_all_the_maps():
    fitter = fitter_of(waves({"drift.beta.every": 14, "tolerance": 1e-12}))
    fitter.state.use(target := fitter.target())
    optima = searching.optima_of(fitter.state, target)
    funnels = funnels_of(target.space, optima.points[0], optima.covariance)
    sampler = Nuts(target, None, optima.points, optima.covariance, funnels, None)
    size = len(target.space)
    rng = np.random.default_rng(4)
    curved = rng.standard_normal((2000, size)) * np.geomspace(1, 0.01, size)
    curved[:, -1] += 0.02 * curved[:, 0] * curved[:, 1]
    sampler._bends = bends.straightened(optima.points + curved, curved)[0]
    assert funnels and sampler._bends
    at = np.linalg.solve(sampler._root, sampler._free[0]) + rng.standard_normal(size) / 2
    nudges = 1e-4 * np.eye(size)
    above, below = (sampler.with_gradients(at + side * nudges)[0] for side in (1, -1))
    assert sampler.with_gradients(at[None])[1][0] == approx((above - below) / 2e-4, abs=1e-3)

    def unexplained(at):
        above, below = (sampler._points(at + side * nudges)[0] for side in (1, -1))
        return np.linalg.slogdet(above - below)[1] - sampler._points(at[None])[1][0]

    assert unexplained(at) == approx(unexplained(at + rng.standard_normal(size)), abs=1e-5)
