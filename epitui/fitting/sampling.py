"""The stage in which a fit draws from its posterior."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special

from epitui.arrays import Floats
from epitui.errors import InputError
from epitui.fitting import memory, particle_tuning, warnings
from epitui.fitting.laplace import sampling as laplace
from epitui.fitting.laplace.linear import Links
from epitui.fitting.mcmc.diagnostics import diagnose
from epitui.fitting.mcmc.draws import CHAINS, Draws, Goal
from epitui.fitting.mcmc.funnels import funnels_of
from epitui.fitting.mcmc.metropolis import Metropolis
from epitui.fitting.mcmc.nuts import Nuts, chains_for
from epitui.fitting.parameter_space import has_gradient
from epitui.fitting.predicting import thinned
from epitui.fitting.report import R0, Estimate, Interval
from epitui.fitting.searching import Optima, optima_of
from epitui.fitting.state import FitState
from epitui.fitting.streams import key_of, streams, uniforms
from epitui.fitting.target import Target

R_HAT = 1.01
_RIVAL = 3.0  # chains begin about the optima that are within so much of the best
_GRADIENTS_TO_A_DRAW = 10
_GLIMPSE_DRAWS = 40
_LAPLACE_DRAWS = 1000


def sample_posterior(state: FitState) -> Floats:
    """Returns the draws' values."""
    setup = state.setup
    goal = Goal(R_HAT, setup.fit.ess, setup.fit.draws, _GRADIENTS_TO_A_DRAW * setup.fit.draws)
    if setup.config.is_stochastic:
        values = sample(state, *_for_particles(state), goal)
    else:
        optima = optima_of(state, state.target)
        state.update(starts=optima.log_densities)
        state.warn(warnings.of_starts(state.report))
        if setup.method == "laplace":
            values = _by_laplace(state, optima)
        else:
            heights = optima.log_densities[: len(optima.points)]
            is_other = np.diff(heights, prepend=math.inf) < -warnings.AGREEMENT
            rivals = optima.points[is_other & (heights >= heights[0] - _RIVAL)]
            values = sample(state, rivals, optima.covariance, goal)
    state.warn([*warnings.of_bounds(state.report), *warnings.of_priors(state.report)])
    state.warn(warnings.of_flat_posterior(state.report))
    return values


def _by_laplace(state: FitState, optima: Optima) -> Floats:
    target = state.target

    def work() -> dict[str, Any]:
        found = laplace.sample(Links(target).linear(optima.points), _LAPLACE_DRAWS)
        points, log_likelihoods = found.points[found.is_kept], found.log_likelihoods[found.is_kept]
        own = {"points": points, "log_likelihoods": log_likelihoods, "astray": found.astray[0]}
        return own | ({"r0": target.basic_numbers(points)} if state.wants_r0 else {})

    state.say("drawing")
    found = state.tasks.one("laplace", work)
    values = target.space.values_of(found["points"])
    by_key = _by_key(state, values[None], found.get("r0"))
    state.update(
        best=state.best[: len(state.keys)],
        estimates=tuple(Estimate(key, *Interval.of(own)) for key, own in by_key.items()),
        draws=by_key,
        draws_log_likelihoods=found["log_likelihoods"][None],
    )
    state.warn(warnings.of_laplace(optima.is_reached, float(found["astray"])))
    state.warn(warnings.of_correlations(state.report, found["points"]))
    state.glimpse(target, thinned(values, _GLIMPSE_DRAWS))
    return values


def _for_particles(state: FitState) -> tuple[Floats, Floats]:
    """A centre and a covariance for the chains, from the equations' best fit."""
    prefix = state.tasks.prefix
    smooth = state.smooth_target()
    state.tasks.prefix = ""  # equations are the same whatever the step
    optima = optima_of(state, smooth)
    state.tasks.prefix = prefix
    is_own = np.ones(len(smooth.space), bool)
    for path in smooth.space.latents.paths:
        is_own[path.columns] = False
    state.say("searching with particles")
    centre, covariance = particle_tuning.closer(
        state.target,
        state.tasks,
        optima.points[0, is_own],
        optima.covariance[np.ix_(is_own, is_own)],
    )
    state.show_point(state.target.space, centre)
    retune(state, state.target, "at first", centre[None])
    return centre[None], covariance


def retune(state: FitState, target: Target, name: str, points: Floats) -> Target:
    """The target with enough particles at these points, unless their number is stated."""
    if target.particles and not state.setup.fit.particles:
        state.say("choosing the particles")
        room = memory.room_for_particles(state.setup.particle_bytes)
        least = 0 if name == "at first" else target.particles
        state.use(
            particle_tuning.with_enough_particles(target, state.tasks, name, points, least, room)
        )
    return state.target


