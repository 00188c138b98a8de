"""`r0` describes the base config."""

import pytest
from pytest import approx

import epitui
from epitui.charts.figures import Shown
from epitui.charts.sweeps import sweep_caption
from epitui.config.parsing import parse_config
from epitui.config.scenarios import as_scenarios, scenario_configs
from epitui.session.edits import edited, edited_scenario
from tests.support import plan, run

LAYERS = {"home": [[3, 1], [0.5, 2]], "school": [[5, 0], [0, 0]]}
AGES = {
    "model": "sir",
    "method": "ode",
    "r0": 2.2,
    "population": {"kind": "single"},
    "groups": {"sizes": {"0-17": 2000, "18+": 4000}, "contacts": LAYERS},
}


def betas(config):
    return [point.engine.applied.parameters["beta"] for point in plan(config).points]


def beside(changes, base=AGES):
    return base | {"scenarios": {"base": {}, "other": changes}}


@pytest.mark.parametrize(
    "changes",
    [
        {"parameters.school": 0},
        {"parameters.gamma": 0.4},
        {"groups.contacts.school": [[1, 0], [0, 0]]},
        {"groups.contacts": {"home": LAYERS["home"]}},
    ],
)
def test_a_scenario_keeps_beta_and_so_averts_infections(changes):
    config = beside(changes)
    assert betas(config) == betas(AGES) * 2
    found = epitui.run(config)
    assert found.summary["averted"][1] > 100
    assert found.summary["r0"][1] < found.summary["r0"][0] == 2.2
    assert epitui.run(found.config).summary["size"].tolist() == found.summary["size"].tolist()


def test_a_matrix_in_a_file_is_kept_with_the_run(tmp_path):
    for name, school in (("open", 5), ("closed", 0)):
        (tmp_path / f"{name}.csv").write_text(f"{3 + school},1\n0.5,2\n")
    config = beside({"groups.contacts": "closed.csv"})
    config["groups"] = AGES["groups"] | {"contacts": "open.csv"}
    alone = scenario_configs(parse_config(config))["other"].to_dict()
    found = epitui.run(alone, out="out").summary
    assert found["size"] == approx(epitui.run(beside({"parameters.school": 0})).summary["size"][1])
    (tmp_path / "open.csv").unlink()
    assert epitui.run("out/config.json").summary["size"] == found["size"]


@pytest.mark.parametrize("changes", [{"r0": 2.2, "parameters.school": 0}, {"model": "seir"}])
def test_a_scenario_with_its_own_r0_or_model_is_solved_again(changes):
    assert epitui.run(beside(changes)).summary["r0"].tolist() == [2.2, 2.2]
    assert len(set(betas(beside(changes)))) == 2


def test_a_scenario_may_change_one_groups_beta():
    base = AGES | {"parameters": {"beta": [1, 2]}}
    before, after = betas(beside({"parameters.beta.1": 1}, base))
    assert after == approx([before[0], before[1] / 2])


def test_a_sweep_of_a_layer_keeps_beta():
    config = AGES | {"sweep": {"parameters.school": [0, 0.5, 1]}}
    assert betas(config) == betas(AGES) * 3
    assert sweep_caption(Shown(run(config))) == ""


def test_a_sweep_of_a_rate_holds_r0_and_says_so():
    results = run(AGES | {"sweep": {"parameters.gamma": [0.1, 0.5]}})
    assert results.summary_table()["r0"].tolist() == [2.2, 2.2]
    assert "R0 is held at 2.2" in sweep_caption(Shown(results))


def test_a_swept_r0_describes_the_base_at_each_point():
    config = beside({"parameters.school": 0}) | {"sweep": {"r0": [1.5, 3]}}
    assert betas(config)[:2] == betas(config)[2:]


def test_the_apps_scenarios_keep_beta_and_export_as_they_are():
    base = parse_config(AGES)
    half = edited_scenario(base, {"parameters.school": 0.5})
    closed = edited_scenario(half, {"parameters.school": 0})
    own = edited_scenario(closed, {"r0": 2.2})
    assert betas(closed.to_dict()) == betas(AGES) != betas(own.to_dict())
    assert edited_scenario(closed, {"parameters.school": 1}) == base
    assert edited(base, {"parameters.school": 0}) == own
    configs = {"base": base, "closed": closed, "own": own}
    exported = as_scenarios(configs).to_dict()
    assert exported["scenarios"]["closed"] == {"parameters.school": 0}
    assert scenario_configs(parse_config(exported)) == configs
