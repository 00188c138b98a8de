"""Whether chains have converged, by the rank-normalised R-hat and effective sample size.

They are those of Vehtari, Gelman, Simpson, Carpenter and Bürkner (Bayesian Anal. 16, 667, 2021).
"""

import math

import numpy as np
from scipy import fft, special

from epitui.arrays import Floats


def _split(draws: Floats) -> Floats:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


def _normal_scores(draws: Floats) -> Floats:
    """Equal draws share their mean rank."""
    _, places, counts = np.unique(draws.ravel(), return_inverse=True, return_counts=True)
    ranks = counts.cumsum() - (counts - 1) / 2
    return special.ndtri((ranks - 3 / 8) / (draws.size + 1 / 4))[places].reshape(draws.shape)


def _r_hat(chains: Floats) -> float:
    length = chains.shape[1]
    within = chains.var(axis=1, ddof=1).mean()
    if within < 1e-20:
        return math.inf
    return math.sqrt((length - 1) / length + chains.mean(axis=1).var(ddof=1) / within)


def effective_size(chains: Floats) -> float:
    """By Geyer's initial monotone sequence. `chains` are chain × draw."""
    length = chains.shape[1]
    means = chains.mean(axis=1, keepdims=True)
    size = fft.next_fast_len(2 * length, real=True)
    power = np.abs(fft.rfft(chains - means, size)) ** 2
    covariances = fft.irfft(power.mean(axis=0), size)[:length] / length
    total = covariances[0] + means.var(ddof=1)
    if total < 1e-20:
        return float(len(chains))
    correlations = 1 - (covariances[0] * length / (length - 1) - covariances) / total
    correlations[0] = 1
    pairs = correlations[: length - length % 2].reshape(-1, 2).sum(axis=1)
    positive = np.minimum.accumulate(np.maximum(pairs, 0))
    return chains.size / max(2 * float(positive.sum()) - 1, 1 / math.log10(chains.size))


def diagnose(draws: Floats) -> tuple[float, float]:
    """R-hat, and the least of the effective sizes of the bulk and of the two 5% tails."""
    halves = _split(draws)
    scores = _normal_scores(halves)
    low, median, high = np.quantile(halves, [0.05, 0.5, 0.95])
    r_hat = max(_r_hat(scores), _r_hat(_normal_scores(np.abs(halves - median))))
    tails = [(halves <= low).astype(float), (halves >= high).astype(float)]
    return r_hat, min(effective_size(each) for each in (scores, *tails))
