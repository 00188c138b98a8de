"""Made-up models and counts."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import odeint

import epitui
from epitui.arrays import Floats

_AGES = np.arange(16)
_GAPS = np.abs(_AGES[:, None] - _AGES)
_AT_SCHOOL = (_AGES < 4)[:, None]
_SIZES = np.round(4.2e6 + 5e5 * np.sin(_AGES / 2.5))
# Most contacts are with one's own age, and some with the next generation.
_CONTACTS = 0.3 + (2 + 4 * _AT_SCHOOL) * np.exp(-_GAPS) + 0.7 * np.exp(-((_GAPS - 6) ** 2) / 4)
_OVERDISPERSION = 0.05
_REPORTED = 0.3


@dataclass(frozen=True, eq=False)
class Model:
    """SEIR, or SIR if there is no `mu`. The first cases are spread evenly over the people."""

    sizes: Floats
    contacts: Floats
    mu: float | None
    gamma: float
    first_cases: int
    days: int

    @property
    def compartments(self) -> str:
        return "SEIR" if self.mu else "SIR"

    @property
    def mixing(self) -> Floats:
        """Times β and the infectious, this is the force of infection."""
        return self.contacts / self.sizes

    @property
    def start(self) -> Floats:
        """By compartment and age."""
        people = np.zeros((len(self.compartments), len(self.sizes)))
        people[-2] = self.first_cases * self.sizes / self.sizes.sum()
        people[0] = self.sizes - people[-2]
        return people

    def beta_at(self, r0: float) -> float:
        return float(r0 * self.gamma / np.abs(np.linalg.eigvals(self.contacts)).max())

    def changes(self, people: Floats, beta: float) -> list[Floats]:
        """Plain arithmetic, so that it serves NumPy and JAX alike."""
        infectious = people[-2]
        contacts = self.mixing @ infectious if len(self.sizes) > 1 else self.mixing[0] * infectious
        infections = beta * people[0] * contacts
        recoveries = self.gamma * infectious
        if not self.mu:
            return [-infections, infections - recoveries, recoveries]
        onsets = self.mu * people[1]
        return [-infections, infections - onsets, onsets - recoveries, recoveries]

    def exact(self, beta: float) -> Floats:
        """The totals by day and compartment, at a tight tolerance."""
        shape = self.start.shape
        course = odeint(
            lambda flat, _: np.ravel(self.changes(flat.reshape(shape), beta)),
            self.start.ravel(),
            np.arange(self.days + 1.0),
            rtol=1e-12,
            atol=1e-12,
        )
        return course.reshape(-1, *shape).sum(axis=2)

    @property
    def config(self) -> dict:
        config: dict = {
            "model": self.compartments.lower(),
            "method": "ode",
            "parameters": {"gamma": self.gamma} | ({"mu": self.mu} if self.mu else {}),
            "population": {"kind": "single"},
            "start": {"count": self.first_cases},
        }
        if len(self.sizes) == 1:
            config["population"]["size"] = self.sizes.item()
            return config
        sizes = {f"age{age}": size for age, size in enumerate(self.sizes.tolist())}
        return config | {"groups": {"sizes": sizes, "contacts": self.contacts.tolist()}}


SEIR_IN_AGES = Model(_SIZES, _CONTACTS, 1 / 3, 0.2, first_cases=100, days=365)
SIR = Model(np.array([1e5]), np.ones((1, 1)), None, 0.25, first_cases=10, days=200)


def daily(days: int, every: int = 1) -> dict:
    return {"stop": {"max_time": days, "early": False}, "times": {"every": every}}


def with_counts(config: dict, days: int) -> dict:
    """With noisy daily reports of its own infections as its data."""
    infections = epitui.run(config | daily(days), threads=1).curves()["incidence"][1:]
    size = 1 / _OVERDISPERSION
    cases = np.random.default_rng(1).negative_binomial(size, size / (size + _REPORTED * infections))
    table = {"day": list(range(1, days + 1)), "cases": cases.tolist()}
    series = {"column": "cases", "fraction": _REPORTED, "overdispersion": _OVERDISPERSION}
    return config | {"data": {"table": table, "series": [series]}}


def _near(value: float, spread: float) -> dict:
    prior = {"log-normal": [float(np.log(value)), spread]}
    return {"min": value / 5, "max": value * 5, "prior": prior}


_FIRST_CASES_AND_NOISE = {
    "start.count": _near(100, 1) | {"min": 1, "max": 5000},
    "data.series.0.overdispersion": {"min": 1e-4, "max": 3, "prior": {"exponential": 5}},
}


def lockdown_fit() -> dict:
    """Five keys of SEIR in 16 ages, from 120 days."""
    beta = SEIR_IN_AGES.beta_at(2.5)
    config: dict = SEIR_IN_AGES.config | {
        "schedule": [{"parameter": "beta", "start": 40, "factor": 0.45}]
    }
    config["parameters"]["beta"] = beta
    estimate = {
        "parameters.beta": _near(beta, 0.5),
        "parameters.gamma": _near(SEIR_IN_AGES.gamma, 0.2),
        "schedule.0.factor": _near(0.5, 0.5),
    }
    fit = {"method": "mcmc", "estimate": estimate | _FIRST_CASES_AND_NOISE}
    return with_counts(config, 120) | {"fit": fit}


def stepwise_fit(keys: int) -> dict:
    """SEIR in one population, from 200 days. All but two keys are β in successive spans."""
    days = 200
    starts = np.linspace(0, days, keys - 2, endpoint=False)[1:].round().tolist()
    config = {
        "model": "seir",
        "method": "ode",
        "parameters": {"beta": 0.4, "mu": 1 / 3, "gamma": 0.2},
        "population": {"kind": "single", "size": 1e6},
        "start": {"count": 50},
        "schedule": [
            {"parameter": "beta", "start": start, "value": 0.23 + 0.08 * float(np.cos(start / 16))}
            for start in starts
        ],
    }
    betas = ["parameters.beta", *(f"schedule.{at}.value" for at in range(len(starts)))]
    estimate = dict.fromkeys(betas, _near(0.25, 0.5)) | _FIRST_CASES_AND_NOISE
    return with_counts(config, days) | {"fit": {"method": "mcmc", "estimate": estimate}}
