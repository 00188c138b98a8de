"""A state of whole people is carried on from where it stands."""

import numpy as np
import pytest

from epitui.engine.protocol import Batch, new_flag
from epitui.errors import InputError
from tests.literal.populations import towns
from tests.support import assert_same_distribution, assert_same_mean, plan, run

RATES = {"beta": 0.9, "theta": 0.3, "alpha": 0.15, "xi": 0.1, "w": 0.2}
LOCKDOWN = [{"parameter": "beta", "start": 6, "end": 12, "value": 0.2}]


def engine_of(config):
    return plan(config).points[0].engine


def batch(replicates, first=0):
    return Batch(1, 0, first, replicates, new_flag())


@pytest.fixture
def sihrd(tmp_path):
    return {
        "model": "sihrd",
        "step": 0.25,
        "parameters": RATES,
        "population": towns(tmp_path, "weighted", scale=5),
        "start": {"patch": "a", "count": 4},
        "schedule": LOCKDOWN,
        "quarantine": {"rule": "sum", "threshold": 0.12},
    }


def test_the_counted_moves_account_for_every_compartment(sihrd):
    engine = engine_of(sihrd)
    first, last = (engine.advance(batch(5), None, until) for until in (0, 40))
    moves = last.moves.sum(axis=1)[:, :-1]
    effects = np.eye(5)[engine.model.targets] - np.eye(5)[engine.model.sources]
    assert (last.people.sum(axis=2) == first.people.sum(axis=2) + moves @ effects).all()
    assert moves.sum(axis=0).min() > 1


def test_it_is_the_replicate_that_a_run_has(sihrd):
    curves = run(sihrd | {"replicates": 6}).sample(0).curves
    people = engine_of(sihrd).advance(batch(6), None, 7).people.sum(axis=2)
    assert (people == [curve[min(28, len(curve) - 1), :-1] for curve in curves]).all()


def test_it_is_refused_past_the_time_limit(sihrd):
    with pytest.raises(InputError, match=r"stop\.max_time"):
        engine_of(sihrd).advance(batch(2), None, 1e6)


def test_legs_that_are_carried_on_make_the_same_process(sihrd):
    engine, count = engine_of(sihrd), 3000
    whole = engine.advance(batch(count), None, 15)
    state = None
    for leg, until in enumerate([0.5, 3, 4.25, 7, 7.25, 10.5, 15], 1):
        state = engine.advance(batch(count, first=leg * count), state, until)
    assert state.time == 15 and state.closed.any()
    assert_same_mean(state.moves.sum(axis=1), whole.moves.sum(axis=1))
    for compartment in range(5):
        assert_same_distribution(
            *(each.people[:, compartment].sum(axis=1) for each in (state, whole))
        )


def test_a_closed_patch_stays_closed_until_the_next_day(sihrd):
    engine = engine_of(sihrd)
    noon = engine.advance(batch(200), None, 5.25)
    evening = engine.advance(batch(200, first=200), noon, 5.75)
    assert noon.closed.any() and (evening.closed == noon.closed).all()
    sizes_before, sizes_after = noon.people.sum(axis=1), evening.people.sum(axis=1)
    assert (sizes_after == sizes_before)[noon.closed].all()
    assert (sizes_after != sizes_before).any()


def test_copies_of_a_state_part_ways_and_leave_it_unchanged(sihrd):
    engine = engine_of(sihrd)
    state = engine.advance(batch(4), None, 5)
    copies = state.take(np.array([2, 2, 2]))
    later = engine.advance(batch(3, first=4), copies, 10)
    assert (copies.people == state.people[2]).all()
    assert len({people.tobytes() for people in later.people}) == 3