def _first_points(
    state: FitState, optima: Floats, covariance: Floats, chains: int
) -> tuple[Floats, Floats]:
    """Each chain's, scattered about an optimum. It moves in until the target is possible."""
    target = state.target
    size = len(target.space)
    drawn = uniforms(key_of(target.seed, "first points"), np.arange(chains * size))
    offsets = special.ndtri(drawn.reshape(chains, size)) @ np.linalg.cholesky(covariance).T
    centres = optima[np.arange(chains) % len(optima)]
    points = centres.copy()
    log_densities = np.full(chains, -math.inf)
    room = 20 * min(size, 10)
    for attempt, scale in enumerate((1.0, 0.3, 0.1, 0.0, 0.0)):
        tried = np.clip(centres + scale * offsets, target.space.low, target.space.high)
        name = f"first points {attempt} of {chains} chains"
        found = particle_tuning.log_densities_at(target, state.tasks, name, tried)
        is_lacking = log_densities < max(log_densities.max(), found.max()) - room
        is_taken = (is_lacking | (log_densities == -math.inf)) & (found > log_densities)
        points[is_taken] = tried[is_taken]
        log_densities[is_taken] = found[is_taken]
        if log_densities.min() > log_densities.max() - room:
            break
    if log_densities.max() == -math.inf:
        _refuse_collapse(state, optima[0])
    return points, log_densities


def _refuse_collapse(state: FitState, point: Floats) -> None:
    target = state.target
    values = target.space.values_of(point[None]).repeat(memory.PARTS, 0)
    own = streams(key_of(target.seed, "collapse"), np.arange(len(values)))
    effective = target.likelihood.filtered(values, own, target.particles, True).effective
    stops = target.likelihood.fitted.stops
    warning = next(warnings.of_particles(state.report, stops, np.median(effective, 0), math.inf))
    raise InputError("fit", f"no chain can begin. {warning.text}", warning.remedy)


def _draws(state: FitState, optima: Floats, covariance: Floats, goal: Goal) -> Iterator[Draws]:
    target = state.target
    wants_r0 = state.wants_r0 and state.report.is_posterior
    if has_gradient(state.setup.config, state.keys):
        points, _ = _first_points(state, optima, covariance, chains_for(target))
        funnels = funnels_of(target.space, optima[0], covariance)
        return Nuts(target, state.tasks, points, covariance, funnels, state.say).draws(
            goal, wants_r0
        )
    first = _first_points(state, optima, covariance, CHAINS)
    sampler = Metropolis(target, state.tasks, *first, state.say, lambda *own: retune(state, *own))
    return sampler.draws(covariance, goal, wants_r0)


def sample(state: FitState, optima: Floats, covariance: Floats, goal: Goal) -> Floats:
    """Returns the draws' values."""
    state.say("warming up")
    for draws in _draws(state, optima, covariance, goal):
        values = _show_draws(state, draws)
        state.glimpse(state.target, thinned(values, _GLIMPSE_DRAWS))
    state.warn(warnings.of_chains(state.report, state.target.space, draws, goal))
    state.warn(warnings.of_correlations(state.report, draws.points))
    return values


def _by_key(state: FitState, values: Floats, r0: Floats | None) -> dict[str, Floats]:
    """Chain × draw, from chain × draw × coordinate: the keys, the weekdays, and R0."""
    shape = values.shape[:2]
    found = {key: values[..., at] for at, key in enumerate(state.keys)}
    for week in state.target.space.latents.weeks:
        factors = week.factors(values.reshape(-1, values.shape[2]))
        found |= {f"{week.key}.{day}": own.reshape(shape) for day, own in enumerate(factors.T)}
    return found | ({R0: r0.reshape(shape)} if r0 is not None and np.isfinite(r0).all() else {})


def _show_draws(state: FitState, draws: Draws) -> Floats:
    space = state.target.space
    points = draws.points.reshape(-1, len(space))
    values = space.values_of(points)
    by_key = _by_key(state, values.reshape(draws.points.shape), draws.r0)
    log_densities = draws.log_densities
    days = [key for key in by_key if key not in (*state.keys, R0)]
    if state.report.is_posterior:
        log_densities = log_densities - space.log_prior(points, values).reshape(log_densities.shape)
        state.take_best(space, values[log_densities.argmax()])
        checks = dict(zip(state.keys, zip(draws.r_hats, draws.sizes, strict=True), strict=False))
        checks |= {key: diagnose(by_key[key]) for key in days}
        checks |= {R0: (draws.r_hats[-1], draws.sizes[-1])} if len(draws.sizes) > len(space) else {}
        rows = [
            Estimate(key, *Interval.of(own), *checks.get(key, ())) for key, own in by_key.items()
        ]
    else:  # the weekdays have no profiles
        factors = [factor for own in state.report.lists.values() for factor in own]
        rows = [row for row in state.report.estimates if row.key not in days]
        rows[len(state.keys) : len(state.keys)] = (
            Estimate(key, factor, *Interval.of(by_key[key])[1:])
            for key, factor in zip(days, factors, strict=True)
        )
    state.update(
        estimates=tuple(rows),
        draws=by_key,
        draws_log_likelihoods=log_densities,
        is_warming_up=draws.is_warm_up,
        divergences=draws.divergences,
    )
    return values
