"""Many sets of values at once agree with plain runs of each, which have literal tests."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import epitui
from epitui.config.dotted import set_values
from epitui.config.parsing import parse_config
from epitui.engine.compartments.monte_carlo.particles import Particles
from epitui.engine.jit.kernels import Kernel
from epitui.engine.jit.primitives import advance, pointer
from epitui.engine.jit.simd import WIDTH, load, store
from epitui.engine.protocol import new_flag
from epitui.engine.random.streams import new_stream
from epitui.engine.random.vector_binomial import ROOM, binomials, chance_of, hazard_of
from epitui.fitting.simulation import Simulation, checked_engine
from tests.support import (
    LEAST_P_VALUE,
    assert_same_distribution,
    assert_same_mean,
    assert_within_error,
)

MOVES = [
    {"from": "S", "to": "E", "rate": "0.7 * beta * (1 + 0.3 * sin(t))"},
    {"from": "S", "to": "I", "rate": "0.3 * beta"},
    {"from": "S", "to": "R", "rate": "0.01"},
    {"from": "E", "to": "I", "rate": "mu"},
    {"from": "I", "to": "R", "rate": "gamma / (1 + I / N)"},
    {"from": "I", "rate": "0.05"},
    {"to": "S", "flow": "0.004 * N"},
    {"from": "R", "to": "S", "flow": "min(R, 1.5)"},
]
CONFIG = {
    "model": {
        "compartments": dict.fromkeys("SEIR", ""),
        "transitions": MOVES,
        "infectious": {"E": 0.4, "I": 1},
        "infected": ["E", "I"],
    },
    "parameters": {"beta": 0.9, "mu": 0.5, "gamma": 0.3},
    "method": "ode",
    "tolerance": 1e-10,
    "step": 0.25,
    "population": {"kind": "single", "size": 900},
    "start": {"count": 9, "shares": {"R": 0.1}},
    "stop": {"max_time": 21},
    "schedule": [
        {"parameter": "beta", "start": 5, "end": 11, "factor": 0.4},
        {"parameter": "gamma", "start": 8, "value": 0.6},
    ],
    "events": [
        {"time": 4, "every": 6, "from": "S", "to": "R", "share": 0.1},
        {"time": 7, "to": "I", "count": 5},
    ],
}
RANGES = {
    "parameters.mu": (0.2, 1),
    "population.size": (500, 2000),
    "start.count": (3, 20),
    "start.shares.R": (0, 0.4),
    "schedule.0.start": (1, 9),
    "schedule.0.end": (9, 15),
    "schedule.0.factor": (0, 1),
    "schedule.1.value": (0.1, 1),
}
WITH_EVENTS = {
    "parameters.beta": (0.3, 2),
    "events.0.share": (0, 0.3),
    "events.1.count": (0, 9),
    "events.0.time": (1, 6),
}
WITHOUT = {"r0": (1, 4), "start.time": (-4, 3)}
TIMES = np.array([-1, 0, 2.5, 4, 7, 7.1, 12, 20])
EVERYBODY = np.ones((1, 1), bool)


def simulation(config, keys, uses_engine=False):
    return Simulation(parse_config(config), keys, EVERYBODY, uses_engine)


def test_events_repeat_after_a_start_at_a_spreadsheets_day_number():
    def solved(start):
        config = {
            "model": "sir",
            "method": "ode",
            "population": {"kind": "single"},
            "start": {"time": start},
            "stop": {"max_time": start + 30},
            "events": [{"time": start + 2, "every": 0.7, "from": "S", "to": "R", "share": 0.02}],
        }
        equations = simulation(config, ["parameters.beta"]).equations
        return equations.solve(np.ones((1, 1)), start + np.arange(20.0), new_flag())

    assert solved(43_900) == approx(solved(0), rel=1e-6)


def drawn(more, count):
    ranges = RANGES | more
    low, high = np.array(list(ranges.values())).T
    return list(ranges), np.random.default_rng(1).uniform(low, high, (count, len(ranges)))


@pytest.mark.parametrize("method", ["ode", "rk4"])
@pytest.mark.parametrize("more", [WITH_EVENTS, WITHOUT])
def test_in_real_numbers(method, more):
    config = CONFIG | {"method": method, "stop": {"max_time": 21, "early": False}}
    keys, values = drawn(more, 19)
    together = simulation(config, keys)
    solved = together.equations.solve(values, TIMES, new_flag())
    numbers = together.basic_numbers(values)
    for place in (0, 7, 18):
        changes = dict(zip(keys, values[place].tolist(), strict=True))
        engine = checked_engine(config, changes)
        is_after = engine.config.start.time <= TIMES
        rows = epitui.run(
            set_values(config, changes | {"times": TIMES[is_after].tolist()})
        ).curves()
        people = solved[0, :4, place]
        assert people[:, is_after] == approx(np.array([rows[name] for name in "SEIR"]), rel=1e-8)
        assert (
            approx(np.tile(engine.first_people, ((~is_after).sum(), 1))) == people[:, ~is_after].T
        )
        assert numbers[place] == approx(engine.r0, rel=1e-9)
    # A set's result is its own, whatever shares its vector.
    assert (together.equations.solve(values[7:8], TIMES, new_flag()) == solved[:, :, 7:8]).all()


def test_the_counted_moves_account_for_every_compartment():
    one = simulation(CONFIG | {"events": []}, [])
    tallies = one.equations.solve(np.zeros((1, 0)), TIMES, new_flag())[0, :, 0].T
    shape = one.engine.model
    effects = (np.eye(5)[shape.targets] - np.eye(5)[shape.sources])[:, :4]
    assert tallies[:, :4] == approx(tallies[0, :4] + tallies[:, 5:] @ effects, abs=1e-9)
    assert tallies[:, 4] == approx(9 + tallies[:, 5:] @ shape.is_infection)
    assert tallies[-1, 5:].min() > 1


@pytest.mark.parametrize(
    ("method", "key", "value"),
    [
        ("ode", "start.count", 1e4),
        ("ode", "schedule.0.start", 16),
        ("ode", "parameters.beta", -1),
        ("rk4", "parameters.mu", 50),
    ],
)
def test_a_set_that_cannot_run_spoils_no_other(method, key, value):
    keys, values = drawn(WITH_EVENTS, 3)
    equations = simulation(CONFIG | {"method": method}, keys).equations
    before = equations.solve(values, TIMES, new_flag())
    values[1, keys.index(key)] = value
    after = equations.solve(values, TIMES, new_flag())
    assert np.isnan(after[:, :, 1]).all() and (after[:, :, ::2] == before[:, :, ::2]).all()


@pytest.mark.parametrize("method", ["monte-carlo", "euler-multinomial"])
def test_with_whole_people(method):
    keys, values = drawn(WITH_EVENTS, 2)
    paths = [simulation(CONFIG | {"method": method}, keys, each) for each in (False, True)]
    parents = np.tile(np.arange(2500), (2, 1))
    swarms = [
        each.swarm(values, np.array([1, 2]) + 2 * at, new_flag()) for at, each in enumerate(paths)
    ]
    for time in (0, 4, 7.1, 20):
        quick, general = (swarm.advance(time, parents)[0].T for swarm in swarms)
        assert_same_mean(quick, general, f"at {time}")
    for column in range(quick.shape[2]):
        assert_same_distribution(quick[:, 0, column], general[:, 0, column])


def test_an_exit_that_competes_with_infection_keeps_its_own_chance():
    moves = [
        {"from": "S", "to": "I", "rate": "beta"},
        {"from": "S", "to": "R", "rate": "0.3"},
        {"from": "I", "to": "R", "rate": "0.2"},
    ]
    config = {
        "model": {
            "compartments": dict.fromkeys("SIR", ""),
            "transitions": moves,
            "infectious": {"I": 1},
            "infected": ["I"],
        },
        "parameters": {"beta": 0.7},
        "method": "monte-carlo",
        "step": 1,
        "population": {"kind": "single", "size": 200},
        "start": {"count": 100},
        "stop": {"max_time": 2},
    }
    swarm = simulation(config, []).swarm(np.zeros((1, 0)), np.ones(1, np.int64), new_flag())
    assert isinstance(swarm, Particles)
    infected, immunised, _ = swarm.advance(1, np.arange(2000)[None])[0, -3:, 0]
    for moved, chance in ((infected, 1 - (1 - 0.7 / 200) ** 100), (immunised, 0.3)):
        assert_within_error(moved.mean(), 100 * chance, stats.binom(100, chance).std() / 2000**0.5)


@Kernel
def _draw(counts, chances, scratch, drawn):
    stream = new_stream(1, 0, 0)
    for row in range(len(drawn)):
        given = load(pointer(counts), 0), load(pointer(chances), 0)
        stream, vector = binomials(stream, given[0], given[1], pointer(scratch))
        store(advance(pointer(drawn), row * WIDTH), 0, vector)


def test_a_vector_of_binomials():
    counts = np.array([0, 1, 1, 5, 30, 30, 200, 200, 230, 700, 700, 1e4, 1e9, 1e9, 40, 40])
    chances = np.array(
        [0.3, 0.5, 0.9, 0.2, 0.01, 0.97, 0.5, 0.12, 0.5, 0.2, 0.21, 0.3, 1e-8, 1e-7, 0, 1]
    )
    drawn = np.empty((40_000, WIDTH))
    _draw(counts, chances, np.empty(ROOM), drawn)
    rng = np.random.default_rng(1)
    for count, chance, own in zip(counts, chances, drawn.T, strict=True):
        law = stats.binom(int(count), chance)
        evened = law.cdf(own) - rng.random(len(own)) * law.pmf(own)
        assert stats.kstest(evened, "uniform").pvalue > LEAST_P_VALUE, (count, chance)


@Kernel
def _convert(values, scratch):
    store(pointer(values), WIDTH, chance_of(load(pointer(values), 0)))
    store(pointer(values), 2 * WIDTH, hazard_of(load(pointer(values), WIDTH), pointer(scratch)))


@pytest.mark.parametrize("largest", [0.69, 10])
def test_hazards_and_chances(largest):
    values = np.tile(np.geomspace(1e-15, largest, WIDTH), 3)
    _convert(values, np.empty(ROOM))
    hazards, chances, again = values.reshape(3, -1)
    assert chances == approx(-np.expm1(-hazards), rel=1e-14, abs=0)
    assert again == approx(-np.log1p(-chances), rel=1e-14, abs=0)
