"""Groups and commuting: against their literal laws, the plain model and the reference values."""

import numpy as np
import pytest
from pytest import approx

import epitui
from epitui.engine.protocol import Batch, new_flag
from epitui.errors import InputError
from epitui.outputs.curves import ensemble
from tests.literal import mixing as literal
from tests.literal.populations import from_files
from tests.support import (
    assert_same_distribution,
    assert_same_mean,
    assert_within_error,
    by_patch,
    plan,
    replayed,
    run,
    theory_of,
)

SAME, BY_GROUP, BY_STATE = literal.BETAS
STOCHASTIC = ["monte-carlo", "euler-multinomial", "gillespie"]


def towns(folder, travel):
    arcs = ["a,b,12", "b,a,9", "a,c,3", "c,a,9", "b,c,15", "c,d,10", "d,b,4"]
    sizes = {"a": 40, "b": 60, "c": 30, "d": 20}
    population = from_files(folder, arcs, sizes, travel=travel, directed="yes")
    return population | {"time_away": literal.TIME_AWAY} if travel == "commuting" else population


def both(folder, method, rule, beta, has_weights, replicates, step, births, **settings):
    """epitui's results and rows by group, and the literal world with its rows."""
    config = literal.config(beta, has_weights, births) | {"population": towns(folder, rule)}
    config |= {"method": method, "step": step, "replicates": 3 * replicates, "curves": 10**5}
    results = run(config | settings, 2)
    point = results.plan.points[0]
    rng = np.random.default_rng(1) if point.config.is_stochastic else None
    population = point.engine.population
    world = literal.World(population, rule, beta, has_weights, replicates, rng, births)
    curves = ensemble(results.sample(0), by_group=True)
    ours = np.stack([curves.of_group(group).rows for group in range(3)], axis=2)
    np.testing.assert_allclose(curves.rows[..., :8], ours.sum(axis=2), atol=1e-9)
    return results, ours, world, world.run(getattr(literal, method.replace("-", "_")), step)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "rule", "beta", "has_weights", "replicates", "births"),
    [
        ("monte-carlo", "commuting", SAME, False, 3000, "own"),
        ("monte-carlo", "commuting", BY_GROUP, True, 3000, "own"),
        ("monte-carlo", "commuting", BY_STATE, True, 3000, "own"),
        ("monte-carlo", "flows", BY_GROUP, False, 3000, "own"),
        ("euler-multinomial", "commuting", BY_STATE, True, 3000, "own"),
        ("euler-multinomial", "flows", SAME, False, 3000, "own"),
        ("gillespie", "commuting", BY_STATE, True, 200, "own"),
        ("gillespie", "commuting", BY_GROUP, False, 2000, "own"),
        ("gillespie", "flows", BY_STATE, True, 600, "own"),
        ("monte-carlo", "flows", SAME, False, 3000, "first"),
        ("euler-multinomial", "commuting", BY_GROUP, False, 3000, "first"),
        ("gillespie", "commuting", SAME, False, 400, "first"),
        ("gillespie", "flows", BY_GROUP, False, 400, "first"),
    ],
)
def test_whole_people(method, rule, beta, has_weights, replicates, births, tmp_path):
    step = 1 if method == "gillespie" else 0.5
    results, ours, world, rows = both(
        tmp_path, method, rule, beta, has_weights, replicates, step, births
    )
    assert_same_mean(ours, rows)
    for group in range(3):
        assert_same_distribution(ours[:, -1, group, 6], rows[:, -1, group, 6], f"group {group}")
    outcomes = results.outcomes(0)
    assert 1 < world.city_days.mean() < 25
    assert_same_mean(outcomes["city_days"], world.city_days)
    assert (outcomes["size[old]"] == ours[:, -1, 2, 6]).all()
    assert (outcomes["deaths[old]"] == ours[:, -1, 2, literal.D]).all()
    assert (outcomes["total_admissions"] == ours[:, -1, :, 7].sum(axis=1)).all()
    assert (
        outcomes["peak[adult]"] >= ours[:, :, 1, literal.INFECTED].sum(axis=2).max(axis=1)
    ).all()


