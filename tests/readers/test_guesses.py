"""Files in shapes that are easily misread, and their neighbours that must be left alone."""

import pytest

from epitui.config.population_files import Cities
from epitui.errors import Question
from epitui.patches.travel import travel_of
from epitui.readers.networks import read_cities

ROADS = "from,to\nElm,Fir\nFir,Oak"
GAZETTEER = (
    "name\talso\tlat\tlon\tpopulation\n"
    'Elm\t"Great Elm\t10.5\t1.5\t100\n'
    "Fir\tFirs\t11.5\t2.5\t20\n"
    'Oak\tOaks"{}\t12.5\t3.5\t3\n'
)
CONTACTS = "20 7 9\n20 8 9\n40 9 7\n60 7 9\n80 8 6\n80 6 7\n"


def notes(found):
    return " ".join(found.notes)


@pytest.mark.parametrize(
    "text",
    [
        GAZETTEER.format(",Oakley"),
        GAZETTEER.format(""),  # well-formed as one row, but each line has its numbers
        GAZETTEER.format("").replace('Oaks"', "Oaks"),
        GAZETTEER.format("").replace("\t", ","),
    ],
)
def test_a_stray_quote_swallows_no_row(save, text):
    cities = read_cities(Cities(path=save(text)))
    assert dict(zip(cities.labels, cities.sizes, strict=True)) == {"Elm": 100, "Fir": 20, "Oak": 3}
    assert cities.positions[0].tolist() == [1.5, 10.5]
    assert "stray quote, as on line 2" in notes(cities)


def test_stray_quotes_swallow_no_cell(report):
    found = report('name\talso\tnote\tsize\nElm\t"a\tb"\t5\nFir\tc\td\t6\nOak\te\tf\t7')
    assert found.facts["population"] == 18


def test_a_cell_of_several_lines_stays_one(report):
    found = report('name,note,size\nElm,"old,\nand new",5\nFir,,6')
    assert (found.facts["patches"], found.facts["population"]) == (2, 11)
    assert found.facts["lines"]["used"] == 3
    assert report(GAZETTEER.format(""), quotes="yes").facts["patches"] == 1


@pytest.mark.parametrize("header", ["", "t i j\n", "time node1 node2\n"])
def test_a_list_of_contacts(read, links, header):
    assert links(read(header + CONTACTS)) == {"7-9": 3, "8-9": 1, "6-8": 1, "6-7": 1}


def test_contacts_by_their_columns(read, links):
    assert links(read(CONTACTS, source_column=2, target_column=3))["7-9"] == 3
    one_way = read(CONTACTS, source_column=2, target_column=3, weight_column="rows", directed="yes")
    assert (links(one_way)["7>9"], links(one_way)["9>7"]) == (2, 1)


def test_sorted_links_are_no_contacts(read, links):
    assert links(read("1 2 3\n1 3 2\n2 4 3\n3 4 3\n3 5 2"))["1-2"] == 3


SHARES = "0.9 0.06 0.04\n0.25 0.5 0.25\n0 0.02 0.98"
PEOPLE = "name,population\nElm,1000\nFir,400\nOak,5000"
TRAVELLERS = {"Elm>Fir": 60, "Elm>Oak": 40, "Fir>Elm": 100, "Fir>Oak": 100, "Oak>Fir": 100}


@pytest.mark.parametrize(
    ("matrix", "answer"),
    [
        (SHARES, {"weights": "shares"}),
        ("90 6 4\n25 50 25\n0 2 98", {"weights": "percent"}),
        ("0.9 0.25 0\n0.06 0.5 0.02\n0.04 0.25 0.98", {"weights": "shares", "transposed": "yes"}),
    ],
)
def test_shares_are_not_taken_for_people(read, links, asked, matrix, answer):
    settings = {"travel": "flows", "format": "matrix"}
    message, choices = asked(matrix, PEOPLE, **settings)
    assert f"Set weights to '{answer['weights']}'" in message
    assert choices == [answer, {"weights": "counts"}]
    assert links(read(matrix, PEOPLE, **settings, **answer)) == pytest.approx(TRAVELLERS)


def test_equal_shares_of_unequal_places_run_one_way(read, links, refusal):
    population = read("a,b,0.5\nb,a,0.5", "a 10\nb 30", weights="shares")
    assert links(population) == pytest.approx({"a>b": 5, "b>a": 15})
    assert "add up to 1.2" in refusal("a,b,0.6\na,c,0.6", weights="shares")
    assert "has no weights" in refusal("a,b", weights="shares")


