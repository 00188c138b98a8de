"""What a user must know before trusting a fit, each with its remedy."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, compress
from typing import Any

import numpy as np

from epitui import limits
from epitui.arrays import Floats
from epitui.config.data import TIME_KEYS
from epitui.config.drift import title_of
from epitui.config.fit import ESTIMATE
from epitui.config.schema import Config
from epitui.errors import InputError
from epitui.fitting.mcmc.draws import Draws, Goal
from epitui.fitting.parameter_space import Space, log_prior
from epitui.fitting.report import HAS_CHANGED, R0, Report
from epitui.fitting.scenario_draws import TIED_UNTIL
from epitui.fitting.scenarios import at_estimates
from epitui.numerals import brief
from epitui.outputs.warnings import RunWarning
from epitui.readers.tables.source import quoted

# Starts agree if their log-likelihoods are this close, which is within one standard error.
# An estimated time puts kinks in the surface, at which starts in one basin stop a little apart.
AGREEMENT = 0.5
_CORRELATION = 0.95
_AT_BOUND = 1e-4  # of the range, on the scale of the search
_NEAR_BOUND = 0.02  # of a posterior's own width
_LIKE_PRIOR = 0.1  # the largest gap between two cumulative distributions
_LEVEL = 0.01  # log-likelihoods this close are the same
_RIDGE = 0.1  # of a key's range, on the scale of the search
_FEW_CASES = 100
_FEWEST_PEOPLE = 10  # a smaller population is one of shares
_COARSE = 4  # times the step that the rates call for
_AN_INSTANT = 1e-2
_COLLAPSED = 2.0  # particles' worth
_NOISY = 2.0  # the sd of a filter's log-likelihood
# With one of these, a fit has not converged.
FAILURES = ("flat", "starts", "chains", "particles", "laplace")
GRAVE = (*FAILURES, HAS_CHANGED)
_ASTRAY = 0.05, 0.25  # the shares of Laplace's draws that call for a warning, and that fail


def of_starts(report: Report) -> Iterator[RunWarning]:
    count = len(report.starts)
    agreeing = int((report.starts >= report.starts.max(initial=-np.inf) - AGREEMENT).sum())
    if count and agreeing < max(2, 0.15 * count):
        text = (
            f"Only {agreeing} of {count} starts reached the best fit, so there may be a better "
            "one. Use more starts, narrow the bounds, or estimate fewer keys."
        )
        # Chains begin about all the good optima, and their R-hat then tells.
        kind = "starts" if report.method == "likelihood" and agreeing < 2 else "few starts"
        yield RunWarning(kind, text, {"fit.starts": min(max(3 * count, 20), 10_000)})


def of_bounds(report: Report) -> Iterator[RunWarning]:
    space = report.space
    places = (space.point_of(report.values) - space.low) / (space.high - space.low)
    for at, row in enumerate(report.estimates[: len(space)]):
        title = report.titles[row.key]
        if _is_unasked(report, row.key):
            continue
        for side, end in enumerate(("min", "max")):
            bound = getattr(space.estimate[row.key], end)
            if report.is_posterior:
                draws = report.draws[row.key].ravel()
                own = np.log if space.is_log[at] else np.positive
                is_at_bound = _piles_up(own(draws), own(bound))
            else:
                is_at_bound = abs(places[at] - side) < _AT_BOUND
            advice = "Widen it if other values are possible; else fix this key, or add data."
            if is_at_bound:
                text = f"{title} ({row.key}) sits at its bound of {bound:g}. {advice}"
            elif row.is_open[side]:
                text = (
                    f"The profile of {title} ({row.key}) stays open up to its bound of {bound:g}: "
                    f"the data allow that too. {advice}"
                )
            else:
                continue
            yield RunWarning(f"bound {row.key} {end}", text, _wider(report, row.key, end, bound))


def _is_unasked(report: Report, key: str) -> bool:
    """A drift's law is estimated only to be averaged over, so it may be little known."""
    fit = report.config.get("fit")
    return not (fit and key in fit.estimate)


def _piles_up(draws: Floats, bound: float) -> bool:
    """Whether the density at the bound is near its highest, on the scale of the search."""
    distances = np.abs(draws - bound)
    near, far = np.quantile(distances, [0.025, 0.975])
    if not (near < _NEAR_BOUND * (far - near) and distances.mean() < (far - near) / 2.5):
        return False
    counts = np.histogram(distances, 20, (0, np.quantile(distances, 0.9) or 1))[0]
    return bool(counts[0] > 0.7 * counts.max())


def _wider(report: Report, key: str, end: str, bound: float) -> dict[str, Any]:
    """Nothing for a bound that is as far as a share or a rate can go."""
    space = report.space
    at = space.keys.index(key)
    is_time = TIME_KEYS.fullmatch(key)
    if not is_time and bound in (0, 0.99, 1):
        return {}
    if space.is_log[at]:
        wider = bound * 10 if end == "max" else bound / 10
    else:
        wider = bound + (space.most[at] - space.least[at]) * (1 if end == "max" else -1)
    if end == "max" and _is_share(report.config, key):
        if bound > 0.99:
            return {}
        wider = min(wider, 0.99)
    return {f"{ESTIMATE}{key}.{end}": float(f"{wider:.6g}")}


