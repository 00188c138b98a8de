"""Each method agrees with its literal law, on a table that uses every feature."""

import numpy as np
import pytest
from pytest import approx

from epitui.engine.compartments.monte_carlo.engine import GeneralStepEngine, MonteCarloEngine
from epitui.engine.protocol import Batch, new_flag
from tests.literal import any_table as literal
from tests.literal.compartments import travel_matrix
from tests.literal.populations import towns
from tests.support import assert_same_distribution, assert_same_mean, by_patch, curves_of, plan, run

STEP = 0.5


def both(folder, method, replicates, step=STEP, **settings):
    """epitui's results, and the literal world with its rows."""
    config = literal.CONFIG | {
        "method": method,
        "step": step,
        "population": towns(folder, "weighted"),
    }
    results = run(config | {"replicates": 3 * replicates, "curves": 3 * replicates} | settings, 2)
    point = results.plan.points[0]
    rng = np.random.default_rng(1) if point.config.is_stochastic else None
    population = point.engine.population
    world = literal.World(population, travel_matrix(population, "weighted"), replicates, rng)
    advance = getattr(literal, method.replace("-", "_"))
    return results, world, world.run(advance, step, held_at=0.5 if method == "gillespie" else 0)


@pytest.mark.parametrize(
    ("method", "replicates"),
    [
        ("monte-carlo", 3000),
        pytest.param("euler-multinomial", 3000, marks=pytest.mark.slow),
        pytest.param("gillespie", 6000, marks=pytest.mark.slow),
    ],
)
def test_whole_people(method, replicates, tmp_path):
    results, world, rows = both(tmp_path, method, replicates)
    curves = curves_of(results)
    assert curves.times.tolist() == literal.TIMES
    assert list(curves.subject.counts) == literal.COUNTS
    assert_same_mean(curves.rows, rows)
    for column, name in enumerate([*literal.NAMES, *literal.COUNTS]):
        assert_same_distribution(curves.rows[:, -1, column], rows[:, -1, column], name)
    outcomes = results.outcomes(0)
    assert world.city_days.mean() > 1
    assert_same_mean(outcomes["city_days"], world.city_days)
    assert (outcomes["infections"] == 10 + curves.so_far("incidence")[:, -1]).all()
    assert (outcomes["total_admissions"] == curves.so_far("admissions")[:, -1]).all()
    assert (outcomes["final_H"] == curves.column("H")[:, -1]).all()
    assert (outcomes["peak_H"] >= curves.column("H").max(axis=1)).all()


@pytest.mark.parametrize(
    ("method", "step", "error"), [("ode", STEP, 1e-7), ("rk4", 0.25, 1e-11), ("euler", 0.25, 1e-11)]
)
def test_real_numbers(method, step, error, tmp_path):
    results, world, rows = both(tmp_path, method, 1, step, tolerance=1e-10)
    assert curves_of(results).rows[0] == approx(rows[0], rel=error, abs=error)
    assert results.summary(0)["city_days"] == approx(world.city_days[0]) != 0
    patches = by_patch(results)
    first_cases = 5 * np.isin(world.labels, list(literal.FIRST_PATCHES))
    settled = patches["size"] > 0
    infections = (world.counts["incidence"][0] + first_cases)[settled]
    assert (patches["attack_ratio"] * patches["size"])[settled] == approx(infections, rel=error)


def test_the_general_steps_give_a_plain_table_the_numbers_of_the_tuned_ones():
    config = plan({"model": "sihrd"}).points[0].config
    batch = Batch(1, 0, 0, 5, new_flag())
    tuned, general = (
        each(config).run(batch, 5, True) for each in (MonteCarloEngine, GeneralStepEngine)
    )
    assert tuned.outcomes["infections"].max() > 1000
    np.testing.assert_equal(*([x.outcomes, list(x.curves), x.sums] for x in (general, tuned)))


def shir(**rates):
    """With these expressions in place of its parameters."""
    moves = [("S", "H", "beta"), ("H", "I", "mu"), ("I", "R", "gamma")]
    table = {
        "compartments": dict.fromkeys("SHIR", ""),
        "transitions": [{"from": a, "to": b, "rate": rates.get(n, n)} for a, b, n in moves],
        "infectious": ["H", "I"],
        "infected": ["H", "I"],
    }
    return {
        "model": table,
        "parameters": {"beta": 0.8, "mu": 0.5, "gamma": 0.5},
        "population": {"patches": 20, "mean_size": 30},
        "start": {"count": 2, "patch": "0"},
    }


DISGUISED = shir(beta="beta * (1 + 0 * t)", mu="mu * N / N", gamma="gamma + 0 * R")


@pytest.mark.parametrize(
    "method",
    [
        "monte-carlo",
        pytest.param("euler-multinomial", marks=pytest.mark.slow),
        pytest.param("gillespie", marks=pytest.mark.slow),
    ],
)
def test_constant_rates_in_disguise_give_the_same_outbreaks(method):
    settings = {"method": method, "step": 1, "replicates": 4000}
    plain, disguised = (run(each | settings, 2).outcomes(0) for each in (shir(), DISGUISED))
    for name in ("infections", "duration", "peak", "peak_time", "peak_I"):
        assert_same_distribution(disguised[name], plain[name], name)
        assert_same_mean(disguised[name], plain[name], name)


@pytest.mark.parametrize(("method", "error"), [("ode", 1e-7), ("rk4", 1e-12), ("euler", 1e-12)])
def test_constant_rates_in_disguise_give_the_same_solution(method, error):
    settings = {"method": method, "tolerance": 1e-10, "step": 0.5, "stop": {"early": True}}
    plain, disguised = (run(each | settings).summary(0) for each in (shir(), DISGUISED))
    assert disguised.pop("stop_reason") == plain.pop("stop_reason")
    assert disguised == approx(plain, rel=error, abs=1e-9)


@pytest.mark.parametrize("method", ["monte-carlo", "euler-multinomial", "gillespie"])
def test_carrying_on_from_saved_states_is_like_one_run(method, tmp_path):
    population = towns(tmp_path, "weighted")
    config = literal.CONFIG | {"method": method, "step": STEP, "population": population}
    engine = plan(config).points[0].engine
    curves = np.array(engine.run(Batch(1, 0, 0, 2000, new_flag()), 2000, False).curves)
    state = None
    for leg, until in enumerate([3.0, 10.0], 1):
        state = engine.advance(Batch(1, 0, 2000 * leg, 2000, new_flag()), state, until)
        assert state.time == until
        whole = curves[:, literal.TIMES.index(until), : len(literal.NAMES)]
        assert_same_mean(state.people.sum(axis=2), whole)


@pytest.mark.parametrize("method", ["euler-multinomial", "gillespie", "ode"])
def test_threads_curves_and_replays_change_no_number(method, tmp_path):
    population = towns(tmp_path, "weighted")
    config = literal.CONFIG | {"method": method, "step": STEP, "population": population}
    config |= {"replicates": 30, "times": None}
    results = run(config, threads=2)
    np.testing.assert_equal(run(config | {"curves": 0}).outcomes(0), results.outcomes(0))
    replay = results.plan.points[0].engine.replay(Batch(1, 0, 7, 1, new_flag()), literal.END)
    assert (replay.times[0], replay.times[-1]) == (literal.START, literal.END)
    assert replay.people[-1].sum(axis=1) == approx(curves_of(results).people[7, -1], rel=1e-6)
