"""Fits of the boarding school, against emcee, SciPy and a particle filter in NumPy."""

import math
from collections.abc import Iterator
from importlib.util import find_spec

import numpy as np
from scipy import special
from scipy.integrate import odeint
from scipy.optimize import minimize
from scipy.stats import qmc

import epitui
from benchmarks.measuring import Row, ms, race, require
from epitui.config.dotted import set_values
from epitui.config.parsing import parse_config
from epitui.fitting import searching
from epitui.fitting.fitter import Fitter
from epitui.fitting.mcmc.diagnostics import diagnose
from epitui.fitting.setting_up import set_up
from epitui.fitting.tasks import Journal
from epitui.studies.catalogue import load_study

_POSTERIOR = load_study("school-1978").config.to_dict()
_BOUNDS = _POSTERIOR["fit"]["estimate"]
_LOW, _HIGH = (np.log([each[end] for each in _BOUNDS.values()]) for end in ("min", "max"))
_BEST = set_values(
    _POSTERIOR,
    {"fit": {"estimate": {key: each | {"prior": None} for key, each in _BOUNDS.items()}}},
)
_FILTER = set_values(
    _POSTERIOR,
    {"method": "monte-carlo", "step": 0.25, "fit": {"particles": 1000}}
    | {"parameters.beta": 2, "parameters.gamma": 0.48, "data.series.0.noise": "poisson"},
)
_IN_BED = np.array(_POSTERIOR["data"]["table"]["in bed"])
_DAYS = np.arange(len(_IN_BED) + 1)
_BOYS = 763
_STARTS = 20
_PARTICLES = 1000
_FILTERS = 30


def _change(state, _time, beta, gamma):
    infections = beta * state[0] * state[1] / _BOYS
    return -infections, infections - gamma * state[1]


def _log_likelihood(point):
    beta, gamma, overdispersion = np.exp(point)
    solved = odeint(_change, (_BOYS - 1, 1), _DAYS, (beta, gamma), rtol=1e-8, atol=1e-8)
    mean = np.maximum(solved[1:, 1], 1e-9)
    size = 1 / overdispersion
    ways = special.gammaln(_IN_BED + size) - special.gammaln(size) - special.gammaln(_IN_BED + 1)
    return (ways + _IN_BED * np.log(mean / (mean + size)) - size * np.log1p(mean / size)).sum()


def _log_posterior(point):
    if (point < _LOW).any() or (point > _HIGH).any():
        return -np.inf
    beta, gamma, overdispersion = np.exp(point)
    prior = -((beta - 2) ** 2) / 2 - (gamma - 0.4) ** 2 / 0.5 - 5 * overdispersion
    return _log_likelihood(point) + prior + point.sum()


def _by_emcee():
    """It begins at the answer, and a tenth of its steps are its warm-up."""
    import emcee

    rng = np.random.RandomState(1)
    sampler = emcee.EnsembleSampler(16, 3, _log_posterior)
    sampler.random_state = rng.get_state()
    sampler.run_mcmc(np.log([1.73, 0.54, 0.12]) + 0.02 * rng.standard_normal((16, 3)), 1500)
    chains = np.exp(sampler.get_chain(discard=150)).T
    return chains[0].mean(), min(diagnose(each)[1] for each in chains)


def _by_epitui(ess):
    table = epitui.fit(set_values(_POSTERIOR, {"fit.ess": ess}), threads=1).estimates
    return table["estimate"][0], table["ess"][:3].min()


def sampling() -> Iterator[Row]:
    """epitui's time is that of the whole of `epitui.fit`: its search, warm-up and bands too."""
    if not find_spec("emcee"):
        return
    theirs, long, short = race(
        _by_emcee, lambda: _by_epitui(10_000), lambda: _by_epitui(400), rounds=3
    )
    require(math.isclose(theirs.results[0][0], long.results[0][0], rel_tol=0.01), "the mean of β")
    rate = theirs.results[0][1] / theirs.median
    for name, timed in (("10,000", long), ("400", short)):
        sizes = timed.results[0][1] / theirs.results[0][1]
        measured = f"{timed.results[0][1] / timed.median:,.0f} a second; emcee {rate:,.0f}"
        yield Row(f"Effective samples, to {name}", measured, sizes * theirs.over(timed))


