"""The same posteriors by NumPyro and by Stan.

Both take a Runge–Kutta step a day, learn a dense metric, and begin at epitui's answer.
"""

import logging
import math
import os
import shutil
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.equations.peers import serial_jax
from benchmarks.surveillance import epidemics
from benchmarks.surveillance.epidemics import Steps
from epitui.fitting.mcmc.diagnostics import diagnose
from tests.literal.surveillance import gamma_law


class Sampled(NamedTuple):
    seconds: float  # with the warm-up, and without compiling
    draws: dict[str, np.ndarray]  # of one chain

    def least_size(self, *names: str) -> float:
        columns = np.column_stack([self.draws[name] for name in names])
        return min(diagnose(column[None])[1] for column in columns.T)


def runge_kutta_day(change, state, beta):
    """The state a day later, and what `change` adds up to. `beta` is at start, middle and end."""

    def ahead(slopes, share):
        return tuple(y + share * k for y, k in zip(state, slopes, strict=True))

    k1 = change(state, beta[0])
    k2 = change(ahead(k1, 0.5), beta[1])
    k3 = change(ahead(k2, 0.5), beta[1])
    k4 = change(ahead(k3, 1), beta[2])
    moved = [(a + 2 * (b + c) + d) / 6 for a, b, c, d in zip(k1, k2, k3, k4, strict=True)]
    return ahead(moved, 1), moved


def _infections(first, betas, mu, gamma, people):
    """By day, with S at its end. `betas` are day × (its start, middle and end)."""
    jax = serial_jax()

    def change(state, beta):
        infections = beta * state[0] * state[2] / people
        return -infections, infections - mu * state[1], mu * state[1] - gamma * state[2]

    def day(state, beta):
        after, moved = runge_kutta_day(change, state, beta)
        return after, (-moved[0], after[0])

    return jax.lax.scan(day, (people - first, 0 * first, first), betas)[1]


def by_numpyro(model, first: dict, warm_up: int, draws: int) -> Sampled:
    jax = serial_jax()
    from numpyro.infer import NUTS, init_to_value

    options = {"dense_mass": True, "init_strategy": init_to_value(values=first)}
    kernel = NUTS(model, **options)
    state = kernel.init(jax.random.key(1), warm_up)

    def step(state, _):
        state = kernel.sample(state, (), {})
        return state, state.z

    run = jax.jit(lambda state: jax.lax.scan(step, state, length=warm_up + draws)[1])
    run = run.lower(state).compile()
    start = time.process_time()
    free = jax.block_until_ready(run(state))
    seconds = time.process_time() - start
    found = jax.vmap(kernel.postprocess_fn((), {}))(free)
    return Sampled(seconds, {name: np.asarray(own[warm_up:]) for name, own in found.items()})


def steps_by_numpyro(steps: Steps, first: dict) -> Sampled:
    jnp = serial_jax().numpy
    from numpyro import distributions as laws
    from numpyro import sample

    def model():
        beta = sample("beta", laws.LogNormal(math.log(0.25), 0.5).expand([len(steps.betas)]))
        count = sample("first", laws.LogNormal(math.log(50), 1))
        overdispersion = sample("overdispersion", laws.Exponential(5))
        betas = jnp.repeat(beta, steps.length)[: steps.days, None] * jnp.ones(3)
        infections, _ = _infections(count, betas, steps.mu, steps.gamma, steps.people)
        noise = laws.NegativeBinomial2(steps.fraction * infections, 1 / overdispersion)
        sample("counts", noise, obs=steps.counts)

    return by_numpyro(model, first, 500, 4000)


def steps_by_stan(steps: Steps, first: dict) -> Sampled | None:
    """None unless CMDSTAN names an installation."""
    if not (find_spec("cmdstanpy") and os.environ.get("CMDSTAN")):
        return None
    import cmdstanpy

    logging.getLogger("cmdstanpy").disabled = True
    names = "days", "length", "counts", "people", "fraction", "mu", "gamma"
    data = {name: getattr(steps, name) for name in names} | {"steps": len(steps.betas)}
    with tempfile.TemporaryDirectory() as folder:
        source = shutil.copy(Path(__file__).with_name("steps.stan"), folder)
        options = {"STAN_NO_RANGE_CHECKS": True}
        model = cmdstanpy.CmdStanModel(stan_file=source, cpp_options=options)
        before = sum(os.times()[2:4])
        counts = {"chains": 1, "iter_warmup": 500, "iter_sampling": 4000}
        found = model.sample(
            data, inits=first, metric="dense_e", seed=1, show_progress=False, **counts
        )
        return Sampled(sum(os.times()[2:4]) - before, found.stan_variables())


def year_by_numpyro(counts: np.ndarray, first: dict, warm_up: int, draws: int) -> Sampled:
    """Its draws have `rt` for each day of the counts."""
    jnp = serial_jax().numpy
    from numpyro import deterministic, factor, sample
    from numpyro import distributions as laws

    days = epidemics.LEAD + len(counts)
    places = (np.arange(days)[:, None] + [0, 0.5, 1]) / epidemics.EVERY
    knots = np.arange(len(first["path"]))
    # An infection is as likely at any time of its day.
    edges = np.arange(-1, 60)[:, None] + (np.arange(20) + 0.5) / 20
    delays = np.diff(gamma_law(**epidemics.DELAY).cdf(edges).mean(axis=1))

    def model():
        bounds = zip(("beta", "first", "overdispersion"), epidemics.BOUNDS.values(), strict=True)
        beta, count, overdispersion = (sample(n, laws.Uniform(*b.values())) for n, b in bounds)
        sd = sample("sd", laws.Exponential(5))
        persistence = sample("persistence", laws.Uniform(0, 0.99))
        free = laws.ImproperUniform(laws.constraints.real, (), knots.shape)
        x = sample("path", free)
        factor("start", laws.Normal(0, sd / jnp.sqrt(1 - persistence**2)).log_prob(x[0]))
        factor("steps", laws.Normal(persistence * x[:-1], sd).log_prob(x[1:]).sum())
        week = jnp.exp(sample("week", laws.ZeroSumNormal(1.0, (7,))))
        betas = beta * jnp.exp(jnp.interp(places, knots, x))
        rates = epidemics.MU, epidemics.GAMMA, epidemics.PEOPLE
        infections, left = _infections(count, betas, *rates)
        rt = betas[:, 2] / epidemics.GAMMA * left / epidemics.PEOPLE
        deterministic("rt", rt[epidemics.LEAD :])
        means = epidemics.FRACTION * jnp.convolve(infections, delays)[epidemics.LEAD : days]
        means *= jnp.resize(week / week.mean(), len(counts))
        sample("counts", laws.NegativeBinomial2(means, 1 / overdispersion), obs=counts)

    return by_numpyro(model, first, warm_up, draws)
