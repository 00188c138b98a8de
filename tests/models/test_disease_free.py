"""R0 at the disease-free steady state, against formulas worked out by hand."""

import math

import numpy as np
import pytest
from pytest import approx

import epitui
from epitui.config.parsing import parse_config
from epitui.engine.compartments.binding import bind
from epitui.errors import InputError
from tests.engine import textbook
from tests.support import plan, theory_of


def written(compartments, moves, infected, susceptible, people=None, **more):
    """A move is 'from to rate', or with = before a flow; _ is outside."""
    transitions = []
    for move in moves:
        source, target, value = move.split(maxsplit=2)
        ends = [None if end == "_" else end.split(",") for end in (source, target)]
        kind = "flow" if value.startswith("=") else "rate"
        transitions.append((ends[0], ends[1] and target, kind, value.lstrip("=")))
    dead = more.pop("dead", [])
    people = people or {infected.split()[0]: 1}
    config = textbook.config(
        compartments, transitions, infected, 1000, people, 10, infectious=infected, **more
    )
    config["model"] |= {"susceptible": susceptible.split(), "dead": dead}
    return config


def r0_of(config):
    return theory_of(plan(config).points[0]).r0


def leaky(susceptible, *more, **settings):
    """R0 is 6 among S, and 1.5 among V."""
    moves = ["S I 3", "V I 0.75", "I R 0.5", *more]
    return written("S V I R", moves, "I", susceptible, **settings)


def ages(susceptible, births="=0.01 * N", deaths="_", **settings):
    """Children grow up at 0.03, and adults die at 0.01."""
    moves = ["C I 4 * beta", "A I beta", "I R 0.5", "C A 0.03", f"_ C {births}"]
    moves.append(f"A,R {deaths} 0.01")
    names = "C A I R" + " D" * (deaths == "D")
    return written(names, moves, "I", susceptible, **{"parameters": {"beta": 1}} | settings)


def r0_with_children(share):
    return (4 * share + 1 - share) / 0.5


# Births of 0.01·N outrun the deaths, so the shares are those of steady growth at this rate.
GROWTH = max(np.linalg.eigvals([[0.01 - 0.03, 0.01], [0.03, -0.01]]))


@pytest.mark.parametrize(
    ("settings", "children"),
    [
        ({"births": "=7.5"}, 0.25),
        ({"births": "=900"}, 0.25),
        ({"births": "=0.001"}, 0.25),
        ({"births": "=0.01 * A"}, 0.25),
        ({"births": "=0.2 * A * (1 - N / 50000)"}, 0.25),
        ({"births": "=7.5", "deaths": "D", "dead": ["D"]}, 0.25),
        ({"births": "=7.5", "deaths": "D"}, 0.25),
        ({"births": "=7.5", "population": {"kind": "cities"}}, 0.25),
        ({"births": "=0.01 * N"}, 0.01 / (0.03 + GROWTH)),
        ({"births": "=0"}, 0),
    ],
    ids=lambda each: str(each)[:60],
)
def test_ages_count_in_their_steady_shares(settings, children):
    assert r0_of(ages("C A", **settings)) == approx(r0_with_children(children), rel=1e-9)


def test_r0_is_the_threshold_of_the_equations():
    config = ages("C A", "=7.5", people={"I": 1e-6, "A": 750}, parameters={})
    result = epitui.run(config | {"sweep": {"r0": [0.99, 1.01]}, "times": [5, 10]})
    growth = [math.log(np.divide(*result.curves(point)["I"][::-1])) / 5 for point in (0, 1)]
    assert growth == approx([-0.005, 0.005], rel=1e-3)


def test_a_sweep_and_a_fit_take_the_same_r0():
    config = leaky("S V", "S V doses", "V S 0.3", parameters={"doses": 0.1})
    expected = [6, 0.75 * 6 + 0.25 * 1.5, 0.25 * 6 + 0.75 * 1.5]
    swept = epitui.run(config | {"sweep": {"parameters.doses": [0, 0.1, 0.9]}})
    assert swept.summary["r0"] == approx(expected)
    bound = bind(parse_config(config), ["parameters.doses"])(np.array([[0], [0.1], [0.9]]))
    assert bound.r0 == approx(expected)


def test_without_the_list_r0_is_left_out_and_cannot_be_set():
    result = epitui.run(ages(""))
    assert np.isnan(result.summary["r0"]).all()
    assert [text for text in result.warnings if "model.susceptible: C, A" in text]
    assert not [
        text for text in plan(ages("")).points[0].engine.theory().statements if "R0" in text
    ]
    with pytest.raises(InputError, match=r"r0.*model\.susceptible: C, A"):
        plan(ages("", parameters={}) | {"r0": 2})