@pytest.mark.parametrize(
    ("rule", "beta", "births"),
    [
        ("commuting", SAME, "own"),
        pytest.param("commuting", BY_STATE, "own", marks=pytest.mark.slow),
        pytest.param("commuting", SAME, "first", marks=pytest.mark.slow),
        ("flows", BY_GROUP, "own"),
        ("flows", BY_GROUP, "first"),
    ],
)
@pytest.mark.parametrize(("method", "error"), [("ode", 1e-7), ("rk4", 1e-11), ("euler", 1e-11)])
def test_real_numbers(method, error, rule, beta, births, tmp_path):
    results, ours, world, rows = both(
        tmp_path, method, rule, beta, beta != SAME, 1, 0.25, births, tolerance=1e-10
    )
    assert ours[0] == approx(rows[0], rel=error, abs=error)
    assert results.summary(0)["city_days"] == approx(world.city_days[0]) != 0
    patches = by_patch(results)
    infections = world.counts[0, 0].sum(axis=1) + np.array([0, 8, 0, 0])
    assert patches["attack_ratio"] * patches["size"] == approx(infections, rel=error)
    people = replayed(results.plan.points[0], 0, literal.END).people[-1]
    assert people == approx(world.state[:, 0].sum(axis=2), rel=1e-5)


def assert_same_outbreaks(method, config, plain):
    count = {
        "method": method,
        "replicates": 3000 if method in STOCHASTIC else 1,
        "tolerance": 1e-10,
    }
    ours, theirs = (run(each | count, 2) for each in (config, plain))
    for name in ("infections", "duration", "peak", "peak_time"):
        samples = ours.outcomes(0)[name], theirs.outcomes(0)[name]
        if method in STOCHASTIC:
            assert_same_distribution(*samples, name)
            assert_same_mean(*samples, name)
        else:
            assert samples[0] == approx(samples[1], rel=1e-6)
    if method not in STOCHASTIC:
        for name in ("attack_ratio", "peak", "arrival_time"):
            assert by_patch(ours)[name] == approx(by_patch(theirs)[name], rel=1e-6, nan_ok=True)


@pytest.mark.parametrize("method", [*STOCHASTIC, "ode", "rk4"])
def test_one_group_with_one_contact_is_the_plain_model(method):
    plain = {"model": "shir", "population": {"patches": 10, "mean_size": 30}, "start": {"count": 2}}
    assert_same_outbreaks(
        method, plain | {"groups": {"sizes": {"all": 1}, "contacts": [[1]]}}, plain
    )


@pytest.mark.parametrize("method", ["ode", "euler-multinomial"])
def test_groups_that_mix_evenly_are_the_plain_model(method):
    plain = {"model": "seir", "population": {"kind": "single", "size": 600}, "start": {"count": 3}}
    assert_same_outbreaks(method, plain | {"groups": {"sizes": {"a": 1, "b": 2, "c": 3}}}, plain)


@pytest.mark.parametrize("method", [*STOCHASTIC, "ode", "rk4"])
def test_commuting_at_w_0_is_the_plain_model(method, tmp_path):
    config = {"model": "shir", "parameters": {"beta": 0.6, "w": 0}, "start": {"patch": "b"}}
    pair = (config | {"population": towns(tmp_path, rule)} for rule in ("commuting", "flows"))
    assert_same_outbreaks(method, *pair)


def test_the_reference_values_of_three_towns(tmp_path):
    arcs = ["a,b,2000", "a,c,500", "b,a,10000", "c,a,1000", "c,b,500"]
    sizes = {"a": 100_000, "b": 50_000, "c": 10_000}
    config = {"model": "sir", "method": "ode", "parameters": {"beta": 0.5, "gamma": 0.25}}
    config["population"] = from_files(tmp_path, arcs, sizes, travel="commuting")
    results = run(config | {"start": {"patch": "c", "count": 10}, "tolerance": 1e-10})
    assert results.summary(0)["attack_ratio"] == approx(0.796834, abs=5e-7)
    replay = replayed(results.plan.points[0], 0, 31)
    assert replay.people[replay.times == 30][0, 1] == approx([5153.92, 2356.50, 1344.18], abs=0.005)


def test_the_reference_values_of_the_us_states(shared_networks):
    population = {"kind": "file", "travel": "commuting"}
    population["path"] = shared_networks / "mobility_2011-2015_statelevel.csv"
    population["sizes_path"] = shared_networks / "geodata_2019_statelevel.csv"
    config = {"model": "sir", "method": "ode", "parameters": {"beta": 0.5, "gamma": 0.25}}
    config |= {"population": population, "start": {"patch": "36000", "count": 10}, "times": [60]}
    result = epitui.run(config | {"tolerance": 1e-10})
    assert result.curves()["I"] == approx([8_898_121], abs=0.5)
    assert result.summary["peak_time"] == approx([79.35], abs=0.005)


