"""Saying what a table means."""

import json
import re
from pathlib import Path

import pytest

import epitui
from epitui.config.parsing import parse_config
from epitui.config.population_files import Cities, NetworkFile
from epitui.errors import InputError
from epitui.readers.networks import describe, read_cities

SPLIT = "h_state,h_county,w_state,w_county,flow,moe\n07,001,007,012,5,1\n07,012,011,001,6,1\n"
SPLIT_ENDS = {"source_column": ["h_state", "h_county"], "target_column": "w_state,w_county"}
DAYS = (
    "day,level,from,to,trips\n2020-03-01,050,a,b,1\n2020-03-02 08:00,50,a,b,20\n"
    "2020-03-03,40,a,b,300\n2020-03-04,NA,a,b,4000"
)


def test_a_label_of_several_columns(read, links, asked):
    assert asked(SPLIT)[1][0] == {
        "source_column": ["h_state", "h_county"],
        "target_column": ["w_state", "w_county"],
    }
    assert links(read(SPLIT, **SPLIT_ENDS)) == {"07001-07012": 5, "07012-11001": 6}
    assert links(read("Ohio,Elm,Utah,Elm", source_column="2,1", target_column=[4, 3])) == {
        "Elm, Ohio-Elm, Utah": None
    }


def test_split_codes_never_run_into_one(read):
    population = read("1 11 11 1", source_column="1..2", target_column="3..4")
    assert population.network.labels == ("0111", "1101")


@pytest.mark.parametrize(
    ("network", "ends", "table", "label"),
    [
        (SPLIT, SPLIT_ENDS, "s,c,pop\n11,1,3\n7,1,1\n7,12,2", ["s", "c"]),
        (SPLIT, SPLIT_ENDS, "fips,pop\n11001,3\n7001,1\n7012,2", None),
        ("07001 07012\n07012 11001", {}, "s,c,pop\n11,1,3\n7,1,1\n7,12,2", "s,c"),
    ],
)
def test_split_codes_join_whatever_their_padding(read, network, ends, table, label):
    population = read(network, table, label_column=label, **ends)
    assert population.network.labels == ("07001", "07012", "11001")
    assert population.sizes.tolist() == [1, 2, 3]


def test_padding(read, links, asked):
    table = "code,size\n1,10\n2,20\n3,30"
    assert asked("01,02", table, extra_rows="isolated")[1] == [{"padding": "ignore"}]
    population = read("01,02", table, extra_rows="isolated", padding="ignore")
    assert (population.network.labels, population.total) == (("01", "02", "03"), 60)
    assert links(read("from,to\n1,02\n2,003", padding="ignore")) == {"02-1": None, "003-02": None}
    assert links(read(",01,02\n1,0,4\n2,5,0", padding="ignore")) == {"1>2": 4, "2>1": 5}


@pytest.mark.parametrize(
    ("where", "trips"),
    [
        ({"level": 50}, 21),
        ({"level": [40, "NA"]}, 4300),
        ({"level": {"not": 50}}, 4300),
        ({"level": {"min": 41}}, 21),
        ({"DAY": {"min": "2020-03-02", "max": "2020-03-03"}}, 320),
        ({"day": {"max": "2020-03-02"}}, 21),
        ("level=50; trips>=2", 20),
        ("2!=40,50", 4000),
    ],
)
def test_where(read, links, where, trips):
    assert links(read(DAYS, where=where)) == {"a-b": trips}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"where": {"levle": 50}}, "Did you mean 'level'?"),
        ({"where": {"level": 60}}, "no row is left by where for 'level', which holds 050, 50, 40"),
        ({"where": {"from": {"min": 1}}}, "line 2: 'a' in 'from' is not a plain number"),
        ({"skip_rows": 9}, "has no rows left"),
        ({"weight_column": "trips,trips"}, "names 'trips' twice"),
        ({"source_column": "from,level"}, "the source has 2 columns and the target 1"),
        ({"sheet": "x"}, "is no workbook, for which sheet has no meaning"),
        ({"member": "x"}, "for which member has no meaning"),
    ],
)
def test_settings_that_do_not_fit_the_file(refusal, settings, message):
    assert message in refusal(DAYS, **settings)