def test_rounded_shares_send_no_more_than_everybody(read):
    population = read("a,b,0.334\na,c,0.334\na,d,0.334", weights="shares", sizes="uniform")
    assert travel_of(population, "flows").leaving_rates[0] == pytest.approx(1)


@pytest.mark.parametrize(
    ("corner", "settings", "link"),
    [
        ("To", {}, "Elm>Fir"),
        ("destination\\origin", {}, "Elm>Fir"),
        ("from/to", {}, "Fir>Elm"),
        ("", {}, "Fir>Elm"),
        ("", {"transposed": True}, "Elm>Fir"),
        ("To", {"transposed": True}, "Elm>Fir"),
        ("To", {"transposed": False}, "Fir>Elm"),
    ],
)
def test_which_way_a_matrix_runs(read, links, corner, settings, link):
    assert links(read(f"{corner},Elm,Fir\nElm,0,3\nFir,80,0", **settings))[link] == 80


def test_a_density_is_no_size(read, asked):
    table = "area,Population density,All residents\nElm,9,100\nFir,8,20\nOak,7,3"
    assert read(ROADS, table).total == 123
    assert read(ROADS, table.replace("All residents", "Total")).total == 123
    message, choices = asked(ROADS, "area,Population density\nElm,9\nFir,8\nOak,7")
    assert "'Population density' (9, 8, 7)" in message
    assert choices == [{"size_column": "Population density"}]


TRIPS = "origin,destination,trips\nElm,Fir,4\nFir,Elm,6\nFir,Oak,1\n"


@pytest.mark.parametrize(
    ("more", "note"),
    [
        ("Elm,Total,4\nFir,Total,7", "2 rows (totals), from line 5, with a total weight of 11"),
        ("All,Elm,6\nAll,Fir,4\nAll,Oak,1", "3 rows (totals)"),
        ("Oak,NA,9", "1 row ('NA' for a place), from line 5, with a total weight of 9"),
        ("\nSource: a survey", "as footnotes, from line 6"),
        ("Note: of 2020, and rounded", "as footnotes"),
        ('NA,NA,NA\n"Counted by hand",NA,NA', "2 rows below the data as footnotes"),
    ],
)
def test_what_is_no_patch(read, links, more, note):
    population = read(TRIPS + more)
    assert links(population) == {"Elm>Fir": 4, "Fir>Elm": 6, "Fir>Oak": 1}
    assert note in notes(population)


@pytest.mark.parametrize(
    ("files", "settings", "label"),
    [
        (["from,to\nZA,NA\nZA,BW"], {}, "NA"),
        ([TRIPS + "Oak,NA,9"], {"missing": "none"}, "NA"),
        ([TRIPS + "Oak,NA,9", PEOPLE + "\nNA,7"], {}, "NA"),
        ([TRIPS + "Oak,Nan,9"], {}, "Nan"),
        ([TRIPS + "Fir,Total,2"], {}, "Total"),  # too few to be a total
        ([TRIPS + "Fir,Total,7"], {"totals": "keep"}, "Total"),
        (["from,to\nShell,Total"], {}, "Total"),
    ],
)
def test_what_is_a_patch_after_all(read, files, settings, label):
    assert label in read(*files, **settings).network.labels


def test_totals_over_modes_are_not_counted_twice(read, links):
    text = "from,to,mode,trips\na,b,car,3\na,b,bus,1\na,b,all,4\nb,c,all,9"
    assert links(read(text)) == {"a-b": 4, "b-c": 9}


@pytest.mark.parametrize(
    "text",
    [
        ",a,b,Total\na,1,2,3\nb,5,0,5\nTotal,6,2,8",
        ",a,b,Total\na,1,2,3\nb,5,0,5",
        ",a,b\nTotal,6,2\na,1,2\nb,5,0",
    ],
)
def test_the_margins_of_a_matrix(read, links, text):
    assert links(read(text)) == {"a>b": 2, "b>a": 5}