def _is_share(config: Config, key: str) -> bool:
    is_declared = any(each.key == key and each.high == 1 for each in config.settings())
    return is_declared or key.startswith("start.shares.")


def of_correlations(report: Report, points: Floats) -> Iterator[RunWarning]:
    keys = report.space.keys
    with np.errstate(all="ignore"):
        matrix = np.atleast_2d(np.corrcoef(points.reshape(-1, points.shape[-1])[:, : len(keys)].T))
    for a, b in combinations(range(len(keys)), 2):
        if abs(matrix[a, b]) > _CORRELATION:
            text = (
                f"{report.titles[keys[a]]} and {report.titles[keys[b]]} correlate at "
                f"{matrix[a, b]:.2f}: the data tell only a combination of them. Fix one, or give "
                "it a prior."
            )
            yield RunWarning(f"correlation {a} {b}", text)


def of_truth(report: Report) -> Iterator[RunWarning]:
    has_forecasts = report.forecasts and len(report.forecasts.time)
    if getattr(report.config.get("fit"), "truth", None) and has_forecasts and not report.scores:
        text = "fit.truth has no count for any period that is forecast. Check its dates."
        yield RunWarning("truth", text)


def of_laplace(is_reached: bool, astray: float) -> Iterator[RunWarning]:
    if not is_reached:
        text = "The search for the best fit did not settle. Narrow the bounds, or give priors."
        yield RunWarning("laplace", text, {"fit.method": "mcmc"})
    elif astray > _ASTRAY[0]:
        text = (
            f"The posterior is far from Gaussian: {astray:.0%} of the draws miss the data, and are "
            "left out, so the intervals may be too narrow. Give priors, or sample it."
        )
        yield RunWarning(
            "laplace" if astray > _ASTRAY[1] else "astray", text, {"fit.method": "mcmc"}
        )


def of_chains(report: Report, space: Space, draws: Draws, goal: Goal) -> Iterator[RunWarning]:
    """`space` is the chains'."""
    what = "The chains have" if report.method == "mcmc" else "The draws behind the bands have"
    if draws.diverges:
        text = (
            f"{what} not converged: {draws.divergences:,} of {draws.log_densities.size:,} draws "
            "diverged, so a narrow part of the posterior may be missed. Narrow the bounds, give "
            "priors, or estimate fewer keys."
        )
        yield RunWarning("chains", text)
    if draws.shortfall(goal) <= 1:
        return
    titles = [report.titles[key] for key in space.keys]
    for path in space.latents.paths:
        titles += [f"the path of {title_of(path.name)}"] * (path.columns.stop - path.columns.start)
    titles += ["the weekdays"] * (len(space) - len(titles)) + [report.titles[R0]]
    worst = int(draws.r_hats.argmax())
    least = int(draws.sizes.argmin())
    problems = []
    if draws.r_hats[worst] > goal.r_hat:
        problems.append(f"R-hat is {brief(draws.r_hats[worst], 4)} for {titles[worst]}")
    if draws.sizes[least] < goal.ess:
        problems.append(
            f"the effective sample size is {draws.sizes[least]:.0f} for {titles[least]}"
        )
    text = (
        f"{what} not converged: {' and '.join(problems)}, against {goal.r_hat:g} and "
        f"{goal.ess:g}. Allow more draws, narrow the bounds, or estimate fewer keys."
    )
    more = min(max(5 * goal.most_draws, 20_000), limits.DRAWS)
    yield RunWarning("chains", text, {"fit.draws": more})


def of_priors(report: Report) -> Iterator[RunWarning]:
    for at, (key, estimated) in enumerate(report.space.estimate.items()):
        if _is_unasked(report, key):
            continue
        spaced = np.geomspace if report.space.is_log[at] else np.linspace
        edges = spaced(estimated.min, estimated.max, 20_001)
        logs = log_prior(estimated, (edges[1:] + edges[:-1]) / 2)
        masses = np.exp(logs - logs.max()) * np.diff(edges)
        draws = np.sort(report.draws[key].ravel())
        by_prior = np.interp(draws, edges[1:], masses.cumsum() / masses.sum())
        if np.abs(by_prior - (np.arange(len(draws)) + 0.5) / len(draws)).max() < _LIKE_PRIOR:
            text = (
                f"The posterior of {report.titles[key]} only repeats its prior: these data say "
                "next to nothing about it. Fix it at a known value, or add data that depend on it."
            )
            yield RunWarning(f"prior {key}", text)


def of_flat_posterior(report: Report) -> Iterator[RunWarning]:
    assert report.draws_log_likelihoods is not None
    is_level = np.ptp(report.draws_log_likelihoods) < _LEVEL
    has_moved = all(np.ptp(report.draws[key]) for key in report.space.keys)
    are_priors = len(list(of_priors(report))) == len(report.space) and not report.lists
    if (is_level and has_moved) or are_priors:
        yield _flat(report, report.space.keys, "the posterior only repeats the prior")


