"""An SIR epidemic with drift, and its delayed reports, by SciPy and plain sums."""

import numpy as np
from scipy import stats
from scipy.integrate import solve_ivp

FINE = 50  # times in a day


def sir(days, beta, gamma, size, first, knots=(0.0,), every=7, start=0):
    """At fine times: those, S, I and β."""
    times = np.linspace(start, days, round((days - start) * FINE) + 1)

    def rate(time):
        return beta * np.exp(np.interp(time, start + every * np.arange(len(knots)), knots))

    def change(time, state):
        infections = rate(time) * state[0] * state[1] / size
        return -infections, infections - gamma * state[1]

    state = size - first, first
    solved = solve_ivp(change, times[[0, -1]], state, t_eval=times, rtol=1e-9, max_step=0.5)
    return times, *solved.y, rate(times)


def gamma_law(mean, sd):
    return stats.gamma((mean / sd) ** 2, scale=sd**2 / mean)


def reports(times, susceptible, edges, mean, sd):
    """Of the infections, between each edge and the next."""
    middles, events = (times[1:] + times[:-1]) / 2, -np.diff(susceptible)
    return np.diff([gamma_law(mean, sd).cdf(edge - middles) @ events for edge in edges])


def noisy(rng, means, overdispersion):
    return rng.poisson(rng.gamma(1 / overdispersion, overdispersion * np.asarray(means)))