@pytest.mark.parametrize(
    ("table", "settings"),
    [
        ("name,size,x,y\nTotal,30,0,0\nElm,10,1,1\nFir,20,2,2", {}),
        ("name,size,x,y\nElm,10,1,1\nAll,30,,\nFir,20,2,2", {}),
        (
            "name,sex,size\nElm,Total,10\nElm,f,6\nElm,m,4\nFir,f,9\nFir,m,11\nFir,Total,20",
            {"duplicates": "sum"},
        ),
        ("name,sex,size\nElm,Total,10\nFir,Total,20\nOak,Total,0", {}),
    ],
)
def test_totals_do_not_double_the_people(report, table, settings):
    assert report(table, **settings).facts["population"] == 30


@pytest.mark.parametrize("total", [30_000, 29_400, 30_700])
def test_a_row_that_is_about_the_sum_of_the_others_is_asked_about(report, total):
    table = f"name,size,x,y\nWales,{total},0,0\nElm,10000,1,1\nFir,17000,2,2\nOak,3000,3,3"
    with pytest.raises(Question, match="line 2: the rows with 'Wales' in 'name' add up") as asked:
        report(table)
    leaving, keeping = (each.settings for each in asked.value.choices)
    assert report(table, where=leaving["population.where"]).facts["population"] == 30_000
    assert report(table, totals=keeping["population.totals"]).facts["population"] == 30_000 + total
    assert report(table.replace(str(total), "25000")).facts["patches"] == 4


def test_a_day_is_no_weight(read, links, asked):
    text = "Day,Origin,Destination,Mobility Index\n1,a,b,50\n1,b,a,4\n2,a,b,52\n2,b,a,6"
    assert links(read(text)) == {"a>b": 102, "b>a": 10}
    message, choices = asked(text.replace("Mobility", "Other"), travel="flows")
    assert "'Other Index' (50, 4, 52…)" in message and "'Day'" not in message
    assert {"weight_column": "Other Index"} in choices
    assert links(read("from,to,lorries a day\na,b,7")) == {"a-b": 7}


def test_sizes_are_not_taken_for_links(report, asked, refusal):
    assert report("Elm 40\nFir 25\nOak 9").facts["format"] == "size table"
    assert "has no clear sizes" in asked("zone,young,old\nElm,5,6\nFir,7,8\nOak,1,2")[0]
    _, choices = asked("zone,2018,2019\nElm,5,6\nFir,7,8\nOak,1,2\nYew,3,4")
    assert choices[:2] == [{"size_column": "2018"}, {"size_column": "2019"}]
    assert "looks like a table of sizes" in refusal("Elm 40\nFir 25\nOak 9")
    assert report("Elm 40\nFir 25\nOak 9", format="edges").facts["patches"] == 6


@pytest.mark.parametrize("first", ["4 5", "5", "4 4 1 7 7", "4 4 5 0"])
def test_a_line_of_counts(read, links, first):
    population = read(f"{first}\n1 2 9\n2 3 8\n3 4 7\n4 1 6\n1 3 5")
    assert (population.network.patches, len(links(population))) == (4, 5)
    assert "line 1 is skipped, as it counts" in notes(population)


def test_a_line_of_counts_as_wide_as_a_link(read):
    assert read("4 5\n1 2\n2 3\n3 4\n4 1\n1 3").network.patches == 4
    assert read("4 5\n1 2\n2 3\n3 4\n4 1\n1 5").network.patches == 5


def test_an_id_is_no_weight(report):
    found = report(
        "X,7,ELM,1,FIR,2\nX,7,FIR,2,OAK,3\nY,\\N,OAK,3,ELM,1", source_column=3, target_column=5
    )
    assert (found.facts["patches"], found.facts["weighted"]) == (3, False)


@pytest.mark.parametrize("text", ["from,to,flow\na,b,0\nb,a,0", ",a,b\na,0,0\nb,0,0"])
def test_flows_that_are_all_zero(report, text):
    found = report(text, "a 5\nb 6", travel="flows")
    assert [found.facts[key] for key in ("patches", "isolated", "population")] == [2, 2, 11]
    assert "all isolated" in notes(found)
    assert "refuses" not in notes(found)
    assert "all 0" in dict(found.rows())["Weights"]


def test_the_report_tells_what_a_run_would_refuse(report):
    cities = "name,size,x,y\nElm,5,1,1\nElm,3,1,1\nFir,6,2,2"
    assert "a run refuses it" in notes(report(cities))
    assert "at the same position" in notes(report(cities))
    merged = report(cities, duplicates="sum")
    assert merged.facts["patches"] == 2 and not merged.notes
    assert "A run refuses it" in notes(report("a,b,50", "a 5\nb 6", travel="flows"))


