"""Whether bands hold what they claim, on epidemics whose truth is known."""

from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from scipy import stats

import epitui
from benchmarks.measuring import Row
from benchmarks.surveillance.epidemics import FORECAST, GAMMA, drifting, epidemic, path, table_of
from epitui.config.dotted import set_values
from epitui.runs.resources import default_threads

_EPIDEMICS = 200
_DAYS = 140
_RANKED_DAYS = 28
_RANKED_DRAWS, _BINS = 99, 10
_UNLIKELY = 0.01
# Log-normal, by the mean and the sd of the log.
_PRIORS = {
    "parameters.beta": (np.log(0.3), 0.1),
    "start.count": (np.log(500), 0.3),
    "data.series.0.overdispersion": (np.log(0.03), 0.5),
    "drift.beta.sd": (np.log(0.1), 0.3),
}


def _each(work: Callable[[int], np.ndarray]) -> np.ndarray:
    with ProcessPoolExecutor(default_threads().count, get_context("spawn")) as pool:
        return np.array(list(pool.map(work, range(_EPIDEMICS))))


def _weekdays(rng: np.random.Generator, sd: float) -> np.ndarray:
    factors = np.exp(sd * rng.standard_normal(7))
    return factors / factors.mean()


def _held(seed: int) -> np.ndarray:
    """The shares of Rt and of the later counts within their bands, and whether it converged."""
    rng = np.random.default_rng(seed)
    days = _DAYS + FORECAST
    knots = path(rng, days, rng.uniform(0.05, 0.25), rng.uniform(0.3, 0.9))
    beta, first = GAMMA * rng.uniform(0.95, 1.3), 10 ** rng.uniform(2.5, 4)
    truth = epidemic(
        rng, days, beta, knots, first, 10 ** rng.uniform(-2.3, -1), _weekdays(rng, 0.3)
    )
    fit = epitui.fit(drifting(table_of(truth.counts[:_DAYS])), threads=1)

    def within(table: dict, rows: np.ndarray, values: np.ndarray) -> np.ndarray:
        return (table["q025"][rows] <= values) & (values <= table["q975"][rows])

    table = fit.trajectories
    rt = within(table, (table["name"] == "r_eff") & (table["time"] > 0), truth.rt)
    counts = within(fit.fitted, fit.fitted["time"] > _DAYS, truth.counts[_DAYS:])
    return np.array([rt[:_DAYS].mean(), rt[_DAYS - 1], counts.mean(), fit.converged])


def coverage() -> Iterator[Row]:
    *shares, converged = 100 * _each(_held).T
    names = "Rt on the fitted days", "Rt on the last of them", "The next four weeks' counts"
    for name, own in zip(names, shares, strict=True):
        measured = f"{len(own)} epidemics, ±{stats.sem(own):.1f}%; {converged.mean():g}% converged"
        is_high = own.mean() > 95  # it is judged by the nearer limit
        limit = 99 if is_high else 90
        yield Row(f"{name}, within the 95% band", measured, own.mean(), "%", limit, not is_high)


def _ranks(seed: int) -> np.ndarray:
    """Of each key's truth among the draws, when that truth came from the fit's own prior."""
    rng = np.random.default_rng([1, seed])
    truths = [rng.lognormal(*prior) for prior in _PRIORS.values()]
    beta, first, overdispersion, sd = truths
    knots = path(rng, _RANKED_DAYS, sd, 0.7, 14)
    week = _weekdays(rng, 1)
    counts = epidemic(rng, _RANKED_DAYS, beta, knots, first, overdispersion, week, 14).counts
    estimate = {
        key: {"min": np.exp(mean - 6 * sd), "max": np.exp(mean + 6 * sd)}
        | {"prior": {"log-normal": [mean, sd]}}
        for key, (mean, sd) in _PRIORS.items()
    }
    changes = {"drift.beta": {"every": 14, "persistence": 0.7}, "seed": seed}
    changes["fit"] = {"method": "mcmc", "estimate": estimate, "draws": 200}
    draws = epitui.fit(set_values(drifting(table_of(counts)), changes), threads=1).draws
    rows = np.linspace(0, len(draws["draw"]) - 1, _RANKED_DRAWS).astype(int)
    keys = [*_PRIORS, "data.series.0.weekdays.0"]
    pairs = zip(keys, [*truths, week[0]], strict=True)
    return np.array([(draws[key][rows] < truth).sum() for key, truth in pairs])


def ranks() -> Iterator[Row]:
    """Talts, Betancourt, Simpson, Vehtari and Gelman, arXiv:1804.06788."""
    bins = _each(_ranks).T * _BINS // (_RANKED_DRAWS + 1)
    chances = [stats.chisquare(np.bincount(own, minlength=_BINS)).pvalue for own in bins]
    measured = f"{_EPIDEMICS} fits; p of χ² by key: {', '.join(f'{p:.2f}' for p in chances)}"
    job = "NUTS ranks the truth evenly, least p"
    yield Row(job, measured, min(chances), "", _UNLIKELY / len(chances))


def rows() -> Iterator[Row]:
    yield from coverage()
    yield from ranks()
