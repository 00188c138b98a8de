import json
import re
import subprocess
import sys
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

from epitui.cli.network import network
from epitui.config.population_files import Cities, NetworkFile
from epitui.errors import InputError, Questions
from epitui.readers.networks import read_cities
from tests.cli.helpers import succeed

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "network"


def run(*arguments):
    return CliRunner().invoke(network, list(map(str, arguments)), catch_exceptions=False).output


def report(*arguments):
    return json.loads(run(*arguments, "--json"))


def test_counts(save):
    found = report(save("a,b,2\nb,a,2\na,a,1\nc,d,1\nc,d,3\nd,e,0"), "--travel", "weighted")
    expected = {"patches": 5, "links": 2, "components": 3, "directed": False, "isolated": 1}
    expected |= {"self_loops": 1, "duplicates": 1, "weight_sum": 6, "weights_used": True}
    assert {key: found[key] for key in expected} == expected


def test_the_example():
    text = run(EXAMPLE / "routes.csv", "--sizes", EXAMPLE / "towns.csv", "--travel", "flows")
    assert "10 pairs, 19 arcs" in text
    assert "105,650 (sizes: table)" in text
    assert "flows: uses the weights" in text
    assert "Note" not in text


def test_a_table_of_cities_is_described():
    found = report(EXAMPLE / "towns.csv")
    assert (found["format"], found["patches"], found["population"]) == ("city table", 8, 105_650)


def test_labels_stay_text(save):
    text = run(save("\x1b[2Ja,[red]x\n[red]x,b"))
    assert "'\\x1b[2Ja'" in text
    assert "'[red]x'" in text


def test_every_setting_of_a_network_file_is_an_option():
    options = {each.name for each in network.get_params(click.Context(network))}
    own = {"nodes", "repeat", "kind", "path", "sizes", "mean_size", "time_away"}
    assert NetworkFile.model_fields.keys() - own <= options


WEEKS = "year,week,land,cases\n2026,1,Elm,4\n2026,1,Fir,1\n2026,2,Elm,9\n2026,2,Fir,2\n"


def test_a_case_file_is_described_once_its_questions_are_answered(save):
    with pytest.raises(Questions, match="2 questions are open"):
        run(save(WEEKS))
    answers = "--weeks", "mmwr", "--where", "land=Elm", "--cumulative", "false"
    text = run(save(WEEKS), *answers)
    assert "cases: 2 values from 2026-01-04/2026-01-10 to 2026-01-11/2026-01-17" in text
    assert "13 in all" in text and "2 of 5 used" in text
    assert report(save(WEEKS), *answers, "--level")["series"][0]["kind"] == "levels"


def test_the_kind_of_file_can_be_stated(save):
    path = save("day,cases\n1,3\n2,8\n")
    assert report(path)["format"] == "cases"
    assert report(path, "--kind", "patches", "--header", "yes")["links"] == 2
    with pytest.raises(InputError, match="--directed: this has no meaning for a file of cases"):
        run(path, "--kind", "cases", "--directed", "yes")


def test_the_command_and_its_settings_load_without_numpy():
    code = (
        "import sys, epitui.cli.network, epitui.config.population_files;"
        "sys.exit('numpy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "patches", "links", "directed", "components", "weight_sum"),
    [
        ("US_airports.net", 500, 2980, False, 1, 453914166),
        ("USAir97.net", 332, 2126, False, 1, 153.3864),
        ("out.opsahl-usairport", 1574, 17215, True, 2, 791333643),
        ("mobility_2011-2015_statelevel.csv", 51, 1236, True, 1, 10661932),
        ("netscience.gml", 1589, 2742, False, 396, 1189.9997),
    ],
)
def test_public_networks(shared_networks, name, patches, links, directed, components, weight_sum):
    found = report(shared_networks / name)
    assert (found["patches"], found["links"]) == (patches, links)
    assert (found["directed"], found["components"]) == (directed, components)
    assert found["weight_sum"] == pytest.approx(weight_sum, abs=1e-4)


def test_public_tables(shared_networks):
    flows = shared_networks / "mobility_2011-2015_statelevel.csv"
    found = report(flows, "--sizes", shared_networks / "geodata_2019_statelevel.csv")
    assert (found["population"], found["first_labels"][0]) == (324_697_795, "01000")
    cities = read_cities(Cities(path=str(shared_networks / "us-cities-top-1k.csv")))
    assert (len(set(cities.labels)), cities.sizes.sum()) == (1001, 131_142_413)
    assert "Springfield, Illinois" in cities.labels


def test_the_documented_examples_read(save):
    page = (EXAMPLE.parents[1] / "docs" / "inputs.md").read_text(encoding="utf-8")
    blocks = re.findall(r"```csv\n(.*?)```", page, re.DOTALL)
    assert [(found["format"], found["patches"]) for found in map(report, map(save, blocks))] == [
        ("edge list", 2),
        ("matrix", 3),
        ("size table", 2),
        ("city table", 3),
    ]


def test_the_rows_of_a_case_file_are_told_as_they_were_chosen():
    rows = [f"2020-03-0{day},{town},{9 - day}" for day in (1, 2, 3) for town in "ABC"]
    Path("c.csv").write_text("\n".join(["date,town,cases", *rows]))
    conditions = "town!=A,B; date>=2020-03-02"
    said = succeed("network", "c.csv", "--where", conditions).out
    assert conditions in said and "13 in all" in said