def test_totals_by_any_name(read, links, asked):
    by_sex = "town,sex,population\na,M,4\na,F,6\na,T,10\nb,M,1\nb,F,2\nb,T,3"
    _, choices = asked("a,b", by_sex, sizes_duplicates="sum")
    assert read("a,b", by_sex, sizes_duplicates="sum", **choices[0]).total == 13
    by_level = "level,name,size\n1,Ayr,14\n2,a,10\n2,b,3\n2,c,1"
    assert asked("a,b", by_level)[1][0] == {"sizes_where": {"level": {"not": "1"}}}
    assert "add up to all the others" in asked("a,b", by_level, extra_rows="isolated")[0]
    assert read("a,b", by_level, extra_rows="ignore").total == 13
    anywhere = TRIPS + "Elm,Anywhere,4\nFir,Anywhere,7"
    assert "'Anywhere' in 'destination' add up to all the others" in notes(read(anywhere))
    assert len(links(read(anywhere, where="destination!=Anywhere"))) == 3
    assert "totals has no effect" in notes(read(TRIPS, totals="drop"))
    margins = ",a,b,c,Insgesamt\na,5,2,3,10\nb,4,6,1,11\nc,7,8,9,24\nInsgesamt,16,16,13,45"
    assert read(margins).network.labels == ("a", "b", "c")


def test_a_part_is_not_taken_for_the_whole(read, asked, refusal):
    assert "'All ages' (10, 20)" in asked("a,b", "town,Population 65+,All ages\na,2,10\nb,5,20")[0]
    assert "'females' (6, 4) is not read" in notes(
        read("a,b", "town,pop_male,females\na,5,6\nb,3,4")
    )
    by_age = "town,young,old,older,All ages\na,1,2,4,7\nb,3,4,1,8"
    assert asked("a,b", by_age)[1][-1] == {"size_column": ["young..older"]}
    assert "would count twice" in refusal("a,b", by_age, size_column="young..All ages")


def test_sizes_in_thousands(read, asked):
    files = "a,b", "town,Population (thousands)\na,1.5\nb,20"
    assert asked(*files)[1] == [{"size_unit": 1000}, {"size_unit": 1}]
    assert read(*files, size_unit=1000).sizes.tolist() == [1500, 20_000]


@pytest.mark.parametrize(
    "text",
    [
        ",Place of residence\n,a,b,c\na,0,4,0\nb,9,0,1\nc,0,2,0",
        ",,Place of work\nCode,Name,a,b,c,Total\nE1,a,0,9,0,9\nE2,b,4,0,2,6\nE3,c,0,1,0,1",
    ],
)
def test_a_matrix_under_a_heading(read, links, text):
    assert links(read(text)) == {"a>b": 9, "b>a": 4, "b>c": 2, "c>b": 1}


def test_headers_of_statistics_offices(read, links, asked):
    coded = "res_code,res_name,wp_code,wp_name,persons\nE1,a,E2,b,4\nE2,b,E1,a,9"
    assert asked(coded)[1][0]["source_column"] == ["res_code", "res_name"]
    worded = "Area of residence,Area of workplace,Method of travel to work\na,b,4\nb,a,9"
    assert links(read(worded)) == {"a>b": 4, "b>a": 9}
    split = "dest_state,dest_county,origin_state,origin_county,flow\n1,2,1,3,4"
    assert asked(split)[1][0]["source_column"] == ["origin_state", "origin_county"]
    assert asked("0102,0103", "level,s,c,pop\n5,1,2,7\n5,1,3,8")[1] == [
        {"label_column": ["s", "c"]}
    ]


def test_suppressed_cells_and_percent_signs(read, links, asked):
    text = TRIPS + "Oak,Elm,<5"
    assert len(links(read(text, **asked(text)[1][0]))) == 3
    shares = read("from,to,flow\na,b,4%", weights="percent", sizes="uniform")
    assert links(shares) == pytest.approx({"a>b": 4})


def test_a_grand_total_and_labels_that_look_alike(read, links):
    assert len(links(read(TRIPS + "Total,,11"))) == 3
    for label in ("Fir.", "Ｆｉｒ"):
        assert "are different patches" in notes(read(TRIPS + f"Oak,{label},1"))