@pytest.mark.parametrize(
    ("susceptible", "moves", "r0"),
    [
        ("", ["S V 0.1"], None),
        ("", ["_ V =2"], None),
        ("S", ["S V 0.1"], 6),
        ("S", ["S V 0.1", "V S 0.3"], 6),
        ("S V", ["S V 0.1", "V S 0.3"], 0.75 * 6 + 0.25 * 1.5),
        ("S V", ["S V 1e-6", "V S 3e-6", "S R 5"], 0.75 * 6 + 0.25 * 1.5),
        ("S V", ["S V =min(30, 0.5 * S)", "V S 0.3"], 0.9 * 6 + 0.1 * 1.5),
        ("", ["R V 0.1"], 6),
    ],
)
def test_a_leaky_vaccine_counts_only_if_it_is_listed(susceptible, moves, r0):
    assert r0_of(leaky(susceptible, *moves)) == (r0 and approx(r0, rel=1e-9))


def test_no_r0_where_the_steady_state_differs_between_patches():
    config = leaky("S V", "S V =min(30, 0.5 * S)", "V S 0.3", population={"kind": "cities"})
    assert r0_of(config) is None


@pytest.mark.parametrize(("susceptible", "share"), [("M S", 0.8), ("S", 1)])
def test_maternal_immunity(susceptible, share):
    moves = ["_ M =0.01 * N", "M S 0.04", "S I 3", "I R 0.49", "M,S,I,R _ 0.01"]
    assert r0_of(written("M S I R", moves, "I", susceptible)) == approx(6 * share)
    assert r0_of(written("M S I R", moves, "I", "")) is None


def test_births_reach_the_listed_by_way_of_those_who_are_not():
    moves = ["C I 4", "A I 1", "I R 0.5", "_ M =7.5", "M C 0.1", "C A 0.03", "A,R _ 0.01"]
    assert r0_of(written("M C A I R", moves, "I", "C A")) == approx(r0_with_children(0.25))


def test_a_dwindling_population_has_steady_shares_too():
    config = leaky("S V", "S V 0.001", "V S 0.003", "S,V _ 0.1")
    assert r0_of(config) == approx(0.75 * 6 + 0.25 * 1.5, rel=1e-9)


def test_a_second_kind_of_host_keeps_its_number():
    moves = ["S I =0.002 * S * Y", "I R 0.2", "M Y =0.001 * M * I", "L M 0.3", "M,Y _ 0.1"]
    moves.append("_ L =0.1 * (M + Y)")

    def with_list(susceptible):
        return written("S I R L M Y", moves, "I Y", susceptible, {"I": 1, "M": 800})

    assert r0_of(with_list("L M")) == approx((0.002 * 200 / 0.1 * 0.001 * 600 / 0.2) ** 0.5)
    assert r0_of(with_list("S L M")) == r0_of(with_list("L M"))
    assert r0_of(with_list("")) is None
    assert "R0 counts L and not M" in plan(with_list("S")).config_warnings[0].text


def test_risk_groups_that_share_a_compartment_keep_their_sizes():
    moves = ["SL IL 1", "SH IH 5", "IL,IH R 0.5"]

    def with_list(susceptible):
        people = {"SH": 150, "IH": 50, "R": 0}
        return written("SL IL SH IH R", moves, "IL IH", susceptible, people)

    found = theory_of(plan(with_list("SL SH")).points[0])
    assert (found.r0, found.r_start) == (approx((0.8 * 1 + 0.2 * 5) / 0.5), None)
    assert r0_of(with_list("")) is None
    assert r0_of(with_list("SL SH") | {"population": {"kind": "cities"}}) is None


def test_each_group_has_its_own_steady_state():
    config = leaky("S V", "S V doses", "V S 0.3", parameters={"doses": [0.1, 0.9]})
    config["groups"] = {"sizes": {"a": 600, "b": 400}}
    vaccinated = 0.6 * 0.25 + 0.4 * 0.75
    assert r0_of(config) == approx(6 - 4.5 * vaccinated)


def test_a_config_of_version_1_has_everybody_in_the_first_compartment():
    config = ages("", parameters={}) | {"version": 1, "r0": 2}
    del config["model"]["susceptible"]
    assert plan(config).points[0].engine.applied.parameters["beta"] == 2 / r0_with_children(1)


@pytest.mark.parametrize(
    ("susceptible", "advice"),
    [
        ("S v", "'V'"),
        ("S S", "twice"),
        ("S I", "infected too"),
        ("R", "Add S"),
    ],
)
def test_a_list_that_will_not_do(susceptible, advice):
    with pytest.raises(InputError, match=f"model.susceptible.*{advice}"):
        parse_config(leaky(susceptible, "S V 0.1"))