def test_no_setting_is_ignored_in_silence(read, refusal):
    matrix = ",a,b\na,0,1\nb,2,0"
    assert "is a matrix, for which where has no meaning" in refusal(matrix, where={"a": 1})
    assert "for which skip_rows has no" in refusal("*Vertices 2\n*Edges\n1 2", skip_rows=1)
    assert "weight_column has no effect" in " ".join(read(matrix, weight_column="a").notes)
    assert "size table, sizes_where has no effect" in " ".join(
        read(matrix, sizes_where="a=1").notes
    )
    assert "no row has '41'" in " ".join(read(DAYS, where={"level": [40, 41]}).notes)


@pytest.mark.parametrize(
    ("key", "value", "remedy"),
    [
        ("where", "level", "Write conditions such as"),
        ("where", {"level": {"over": 1}}, "Give each column a value"),
        ("where", {"level": {"min": "soon"}}, "Give each column a value"),
        ("source_column", [], "or a list such as"),
        ("missing", 3, "Write a list such as"),
        ("skip_rows", -1, "Use 0 or more"),
    ],
)
def test_malformed_settings(key, value, remedy):
    with pytest.raises(InputError, match=remedy) as caught:
        parse_config({"model": "sir", "population": {"kind": "file", "path": "a", key: value}})
    assert caught.value.where == f"population.{key}"


def test_rows_to_skip(read, links):
    text = "from,to\n1,2,3,4\n\nhere,there,n\na,b,7\nx,y,z,w\n\n"
    assert links(read(text, skip_rows=3, skip_last_rows=1, header="yes")) == {"a-b": 7}


def test_sums_of_rows_and_of_columns(read, links, asked):
    by_row = "code,age,population\na,young,3\nb,young,40\na,old,2\nb,old,10"
    assert asked("a,b", by_row)[1] == [{"sizes_duplicates": "sum"}]
    assert read("a,b", by_row, sizes_duplicates="sum").sizes.tolist() == [5, 50]
    assert read("a,b", by_row, sizes_where="age=old").sizes.tolist() == [2, 10]
    by_column = "code,0-17,18-64,65+\na,1,2,3\nb,10,20,30"
    assert asked("a,b", by_column)[1][-1] == {"size_column": ["0-17..65+"]}
    assert read("a,b", by_column, size_column="0-17..65+").sizes.tolist() == [6, 60]
    assert read("a,b", by_column, size_column=["0-17", 4]).sizes.tolist() == [4, 40]
    assert links(read("from,to,car,bus\na,b,3,4", weight_column="car,bus")) == {"a-b": 7}


def test_incomplete_rows_are_left_out_on_request(read, links, asked, save):
    text = "from,to,trips\na,b,1\na,,20\nb,c,\nb,c,NA\n-9,c,300"
    assert asked(text)[1] == [{"incomplete_rows": "ignore"}]
    population = read(text, incomplete_rows="ignore", missing=["NA", -9])
    assert links(population) == {"a-b": 1}
    assert "4 rows (incomplete), from line 3, with a total weight of 320" in population.notes[0]
    assert links(read("a b 1\nb c\nc d 2", incomplete_rows="ignore")) == {"a-b": 1, "c-d": 2}
    matrix = ",a,b,c\na,0,NA,1\nb,2,0,0\nc,0,3,0"
    assert len(links(read(matrix, **asked(matrix)[1][0]))) == 3
    path = save("city,x,y,size\nElm,0,0,5\nFir,1,1,\nOak,2,2,9\nYew,,3,70")
    cities = read_cities(Cities(path=path, incomplete_rows="ignore"))
    assert cities.labels == ("Elm", "Oak")
    assert "with a total size of 70" in cities.notes[0]


