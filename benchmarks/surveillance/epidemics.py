"""SEIR epidemics and their reports, simulated without epitui, and the configs that fit them."""

import math
from typing import NamedTuple

import numpy as np
from scipy.integrate import odeint

from tests.literal.surveillance import noisy, reports

MU, GAMMA, PEOPLE = 0.33, 0.25, 84e6
FRACTION = 0.4
DELAY = {"mean": 9, "sd": 4}
LEAD = 21  # days from the run's start to the first report
EVERY = 7
FORECAST = 28
_FINE = 8  # times in a day
BOUNDS = {
    "parameters.beta": {"min": 0.05, "max": 2},
    "start.count": {"min": 1, "max": 1e5},
    "data.series.0.overdispersion": {"min": 1e-4, "max": 1},
}


class Epidemic(NamedTuple):
    counts: np.ndarray  # of days 1, 2…
    rt: np.ndarray  # at their ends


def _solved(rate, first, times, mu, gamma, people):
    def change(state, time):
        susceptible, exposed, infectious = state
        infections = rate(time) * susceptible * infectious / people
        return -infections, infections - mu * exposed, mu * exposed - gamma * infectious

    return odeint(change, (people - first, 0, first), times, rtol=1e-11, atol=1e-7, hmax=0.5)[:, 0]


def path(rng, days, sd, persistence, every=EVERY):
    knots = [sd * rng.standard_normal() / math.sqrt(1 - persistence**2)]
    while (len(knots) - 1) * every < days + LEAD:
        knots.append(persistence * knots[-1] + sd * rng.standard_normal())
    return np.array(knots)


def epidemic(rng, days, beta, knots, first, overdispersion, weekdays, every=EVERY) -> Epidemic:
    def rate(time):
        return beta * np.exp(np.interp(time, every * np.arange(len(knots)) - LEAD, knots))

    times = np.arange(-LEAD * _FINE, days * _FINE + 1) / _FINE
    susceptible = _solved(rate, first, times, MU, GAMMA, PEOPLE)
    means = FRACTION * reports(times, susceptible, range(days + 1), **DELAY).clip(0)
    counts = noisy(rng, means * np.resize(weekdays, days), overdispersion)
    rt = rate(times) / GAMMA * susceptible / PEOPLE
    return Epidemic(counts, rt[(LEAD + 1) * _FINE :: _FINE])


def waves(days: int) -> Epidemic:
    """Three a year, so that it neither dies out nor burns out."""
    rng = np.random.default_rng(1)
    weeks = np.arange(len(knots := path(rng, days, 0.1, 0.3)))
    knots += 0.35 * np.cos(weeks / 2.8) - knots.mean() - 0.012
    return epidemic(rng, days, GAMMA, knots, 3000, 0.02, [0.5, 0.8, 1.2, 1.3, 1.2, 1.2, 0.8])


def drifting(data: dict) -> dict:
    series = {"fraction": FRACTION, "delay": DELAY, "weekdays": True}
    return {
        "model": "seir",
        "method": "ode",
        "parameters": {"mu": MU, "gamma": GAMMA},
        "population": {"kind": "single", "size": PEOPLE},
        "drift": {"beta": {"every": EVERY}},
        "data": data | {"series": [series | data.get("series", [{}])[0]]},
        "fit": {"forecast": FORECAST, "estimate": BOUNDS},
    }


def table_of(counts) -> dict:
    """Day 1 is a Monday."""
    dates = np.datetime64("2024-01-01") + np.arange(len(counts))
    table = {"date": list(map(str, dates)), "cases": list(map(int, counts))}
    return {"table": table, "series": [{"cumulative": False}]}


class Steps:
    """200 daily counts among a million, with a new β every 17 days."""

    days, length, people, fraction = 200, 17, 1e6, 0.3
    mu, gamma = 1 / 3, 0.2
    betas = 0.45, 0.4, 0.14, 0.16, 0.2, 0.27, 0.27, 0.3, 0.2, 0.18, 0.28, 0.33

    def __init__(self) -> None:
        def rate(time):
            return self.betas[min(int(time // self.length), len(self.betas) - 1)]

        times = np.arange(self.days + 1)
        left = _solved(rate, 50, times, self.mu, self.gamma, self.people)
        self.counts = noisy(np.random.default_rng(1), -self.fraction * np.diff(left), 0.05)

    def config(self, ess: int) -> dict:
        rate = {"min": 0.02, "max": 2, "prior": {"log-normal": [math.log(0.25), 0.5]}}
        changes = range(len(self.betas) - 1)
        estimate = {
            "parameters.beta": rate,
            **{f"schedule.{at}.value": rate for at in changes},
            "start.count": {"min": 1, "max": 5000, "prior": {"log-normal": [math.log(50), 1]}},
            "data.series.0.overdispersion": {"min": 1e-4, "max": 3, "prior": {"exponential": 5}},
        }
        table = {"day": list(range(1, self.days + 1)), "cases": self.counts.tolist()}
        return {
            "model": "seir",
            "method": "ode",
            "parameters": {"beta": 0.25, "mu": self.mu, "gamma": self.gamma},
            "population": {"kind": "single", "size": self.people},
            "start": {"count": 50},
            "schedule": [
                {"parameter": "beta", "start": self.length * (at + 1), "value": 0.25}
                for at in changes
            ],
            "data": {"table": table, "series": [{"fraction": self.fraction}]},
            "fit": {"method": "mcmc", "ess": ess, "estimate": estimate},
        }
