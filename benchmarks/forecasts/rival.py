"""The posterior and the forecast of `flu-admissions` by NumPyro, with a Runge–Kutta step a day."""

import datetime

import numpy as np

from benchmarks.equations.peers import serial_jax
from benchmarks.surveillance.rivals import Sampled, by_numpyro, runge_kutta_day
from tests.literal.surveillance import gamma_law

AHEAD = 4
_WARM_UP, _DRAWS = 300, 1000


def _onsets(config: dict, share_ill, betas):
    """By day, as shares of the people. `betas` are day × (its start, middle and end)."""
    jax = serial_jax()
    latent, infectious, immune = map(config["parameters"].get, ("latent", "infectious", "immune"))

    def change(state, beta):
        s, e, i, _ = state
        infections, onsets = beta * s * i, e / latent
        waned = (1 - s - e - i) / immune
        return waned - infections, infections - onsets, onsets - i / infectious, onsets

    def day(state, beta):
        after, moved = runge_kutta_day(change, state, beta)
        return after, moved[3]

    return jax.lax.scan(day, (1 - share_ill, 0 * share_ill, share_ill, 0 * share_ill), betas)[1]


def forecast(config: dict, counts: np.ndarray, first_week: str, people: float) -> Sampled:
    """Its draws have `ahead`, the counts of the next weeks."""
    jnp = serial_jax().numpy
    from numpyro import deterministic, sample
    from numpyro import distributions as laws

    weeks = len(counts) + AHEAD
    origin = datetime.date.fromisoformat(first_week) - datetime.timedelta(7)
    dates = [origin + datetime.timedelta(day) for day in range(7 * weeks)]
    factor = config["inputs"]["new_year"]["table"]["factor"][0]
    new_year = np.array([[factor if date.month == 1 and date.day < 13 else 1] for date in dates])
    places = (np.arange(7 * weeks)[:, None] + [0, 0.5, 1]) / 7
    reported = gamma_law(**config["data"]["series"][0]["backfill"]).cdf(
        7 * np.arange(len(counts), 0, -1)
    )
    persistence = config["drift"]["beta"]["persistence"]
    lags = np.subtract.outer(*[np.arange(weeks + 1)] * 2)
    mixing = np.where(lags >= 0, persistence ** np.abs(lags), 0)
    mixing[:, 0] /= np.sqrt(1 - persistence**2)
    priors = {key: own["prior"]["log-normal"] for key, own in config["fit"]["estimate"].items()}

    def model():
        beta, ill, share, overdispersion, sd = (
            sample(key, laws.LogNormal(*own)) for key, own in priors.items()
        )
        x = sd * mixing @ sample("steps", laws.Normal(0, 1).expand([weeks + 1]))
        betas = beta * new_year * jnp.exp(jnp.interp(places, np.arange(weeks + 1), x))
        means = share * people * _onsets(config, ill, betas).reshape(weeks, 7).sum(axis=1)
        deterministic("means", means[-AHEAD:])
        sample(
            "counts",
            laws.NegativeBinomial2(reported * means[:-AHEAD], 1 / overdispersion),
            obs=counts,
        )

    first = {key: np.exp(own[0]) for key, own in priors.items()} | {"steps": np.zeros(weeks + 1)}
    found = by_numpyro(model, first, _WARM_UP, _DRAWS)
    rng = np.random.default_rng(1)
    size = 1 / found.draws["data.series.0.overdispersion"][:, None]
    ahead = rng.poisson(rng.gamma(size, found.draws["means"] / size))
    return found._replace(draws=found.draws | {"ahead": ahead})