def _by_scipy():
    starts = qmc.scale(qmc.LatinHypercube(3, seed=1).random(_STARTS), _LOW, _HIGH)
    bounds = list(zip(_LOW, _HIGH, strict=True))
    return -min(
        minimize(lambda x: -_log_likelihood(x), start, bounds=bounds).fun for start in starts
    )


def _search():
    fitter = Fitter(set_up(parse_config(_BEST)), Journal(), 1)
    return searching.search(fitter.state, fitter.target())[1][0]


def best_fit() -> Iterator[Row]:
    theirs, search, whole = race(
        _by_scipy, _search, lambda: epitui.fit(_BEST, threads=1).log_likelihood, rounds=5
    )
    for timed in (search, whole):
        require(abs(timed.results[0] - theirs.results[0]) < 1e-4, "the best log-likelihood")
    measured = f"{ms(search.median / _STARTS)} a start; SciPy {ms(theirs.median / _STARTS)}"
    yield Row("Best fit from 20 starts", measured, theirs.over(search))
    measured = f"{ms(whole.median)}; SciPy's starts alone {ms(theirs.median)}"
    yield Row("The same, with profiles and bands", measured, theirs.over(whole))


def _numpy_filter(rng):
    susceptible = np.full(_PARTICLES, _BOYS - 1)
    infectious = np.ones(_PARTICLES, np.int64)
    log_escape = math.log1p(-2 * 0.25 / _BOYS)
    places = np.arange(_PARTICLES)
    total = 0.0
    for seen in _IN_BED:
        for _ in range(4):
            infected = rng.binomial(susceptible, -np.expm1(infectious * log_escape))
            infectious += infected - rng.binomial(infectious, 0.48 * 0.25)
            susceptible -= infected
        log_weights = special.xlogy(seen, infectious) - infectious - math.lgamma(seen + 1)
        edges = np.exp(log_weights - log_weights.max()).cumsum()
        total += log_weights.max() + math.log(edges[-1] / _PARTICLES)
        chosen = edges.searchsorted((rng.random() + places) * (edges[-1] / _PARTICLES))
        susceptible = susceptible[chosen]
        infectious = infectious[chosen]
    return total


def filtering() -> Iterator[Row]:
    rng = np.random.default_rng(1)
    likelihood = Fitter(set_up(parse_config(_FILTER)), Journal(), 1).target().likelihood

    def in_batches(size):
        batches = np.arange(_FILTERS).reshape(-1, size)
        return np.ravel(
            [likelihood.estimated(np.zeros((size, 0)), own, _PARTICLES) for own in batches]
        )

    theirs, *ours = race(
        lambda: np.array([_numpy_filter(rng) for _ in range(_FILTERS)]),
        lambda: in_batches(1),
        lambda: in_batches(10),
    )
    steps = _FILTERS * _PARTICLES * 4 * len(_IN_BED) / 1e6
    names = ("Particle-steps, 1,000 particles", "The same, ten filters at once")
    for name, timed in zip(names, ours, strict=True):
        both = timed.results[0], theirs.results[0]
        error = math.sqrt(sum(each.var(ddof=1) for each in both) / _FILTERS)
        require(abs(both[0].mean() - both[1].mean()) < 5 * error, "the filter's log-likelihood")
        measured = f"{steps / timed.median:.3g} million a second; NumPy {steps / theirs.median:.3g}"
        yield Row(name, measured, theirs.over(timed))


def rows() -> Iterator[Row]:
    yield from sampling()
    yield from best_fit()
    yield from filtering()