def of_flat_profiles(
    report: Report, points: Sequence[Floats], log_densities: Sequence[Floats]
) -> Iterator[RunWarning]:
    """By key, the points of its profile and their log-likelihoods."""
    space = report.space
    is_flat = np.zeros(len(space), bool)
    for at, row in enumerate(report.estimates[: len(space)]):
        drops = report.log_likelihood - log_densities[at]
        is_flat[at] |= all(row.is_open) and drops.max() < AGREEMENT
        level = points[at][drops < max(_LEVEL, drops.min() + _LEVEL), : len(space)]
        moves = np.ptp(level, axis=0) > _RIDGE * (space.high - space.low)
        # One key alone also levels out where it is next to 0, which is an estimate.
        is_flat |= moves & (moves[at] and moves.sum() > 1)
    if keys := list(compress(space.keys, is_flat)):
        yield _flat(report, keys, "other values fit as well as the estimates")


def _flat(report: Report, keys: Sequence[str], consequence: str) -> RunWarning:
    text = (
        f"The likelihood is flat in {', '.join(report.titles[key] for key in keys)}, so "
        f"{consequence}. Fix what the data cannot tell at a known value, add data that depend on "
        "it, or check that the model's outbreak falls within the data's times."
    )
    return RunWarning("flat", text)


def of_particles(report: Report, stops: Floats, usual: Floats, sd: float) -> Iterator[RunWarning]:
    """By stop, the particles are `usual`ly worth so many."""
    is_lost = usual == 0
    stop = int(is_lost.argmax() if is_lost.any() else usual.argmin())
    if usual[stop] >= _COLLAPSED and sd <= _NOISY:
        return
    time = stops[stop]
    values = [
        f"{quoted(track.name)} is {value:,g}"
        for track in report.timeline.series
        for value in track.observed[track.times == time]
    ]
    text = (
        f"The particles collapse at {report.timeline.when(time)}, where "
        f"{' and '.join(values)}: the {report.particles:,} are worth {usual[stop]:.2g} there, and "
        f"the log-likelihood's sd is {brief(sd, 2)}. Check that value, allow more noise, or use "
        "more particles."
    )
    more = {"fit.particles": min(5 * report.particles, limits.PARTICLES)}
    # Chains that converge are right, however noisy their filter.
    yield RunWarning("noisy filter" if len(report.space) else "particles", text, more)


def of_scenario(
    report: Report, fitted: Config, config: Config, outcomes: Mapping[str, Floats]
) -> Iterator[RunWarning]:
    """The `outcomes` are NaN for a draw that cannot run."""
    advice = " Run it at the estimates to see why."
    try:
        at_estimates(fitted, config, report.space.keys, report.values)
    except InputError as error:
        advice = ""
        text = f"It cannot take the estimates, so fitted.json leaves it out. {error}"
        yield RunWarning("scenario at the estimates", text)
    infections = outcomes["infections"]
    if lost := int(np.isnan(infections).sum()):
        text = f"{lost} of {len(infections)} draws cannot run, and are left out.{advice}"
        yield RunWarning("scenario", text)
    until = report.timeline.until
    tie = float(np.nanmin(outcomes[TIED_UNTIL], initial=until))
    if tie < until - 1.001 * (report.step or _AN_INSTANT):
        text = (
            f"It leaves what was observed at {report.timeline.when(tie)}, so what follows is left "
            "to chance, and not tied to the data. What it averts is counted against the first "
            "scenario run from the same state, and so is not the difference of the infections."
        )
        yield RunWarning("scenario before the end", text)


def of_first_cases(engine: Any, keys: Sequence[str]) -> Iterator[RunWarning]:
    """`engine` is the model at the estimates of these keys."""
    config = engine.config
    seeding = [f"start.{how}.{n}" for how in ("people", "shares") for n in config.table.infected]
    is_fixed = not {"start.count", *seeding} & set(keys)
    has_few = engine.first_cases < _FEW_CASES and engine.people >= _FEWEST_PEOPLE
    if (
        has_few
        and is_fixed
        and not config.drift
        and config.table.infected
        and not config.is_stochastic
    ):
        text = (
            f"The outbreak begins with few cases ({brief(engine.first_cases)}), where chance sets "
            "its timing. Equations leave that out, so the intervals may be far too narrow. Fit a "
            "stochastic method, or estimate the first cases."
        )
        yield RunWarning("few cases", text, {"method": "monte-carlo", "fit.method": "mcmc"})


def of_step(engine: Any) -> Iterator[RunWarning]:
    """`engine` is the model at the estimates, with a step that was stated."""
    if engine.config.has_steps and engine.step > _COARSE * engine.step_dividing(()):
        text = (
            f"The step of {engine.step:.4g} is coarse beside the estimated rates: the "
            "estimates hold for this step, and not for continuous time."
        )
        yield RunWarning("coarse step", text, {"step": None})
