"""The peaks of named transitions and defined names are those of finely sampled curves."""

import numpy as np
import pytest
from pytest import approx

import epitui
from epitui.outputs.curves import ensemble
from epitui.store import unit_codec
from tests.support import run

MODEL = {
    "compartments": {"S": "", "I": "", "H": "", "C": "", "R": ""},
    "transitions": [
        {"from": "S", "to": "I", "rate": "beta"},
        {"from": "I", "to": "R", "rate": 0.2},
        {"from": "I", "to": "H", "rate": 0.1, "name": "admissions"},
        {"from": "H", "to": "C", "rate": 0.15},
        {"from": "C", "to": "R", "rate": 0.1, "name": "se"},
    ],
    "infectious": ["I"],
    "infected": ["I", "H", "C"],
    "define": {
        "beds": "H + C",
        "critical": "C",
        "over": "max(0, H + C - 70)",
        "force": "beta * I / N * (1 + t / 100)",
        "ratio": "-C / H",
    },
}
WARD = {
    "model": MODEL,
    "parameters": {"beta": 0.9},
    "population": {"kind": "single", "size": 500},
    "start": {"count": 5, "time": 2.5},
    "schedule": [
        {"parameter": "beta", "factor": 1, "start": 3.5, "end": 4.5},
        {"parameter": "beta", "factor": 1.5, "start": 8.5, "end": 30.5},
    ],
    "stop": {"max_time": 42.5},
}
DEFINED = list(MODEL["define"])
PEAKS = ["peak_admissions", "peak_se_", *(f"peak_{name}" for name in DEFINED)]
GROUPS = {"groups": {"sizes": {"a": 1, "b": 2}}, "population": {"kind": "grid", "side": 2}}


def literal(config, rows):
    """The outcomes, and the peaks of curves with so many rows in a unit of time."""
    sample = run(config | {"times": {"every": 1 / rows}}).sample(0)
    curves = ensemble(sample)
    found = {f"peak_{name}": np.nanmax(curves.column(name), axis=1) for name in ("beds", "over")}
    found["peak_force"] = curves.column("force").max(axis=1)
    for name, column in (("admissions", "peak_admissions"), ("se", "peak_se_")):
        so_far = curves.so_far(name)
        found[column] = np.diff(so_far[:, ::rows], append=so_far[:, -1:]).max(axis=1)
    return sample.outcomes, found


@pytest.mark.parametrize("more", [{}, GROUPS], ids=["one", "groups"])
@pytest.mark.parametrize("method", ["ode", "rk4", "euler"])
def test_the_equations_have_the_peaks_of_their_curves(method, more):
    outcomes, expected = literal(
        WARD | more | {"method": method}, 640
    )  # every fixed step ends on a row
    for name, peaks in expected.items():
        assert outcomes[name] == approx(peaks, rel=1e-6, abs=1e-5), name
    assert outcomes["peak_critical"] == approx(outcomes["peak_C"], rel=1e-10)


@pytest.mark.parametrize("more", [{}, GROUPS], ids=["one", "groups"])
@pytest.mark.parametrize("method", ["monte-carlo", "euler-multinomial"])
def test_steps_have_the_peaks_of_their_curves(method, more):
    events = [{"time": 12.5, "from": "S", "to": "H", "share": 0.2}]
    config = WARD | more | {"method": method, "step": 0.25, "replicates": 8, "events": events}
    outcomes, expected = literal(config, 4)
    for name, peaks in expected.items():
        assert outcomes[name] == approx(peaks, rel=1e-12), name


@pytest.mark.parametrize("more", [{}, GROUPS], ids=["one", "groups"])
def test_gillespie_has_the_peaks_of_its_curves(more):
    outcomes, expected = literal(WARD | more | {"method": "gillespie", "replicates": 4}, 2048)
    assert outcomes["peak_force"] == approx(expected.pop("peak_force"), rel=0.01)  # it names t
    for name, peaks in expected.items():
        assert outcomes[name].tolist() == peaks.tolist(), name
    assert (outcomes["peak_critical"] == outcomes["peak_C"]).all()


@pytest.mark.parametrize("method", ["ode", "monte-carlo", "gillespie"])
def test_they_depend_on_neither_the_times_nor_the_curves(method):
    config = WARD | {"method": method, "replicates": 1 if method == "ode" else 5}
    usual = run(config).outcomes(0)
    assert usual["peak_ratio"] == approx(0, abs=1e-9)  # at first it is 0/0, which does not count
    for changes in ({"curves": 0}, {"times": [3, 40]}):
        outcomes = run(config | changes).outcomes(0)
        assert all((outcomes[name] == usual[name]).all() for name in PEAKS)


def test_a_long_step_is_scaled_to_a_unit_of_time():
    config = WARD | {"method": "euler-multinomial", "step": 2, "schedule": [], "replicates": 4}
    sample = run(config | {"times": {"every": 2}}).sample(0)
    in_a_step = ensemble(sample).column("admissions").max(axis=1)
    assert sample.outcomes["peak_admissions"] == approx(in_a_step / 2)


def test_steps_of_ages_find_the_peak_too():
    slow = [each | {"rate": f"1e-6 * {each['rate']}"} for each in MODEL["transitions"]]
    config = WARD | {"method": "ode", "schedule": [], "stop": {"max_time": 1e8}}
    outcomes = run(config | {"model": MODEL | {"transitions": slow}}).outcomes(0)
    assert outcomes["peak_admissions"] == approx(1e-7 * outcomes["peak_I"], rel=1e-4)


def test_a_batched_sweep_has_each_points_own():
    config = WARD | {"method": "ode", "curves": 0}
    betas = np.linspace(0.4, 1.5, 20).tolist()
    results = run(config | {"sweep": {"parameters.beta": betas}})
    assert results.plan.sets
    table = results.summary_table()
    for point in (0, 7, 19):
        alone = run(config | {"parameters": {"beta": betas[point]}}).summary(0)
        assert [table[name][point] for name in PEAKS] == approx([alone[name] for name in PEAKS])


def test_their_columns_follow_the_others_and_take_no_other_name():
    results = run(WARD | {"replicates": 9, "scenarios": {"a": {}, "b": {"parameters.beta": 0.5}}})
    table = results.summary_table()
    names = list(table)
    assert names[names.index("step") + 1 :][: 2 * len(PEAKS) : 2] == PEAKS
    peaks = results.outcomes(0)
    assert table["peak_se"][0] == approx(peaks["peak"].std(ddof=1) / 3)
    assert table["peak_se_"][0] == approx(peaks["peak_se_"].mean())


def test_units_without_them_open_and_resume(tmp_path, monkeypatch):
    config = WARD | {"replicates": 4}
    arrays_of = unit_codec.arrays_of

    def as_released(result):
        arrays = arrays_of(result).items()
        return {key: array for key, array in arrays if key.partition(".")[2] not in PEAKS}

    with monkeypatch.context() as patch:
        patch.setattr(unit_codec, "arrays_of", as_released)
        first = epitui.run(config, out=tmp_path / "run").summary
    opened = epitui.load(tmp_path / "run").summary
    assert np.isnan(opened["peak_beds"]).all() and opened["peak_H"] == first["peak_H"]
    resumed = epitui.run(config | {"replicates": 8}, out=tmp_path / "run")
    beds = resumed.outcomes()["peak_beds"]
    afresh = epitui.run(config | {"replicates": 8}).outcomes()["peak_beds"]
    assert np.isnan(beds[:4]).all() and (beds[4:] == afresh[4:]).all()
    assert np.isnan(resumed.summary["peak_beds"]).all()
