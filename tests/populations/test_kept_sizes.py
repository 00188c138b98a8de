"""With sizes from a table, a travel rule that would not keep them is never the default."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import epitui
from epitui.config.parsing import parse_config
from epitui.errors import Question
from epitui.session.edits import edited
from epitui.session.file_preview import asking_for_travel, preview
from tests.cli.helpers import succeed
from tests.support import plan

SIR = {"model": "sir", "method": "ode", "r0": 2}
LINKS = "from,to,trips\nPort,Farm,30\nFarm,Port,30\nFarm,Mill,10\nMill,Farm,10\n"
SIZES = "name,population\nPort,50000\nFarm,400\nMill,900\n"
BY_AGE = "name,0-19,20+\nPort,10000,40000\nFarm,100,300\nMill,200,700\n"


@pytest.fixture
def on(tmp_path):
    def config(sizes=SIZES, links=LINKS, **more):
        (tmp_path / "links.csv").write_text(links)
        (tmp_path / "sizes.csv").write_text(sizes)
        paths = {"path": str(tmp_path / "links.csv"), "sizes_path": str(tmp_path / "sizes.csv")}
        return SIR | {"population": {"kind": "file", **paths, **more}}

    return config


def answers(config, **options):
    with pytest.raises(Question, match=r"^population\.travel: ") as asked:
        epitui.run(config, **options)
    return {each.settings["population.travel"]: each.sample for each in asked.value.choices}


def test_each_answer_says_truly_whether_it_keeps_the_sizes(on):
    offered = answers(on())
    assert list(offered) == ["commuting", "flows", "weighted", "per-link", "per-person"]
    for rule, said in offered.items():
        highest = epitui.run(on(travel=rule)).patches()["attack_ratio"].max()
        assert (highest < 1) == (said == "keeps them") == (rule in ("commuting", "flows"))


def test_flows_that_do_not_balance_are_not_said_to_keep_them(on):
    assert answers(on(links=LINKS.replace("Port,30", "Port,3")))["flows"] == "lets them drift"


def test_only_rules_that_the_network_allows_are_offered(on):
    assert list(answers(on(links="from,to\nPort,Farm\nFarm,Mill\n"))) == ["per-link", "per-person"]


@pytest.mark.parametrize(
    "more",
    [
        {"sweep": {"parameters.w": [0, 0.1]}},
        {"scenarios": {"ban": {"parameters.w": 0}}},
        {"method": "gillespie"},
    ],
)
def test_every_kind_of_run_asks(on, more):
    assert "flows" in answers(on() | more)


def test_a_table_by_age_asks(on):
    assert "flows" in answers(on(BY_AGE, size_column="0-19..20+") | {"groups": {"bands": [0, 20]}})


def test_a_graph_with_sizes_asks():
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, {0: 5000, 1: 40, 2: 90}, "population")
    assert "per-person" in answers(SIR, network=graph)
    assert epitui.run(SIR | {"population": {"travel": "per-link"}}, network=graph).summary["size"]


def test_sizes_that_the_usual_rule_keeps_need_no_answer(on):
    by_degree = "name,population\nPort,500\nFarm,1000\nMill,500\n"
    found, stated = (epitui.run(on(by_degree, **more)) for more in ({}, {"travel": "per-person"}))
    assert found.summary["size"] == stated.summary["size"]


def test_the_default_rule_of_a_city_table_keeps_its_sizes(tmp_path):
    table = "name,x,y,population\nPort,0,0,50000\nFarm,3,1,400\nMill,5,9,900\nDale,40,2,70\n"
    (tmp_path / "cities.csv").write_text(table)
    cities = {"kind": "cities", "path": str(tmp_path / "cities.csv")}
    engine = plan(SIR | {"population": cities}).points[0].engine
    network, sizes = engine.population.network, engine.population.sizes
    moving = engine.travel.arc_rates * sizes[network.sources]
    assert np.bincount(network.targets, moving) == pytest.approx(
        np.bincount(network.sources, moving)
    )


def test_the_automatic_rule_has_the_theory_of_per_person(on):
    population = {"kind": "file", "path": on()["population"]["path"]}
    engine = plan({"model": "sir", "r0": 1.2, "population": population}).points[0].engine
    assert engine.theory().values["invasion"] > 0


def test_version_1_keeps_its_rule(on):
    assert parse_config(on() | {"version": 1}).population.travel == "per-person"


def test_the_report_says_that_a_run_will_ask(on):
    files = on()["population"]
    assert (
        "choose how people" in succeed("network", files["path"], "--sizes", files["sizes_path"]).out
    )


@pytest.mark.parametrize("rule", ["auto", "per-person", "per-link"])
def test_a_table_that_is_added_to_an_open_network_asks(on, rule):
    files = on()["population"]
    opened = parse_config(
        SIR | {"population": {"kind": "file", "path": files["path"], "travel": rule}}
    )
    changes = preview(opened, Path(files["sizes_path"]), {}).as_sizes
    assert "flows" in answers(edited(opened, asking_for_travel(opened, changes)).to_dict())
