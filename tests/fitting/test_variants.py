"""The quick paths for one population agree with the engines, which have literal tests."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from epitui.config.dotted import set_values
from epitui.config.parsing import parse_config
from epitui.engine.jit.kernels import Kernel
from epitui.engine.jit.primitives import advance, pointer
from epitui.engine.jit.simd import WIDTH, load, store
from epitui.engine.protocol import new_flag
from epitui.engine.random.streams import new_stream
from epitui.engine.random.vector_binomial import ROOM, binomials, chance_of, hazard_of
from epitui.engine.variants.general import GeneralVariants
from epitui.engine.variants.single import SingleVariants, variants_of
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
WITH_EVENTS = {"parameters.beta": (0.3, 2), "events.0.share": (0, 0.3), "events.1.count": (0, 9)}
WITHOUT = {"r0": (1, 4), "start.time": (-4, 3)}
TIMES = np.array([-1, 0, 2.5, 4, 7, 7.1, 12, 20])
EVERYBODY = np.ones((1, 1), bool)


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
        variants = variants_of(parse_config(config), ["parameters.beta"], EVERYBODY)
        return variants.solve(np.ones((1, 1)), start + np.arange(20.0), new_flag())

    assert solved(43_900) == approx(solved(0), rel=1e-6)


def both(changes, more, count):
    config = parse_config(set_values(CONFIG, changes))
    ranges = RANGES | more
    values = np.random.default_rng(1).uniform(
        *np.array(list(ranges.values())).T, (count, len(ranges))
    )
    quick = variants_of(config, list(ranges), EVERYBODY)
    assert isinstance(quick, SingleVariants)
    return quick, GeneralVariants(config, list(ranges), EVERYBODY), values


@pytest.mark.parametrize(("changes", "more"), [({}, WITH_EVENTS), ({"events": []}, WITHOUT)])
def test_in_real_numbers(changes, more):
    quick, general, values = both(changes, more, 19)
    solved = quick.solve(values, TIMES, new_flag())
    assert solved == approx(general.solve(values, TIMES, new_flag()), rel=2e-6, abs=1e-6)
    assert quick.basic_numbers(values) == approx(general.basic_numbers(values), rel=1e-9)
    # A set's result is its own, whatever shares its vector.
    assert (quick.solve(values[7:8], TIMES, new_flag()) == solved[:, :, 7:8]).all()


def test_a_set_that_cannot_run_spoils_no_other():
    quick, general, values = both({}, WITH_EVENTS, 3)
    values[1, list(RANGES).index("start.count")] = 1e4
    for each in (quick, general):
        is_lost = np.isnan(each.solve(values, TIMES, new_flag())).any(axis=(0, 1, 3))
        assert is_lost.tolist() == [False, True, False]


@pytest.mark.parametrize("method", ["monte-carlo", "euler-multinomial"])
def test_with_whole_people(method):
    *paths, values = both({"method": method}, WITH_EVENTS, 2)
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
    variants = variants_of(parse_config(config), [], EVERYBODY)
    assert isinstance(variants, SingleVariants)
    swarm = variants.swarm(np.zeros((1, 0)), np.ones(1, np.int64), new_flag())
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