def test_the_reference_values_of_the_uk(shared_ages):
    layers = {
        n: shared_ages / f"uk_prem2021_{n}.csv" for n in ("home", "school", "work", "community")
    }
    groups = {"sizes": shared_ages / "uk_age_distribution.csv", "contacts": layers}
    config = {"model": "sir", "method": "ode", "population": {"kind": "single"}, "groups": groups}
    r0 = epitui.run(config | {"sweep": {"parameters.school": [1, 0]}}).summary["r0"]
    assert r0[1] / r0[0] == approx(0.773311, abs=5e-7)
    groups["bands"] = [0, 5, 20, 50, 65]
    summary = epitui.run(config | {"parameters": {"beta": 1, "gamma": 1}}).summary
    assert summary["r0"] == approx([14.122459], abs=5e-7)
    table = epitui.run(config | {"r0": 1.5, "tolerance": 1e-10}).groups()
    assert table["size"].sum() == 68_923_043
    expected = [0.465696, 0.674455, 0.494995, 0.377198, 0.286916]
    assert table["attack_ratio"] == approx(expected, abs=1e-6)


AGES = {
    "model": "sihrd",
    "population": {"kind": "single", "size": 1e9},
    "groups": {"sizes": literal.GROUPS, "contacts": literal.HOME.tolist()},
    "parameters": {"beta": [0.1, 0.06, 0.2], "xi": [0, 0.01, 0.2], "alpha": [0.2, 0.1, 0.1]},
}


def test_theory_by_group_is_what_the_equations_give():
    results = run(AGES | {"method": "ode", "tolerance": 1e-9})
    theory, row = theory_of(results.plan.points[0]), results.summary(0)
    beta, xi, alpha = (np.array(AGES["parameters"][n]) for n in ("beta", "xi", "alpha"))
    durations = (1 + 0.1 / (alpha + xi)) / (alpha + 0.1)
    assert theory.r0 == approx(max(np.linalg.eigvals(beta[:, None] * literal.HOME * durations)))
    assert (theory.final_size, theory.death_ratio) == approx(
        (row["attack_ratio"], row["death_ratio"])
    )
    assert 0.3 < theory.final_size < 0.9


def test_r0_with_contacts_and_an_infecting_flow_is_the_threshold():
    moves = [{"from": "S", "to": "I", "rate": "beta"}, {"to": "I", "flow": "vertical * I"}]
    table = {"compartments": dict.fromkeys("SIR", ""), "infectious": ["I"], "infected": ["I"]}
    table["transitions"] = [*moves, {"from": "I", "to": "R", "rate": 0.5}]
    config = AGES | {"model": table, "parameters": {"vertical": [0, 0.3, 0.1]}, "method": "ode"}
    config |= {"stop": {"max_time": 400, "early": False}, "times": [300, 400]}
    result = epitui.run(config | {"sweep": {"r0": [0.99, 1.01]}})
    assert [np.diff(result.curves(point)["I"])[0] > 0 for point in (0, 1)] == [False, True]
    assert any("stays within its own patch and group" in text for text in result.warnings)


def test_r_eff_by_group_begins_at_r0_and_ends_below_one():
    r_eff = epitui.run(AGES | {"method": "ode", "r0": 2}).series()["r_eff"]
    assert r_eff[0] == approx(2) and r_eff[-1] < 1


@pytest.mark.parametrize("method", ["monte-carlo", "gillespie"])
def test_the_first_case_is_of_each_group_in_proportion(method):
    config = AGES | {"method": method, "parameters": {"beta": 0}, "replicates": 5000}
    table = epitui.run(config).groups()
    shares = np.array(list(literal.GROUPS.values()))
    assert_within_error(
        table["attack_ratio"] * table["size"], shares, (shares * (1 - shares) / 5000) ** 0.5
    )


@pytest.mark.parametrize("method", STOCHASTIC)
def test_saved_states(method, tmp_path):
    config = literal.config(BY_GROUP, True) | {"population": towns(tmp_path, "commuting")}
    config |= {"method": method, "step": 0.5}
    engine = plan(config).points[0].engine
    whole = engine.advance(Batch(1, 0, 0, 1000, new_flag()), None, 8.0)
    state = engine.advance(Batch(1, 0, 1000, 1000, new_flag()), None, 3.0)
    rest = engine.advance(Batch(1, 0, 2000, 1000, new_flag()), state, 8.0)
    assert_same_mean(rest.people.sum(axis=2), whole.people.sum(axis=2))


def test_nobody_is_away_for_more_than_all_of_their_time(tmp_path):
    config = {"model": "sir", "population": towns(tmp_path, "commuting")}
    assert plan(config).config.parameters["w"] == 1
    with pytest.raises(InputError, match=r"'c' has 30 residents and 19 commuters.*w of 1\.75"):
        plan(config | {"parameters": {"w": 2}})


def test_drifting_flows_offer_commuting(tmp_path):
    (warning,) = plan({"model": "sir", "population": towns(tmp_path, "flows")}).config_warnings
    assert "drift" in warning.text and warning.remedy == {"population.travel": "commuting"}
