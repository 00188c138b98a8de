"""Small fits that several tests share."""

from functools import cached_property, reduce

import numpy as np

import epitui
from epitui.config.dotted import set_values
from epitui.config.parsing import parse_config
from epitui.fitting.fitter import Fitter
from epitui.fitting.setting_up import set_up
from epitui.fitting.tasks import Journal
from tests.literal import surveillance

IN_BED = [3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4]
BETA = "fit.estimate.parameters.beta"
GAMMA = "fit.estimate.parameters.gamma"
OVERDISPERSION = "fit.estimate.data.series.0.overdispersion"
SCHOOL = {
    "model": "sir",
    "method": "ode",
    "population": {"kind": "single", "size": 763},
    "data": {
        "table": {"day": list(range(1, 15)), "in_bed": IN_BED},
        "series": [{"of": "I", "noise": "poisson"}],
    },
    "fit": {
        "estimate": {
            "parameters.beta": {"min": 0.1, "max": 10},
            "parameters.gamma": {"min": 0.05, "max": 3},
        }
    },
}
NOISY = {"data.series.0.noise": "negative-binomial", OVERDISPERSION: {"min": 1e-4, "max": 3}}


def school(*changes):
    config = SCHOOL
    for each in changes:
        config = set_values(config, each)
    return config


def fit(*changes):
    return epitui.fit(school(*changes), threads=1)


def row(result, key):
    table = result.estimates
    return {name: column[list(table["key"]).index(key)] for name, column in table.items()}


def interval(result, key):
    return [row(result, key)[name] for name in ("estimate", "lower", "upper")]


def fitter_of(config):
    return Fitter(set_up(parse_config(config)), Journal(), 1)


class Waves:
    """Two waves of SIR among ten million, reported late and by the day of the week."""

    days = 112
    knots = 0.35 * np.cos(np.arange(19) / 1.9) - 0.05 * (np.arange(19) > 4)
    weekdays = np.array([0.7, 1.2, 1.3, 1.2, 1.1, 0.9, 0.6])

    @cached_property
    def course(self):
        return surveillance.sir(self.days, 0.29, 0.25, 1e7, 50, self.knots, start=-11)

    def rt(self, times):
        fine, susceptible, _, beta = self.course
        return np.interp(times, fine, beta / 0.25 * susceptible / 1e7)

    @cached_property
    def table(self):
        means = 0.4 * surveillance.reports(*self.course[:2], range(self.days + 1), 5, 2)
        means *= np.resize(self.weekdays, self.days)
        dates = np.datetime64("2024-01-01") + np.arange(self.days)
        counts = surveillance.noisy(np.random.default_rng(1), means, 0.01)
        return {"date": list(map(str, dates)), "cases": counts.tolist()}


WAVES = Waves()


def waves(*changes):
    series = {"fraction": 0.4, "delay": {"mean": 5, "sd": 2}, "weekdays": True}
    estimate = {
        "parameters.beta": {"min": 0.05, "max": 2},
        "start.count": {"min": 1, "max": 1e4},
        "data.series.0.overdispersion": {"min": 1e-4, "max": 1},
    }
    config = {
        "model": "sir",
        "method": "ode",
        "parameters": {"beta": 0.29, "gamma": 0.25},
        "population": {"kind": "single", "size": 1e7},
        "drift": {"beta": {"every": 7}},
        "data": {"table": WAVES.table, "series": [series]},
        "fit": {"forecast": 28, "estimate": estimate},
    }
    return reduce(set_values, changes, config)