def test_links_without_a_size_are_left_out_on_request(read, links, asked):
    files = "a,b,1\nb,z,20\nz,c,300\nb,c,4", "a 10\nb 20\nc 30"
    assert asked(*files)[1] == [{"extra_links": "ignore"}]
    population = read(*files, extra_links="ignore")
    assert links(population) == {"a-b": 1, "b-c": 4}
    assert population.sizes.tolist() == [10, 20, 30]
    assert "such as 'z', and 2 links of theirs, with a total weight of 320" in population.notes[0]


def test_settings_can_be_swept_and_are_saved_only_if_set(save):
    population = {"kind": "file", "path": save(DAYS), "travel": "flows", "mean_size": 5000}
    config = {"model": "sir", "method": "ode", "population": population, "start": {"patch": "a"}}
    assert "where" not in parse_config(config).to_dict()["population"]
    result = epitui.run(config | {"sweep": {"population.where.level": [50, 40]}})
    assert len(set(result.summary["peak"])) == 2


@pytest.mark.slow
def test_the_us_counties(shared_networks):
    found = describe(
        NetworkFile(
            path=str(shared_networks / "acs_jtw2009_2013.csv.gz"),
            sizes_path=str(shared_networks / "co-est2019.csv"),
            **documented_county_settings(),
        )
    ).facts
    assert [found[key] for key in ("patches", "population", "arcs")] == [3142, 328_239_523, 130_344]
    assert found["weight_sum"] == 38_352_245
    lines = found["lines"]
    assert lines["used"] + sum(each["count"] for each in lines["skipped"]) == 137_496


def documented_county_settings():
    page = (Path(__file__).parents[2] / "docs/guides/census.md").read_text(encoding="utf-8")
    (block,) = re.findall(r"```json counties.json\n(.*?)```", page, re.S)
    population = json.loads(block)["population"]
    return {key: value for key, value in population.items() if "path" not in key}


def test_counties_in_the_shape_of_the_census(read, links):
    flows = (
        "h_state_fips,h_county_fips,w_state_fips,w_county_fips,flow,moe\n"
        "03,001,003,001,90,9\n03,001,003,005,8,2\n03,005,003,001,7,2\n03,005,NA,NA,1,1\n"
        '72,001,003,001,2,1\nNA,NA,NA,NA,NA,NA\n"Source: made up.",NA,NA,NA,NA,NA\n'
    )
    sizes = (
        "SUMLEV,STATE,COUNTY,STNAME,CTYNAME,POPESTIMATE2019\n40,3,0,Ayr,Ayr,700\n"
        "50,3,1,Ayr,Elm County,100\n50,3,5,Ayr,Fir County,200\n50,3,7,Ayr,Oak County,400\n"
    )
    population = read(flows, sizes, **documented_county_settings())
    assert links(population) == {"03001>03005": 8, "03005>03001": 7}
    assert population.network.titles[2] == "03007 Oak County"
    assert population.sizes.tolist() == [100, 200, 400]


@pytest.mark.parametrize(
    ("name", "table", "settings", "expected"),
    [
        (
            "uk_example_mobility.csv",
            "uk_example_population.csv",
            {},
            {"patches": 43, "arcs": 1790, "weight_sum": 1_136_633, "population": 8_582_110},
        ),
        (
            "italy_mobility.txt",
            "italy_geodata.csv",
            {"weights": "shares"},
            {"patches": 107, "weight_sum": pytest.approx(4_530_555, abs=0.5)},
        ),
        (
            "workplace_InVS15_tij.dat.gz",
            None,
            {},
            {"patches": 217, "links": 4274, "weight_sum": 78_249, "directed": False},
        ),
        (
            "uk_agepop.csv",
            None,
            {"size_column": "Age0-4..Age90-90"},
            {"patches": 380, "population": 66_435_550},
        ),
    ],
)
def test_public_files(shared_networks, report, name, table, settings, expected):
    files = [(shared_networks / each).read_bytes() for each in (name, table) if each]
    found = report(*files, **settings).as_json()
    assert {key: found[key] for key in expected} == expected


def test_the_uk_matrix_runs_the_right_way(shared_networks, read, links):
    population = read((shared_networks / "uk_example_mobility.csv").read_bytes())
    assert links(population)["E06000006>E06000007"] == 5786
