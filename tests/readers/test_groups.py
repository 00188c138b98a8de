"""Age pyramids and contact matrices, as people download them."""

import datetime
import json

import numpy as np
import openpyxl
import pytest
from click.testing import CliRunner
from pytest import approx

import epitui
from epitui.cli.network import network
from epitui.config.groups import Groups
from epitui.config.parsing import parse_config
from epitui.errors import InputError, Question
from epitui.populations.strata import strata_of
from epitui.readers.groups.ages import band_of
from epitui.readers.groups.grouping import grouping_of
from epitui.readers.kinds import likely_role
from tests.support import plan

C = np.array([[6, 2, 0.5], [1, 5, 1.5], [0.25, 3, 2]])
SIZES = {"0-4": 100, "5-9": 300, "10+": 600}
SINGLE = {"model": "sir", "method": "ode", "population": {"kind": "single"}}


def engine_of(groups, **more):
    return plan(SINGLE | {"groups": groups} | more).points[0].engine


def answered(groups, words, choice=0):
    """With that choice of the question that they raise."""
    with pytest.raises(Question, match=words) as asked:
        engine_of(groups)
    settings = asked.value.choices[choice].settings
    return groups | {key.removeprefix("groups."): value for key, value in settings.items()}


def written(folder, text, name="table.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return str(folder / name)


def table(header, labels, matrix=C, between=","):
    rows = [[*label, *map(str, row)] for label, row in zip(labels, matrix.tolist(), strict=True)]
    return "\n".join(map(between.join, filter(None, [header, *rows]))) + "\n"


@pytest.mark.parametrize(
    ("first", "labels"),
    [
        (
            0,
            [
                "0-4",
                "[0,5)",
                "age0",
                "Age0-4",
                "X0.4",
                "X.0.5.",
                "under 5",
                "<5",
                "Y_LT5",
                "0 to 4 years",
            ],
        ),
        (5, ["05-Sep", "5-Sep", "Sep-05", "2020-09-05", "2021-05-09", "05_09", "Y5-9", "5–9"]),
        (10, ["10.0", "10,0", "1.000000e+01", "[10.0, 15.0)", "10.0-14.0", "X10.0", "10.0+"]),
        (10, ["Oct-14", "14-Oct", "2014-10-01", "2020-10-14"]),
        (75, ["75+", "[75,Inf)", "X75.", "75 and over", "Y_GE75", "75plus", "Age75-75"]),
        (None, ["high", "group1", "2020", "Total", "9-5", "", "E06000001"]),
    ],
)
def test_labels_of_ages(first, labels):
    assert [(band_of(label) or [None])[0] for label in labels] == [first] * len(labels)


NONE = [[]] * 3
AGES = [["0-4"], ["5-9"], ["10+"]]
R_AGES = [['"[0,5)"'], ['"[5,10)"'], ['"10+"']]


@pytest.mark.parametrize(
    "text",
    [
        table([], NONE),
        table([], NONE, between=" "),
        table(['""', '"V1"', '"V2"', '"V3"'], [['"1"'], ['"2"'], ['"3"']]),
        table(['"V1"', '"V2"', '"V3"'], [['"1"'], ['"2"'], ['"3"']], between=" "),
        table(["X1", "X2", "X3"], NONE),
        table(["", "0", "1", "2"], [["0"], ["1"], ["2"]]),
        table(["0", "5", "10"], NONE),
        table(['""', '"X.0.5."', '"X.5.10."', '"X10."'], R_AGES),
        table(["age", "0-4", "05-Sep", "10+"], [["0-4"], ["05-Sep"], ["10+"]]),
        table([], AGES),
        table(["", "10.0", "5.0", "0.0"], [["10.0"], ["5.0"], ["0.0"]], C[::-1, ::-1]),
        table(["0.0", "5.0", "10.0"], NONE),
        "Contacts a day\n" + table(["", "10+", "0-4", "5-9"], AGES[::-1], C[::-1][:, [2, 0, 1]]),
        table([], NONE, between=";").replace(".", ","),
    ],
    ids=range(14),
)
def test_the_same_matrix_in_every_layout(text, tmp_path):
    engine = engine_of({"sizes": SIZES, "contacts": written(tmp_path, text)})
    assert (engine.contacts[""] == C).all()


def test_a_sheet_whose_labels_became_dates(tmp_path):
    book = openpyxl.Workbook()
    book.active.append([1])
    labels = ["0-4", datetime.datetime(2020, 9, 5), "10+"]
    sheet = book.create_sheet("Utopia")
    for row in [
        [None, *labels],
        *([label, *row] for label, row in zip(labels, C.tolist(), strict=True)),
    ]:
        sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    groups = {"sizes": SIZES, "contacts": str(tmp_path / "book.xlsx")}
    with pytest.raises(Question) as asked:
        engine_of(groups)
    assert {"groups.sheet": "Utopia"} in [choice.settings for choice in asked.value.choices]
    assert (engine_of(groups | {"sheet": "Utopia"}).contacts[""] == C).all()


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("age,people\n0-4,100\n5-9,300\n10+,600\n", {}),
        ("0,100\n5,300\n10,600\n", {}),
        ("0.0,100.0\n5.0,300.0\n10.0,600.0\n", {}),
        ("Age,n\n10+,600\n0-4,100\n05-Sep,300\nTotal,1000\n", {}),
        ("Age,M,F\n0-4,60,40\n5-9,150,150\n10+,250,350\n", {"size_column": "M,F"}),
        (
            "sex,age,value\nm,0,60\nm,5,100\nm,10,600\nf,0,40\nf,5,200\nf,10,0\n",
            {"sizes_duplicates": "sum"},
        ),
        (
            "country,age,pop\nA,0,1\nA,5,1\nA,10,1\nB,0,100\nB,5,300\nB,10,600\n",
            {"sizes_where": "country=B"},
        ),
        (
            "area,year,age0,age5,age10\nA,2020,1,2,3\nB,2020,0.1,0.3,0.6\n",
            {"sizes_where": "area=B", "size_unit": 1000},
        ),
        ("0-4,5-9,10+\n100,300,600\n", {}),
    ],
)
def test_the_same_pyramid_in_every_layout(text, settings, tmp_path):
    groups = {"sizes": written(tmp_path, text)}
    assert engine_of(groups | settings).groups == approx(SIZES)
    if settings:
        with pytest.raises(Question):
            engine_of(groups)


def test_thousands_are_asked_about_only_if_the_total_counts(tmp_path):
    groups = {"sizes": written(tmp_path, "area,age0,age5,age10\nB,0.15,0.25,0.6\n")}
    with pytest.raises(Question, match="thousands"):
        engine_of(groups)
    assert engine_of(groups, population={"kind": "single", "size": 20}).groups["0-4"] == approx(3)


def test_wider_bands_weigh_rows_and_add_columns():
    engine = engine_of({"sizes": SIZES, "contacts": C.tolist(), "bands": [0, 10]})
    assert engine.groups == approx({"0-9": 400, "10+": 600})
    assert engine.contacts[""] == approx(
        np.array([[(8 + 3 * 6) / 4, (0.5 + 3 * 1.5) / 4], [3.25, 2]])
    )


def test_sixteen_rows_without_labels_are_five_years_each(tmp_path):
    ages = written(tmp_path, "age,n\n" + "".join(f"{age},10\n" for age in range(90)), "ages.csv")
    engine = engine_of(
        {"sizes": ages, "contacts": written(tmp_path, table([], [[]] * 16, np.eye(16)))}
    )
    assert [engine.groups[label] for label in ("5-9", "75+")] == approx([50, 150])


def test_reciprocal_and_transposed():
    people = np.array(list(SIZES.values()))[:, None]
    even = engine_of({"sizes": SIZES, "contacts": C.tolist(), "reciprocal": True}).contacts[""]
    assert even == approx((people * C + (people * C).T) / (2 * people))
    backwards = {"sizes": SIZES, "contacts": even.T.tolist()}
    turned = engine_of(answered(backwards, "the other way round"))
    assert (turned.contacts[""] == even).all() and not turned.notes()
    assert (engine_of(answered(backwards, "transposed", 1)).contacts[""] == even.T).all()


def test_a_run_says_how_far_from_reciprocal_and_what_evening_changes():
    groups = {"sizes": {"many": 990, "few": 10}, "contacts": [[8, 0.2], [2.2, 1]]}
    gap = f"{(198 - 22) / (7920 + 198 + 22 + 10):.1%} from reciprocal"
    assert gap in engine_of(groups).notes()[0]
    said = " ".join(engine_of(groups | {"reciprocal": True}).notes())
    assert gap in said and "'few' has with 'many': from 2.2 to 11, 5 times" in said


def test_rows_that_are_headed_as_the_contacts_are_asked_about(tmp_path):
    path = written(tmp_path, table(["contact_age", *SIZES], AGES, C.T))
    groups = answered({"sizes": SIZES, "contacts": path}, "'contact_age' above")
    assert (engine_of(groups).contacts[""] == C).all()


@pytest.mark.parametrize("people", [[10, 30, 60], [1e6, 3e6, 6e6], [1e4, 1e4, 1e4]])
def test_a_matrix_per_capita_is_asked_about(people):
    sizes = dict(zip(SIZES, people, strict=True))
    even = engine_of({"sizes": sizes, "contacts": C.tolist(), "reciprocal": True}).contacts[""]
    groups = {"sizes": sizes, "contacts": (even / people).tolist()}
    assert engine_of(answered(groups, "per capita")).contacts[""] == approx(even)
    assert engine_of(answered(groups, "per capita", 1)).contacts[""] == approx(even / people)


def long_table(header, labels=tuple(SIZES), matrix=C, before=""):
    rows = (f"{before}{labels[a]},{labels[b]},{x}\n" for (a, b), x in np.ndenumerate(matrix))
    return header + "".join(rows)


LONG = long_table("participant_age,contact_age,contacts\n")


@pytest.mark.parametrize(
    "text",
    [
        LONG.replace("0-4", "0\u00a0to\u00a04", 1),
        "A survey\n\n" + LONG + "0-4,Total,8.5\n",
        long_table("contact.age.group,age.group,contacts\n", ['"[0,5)"', '"[5,10)"', "10+"], C.T),
        long_table("year,part_age,cnt_age,m\n", ["10.0", "5.0", "0.0"], C[::-1, ::-1], "2008,"),
        long_table("participant,contact,value\n", "123"),
        long_table("person,contact,contacts_per_capita\n", matrix=C / list(SIZES.values())),
    ],
    ids=range(6),
)
def test_a_row_for_each_pair(text, tmp_path):
    engine = engine_of({"sizes": SIZES, "contacts": written(tmp_path, text)})
    assert engine.contacts[""] == approx(C)


@pytest.mark.parametrize("header", ["", "Var1,Var2,value\n", "age_from,age_to,contacts\n"])
def test_whose_contacts_a_row_has_is_asked(header, tmp_path):
    groups = {"sizes": SIZES, "contacts": written(tmp_path, long_table(header))}
    assert likely_role(groups["contacts"], {}) == "contacts"
    for choice, matrix in enumerate([C, C.T]):
        assert (engine_of(answered(groups, "whose", choice)).contacts[""] == matrix).all()


@pytest.mark.parametrize("labels", ["012", "abc"])
def test_links_between_people_are_no_contact_matrix(labels, tmp_path):
    assert likely_role(written(tmp_path, long_table("person,contact,w\n", labels)), {}) is None


def test_one_table_of_many_countries_and_settings(tmp_path):
    text = "iso3c,location_contact,age_contactor,age_cotactee,mean_number_of_contacts\n"
    for factor, key in enumerate(["AAA,home,", "AAA,work,", "BBB,home,", "BBB,work,"], 1):
        text += long_table("", matrix=factor * C, before=key)
    path = written(tmp_path, text)
    groups = answered({"sizes": SIZES, "contacts": path}, "AAA, BBB", 1)
    assert (engine_of(answered(groups, "home, work")).contacts[""] == 3 * C).all()
    layers = engine_of(groups | {"contacts": {"home": path, "work": path}}).contacts
    assert (layers["home"] == 3 * C).all() and (layers["work"] == 4 * C).all()


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        (LONG.replace("0-4,10+,0.5\n", ""), {}),
        (LONG.replace(",0.5", ",NA"), {}),
        (LONG.replace(",0.5", ",99"), {"missing": "99"}),
        (table([], NONE).replace("0.5", "99"), {"missing": "99", "transposed": False}),
    ],
    ids=range(4),
)
def test_an_absent_entry_is_asked_about(text, settings, tmp_path):
    groups = {"sizes": SIZES, "contacts": written(tmp_path, text)} | settings
    engine = engine_of(answered(groups, "incomplete_rows"))
    assert (engine.contacts[""] == np.where(C == 0.5, 0, C)).all()
    assert "read as 0" in " ".join(engine.notes())


def test_contacts_beside_a_count_of_participants_may_be_sums(tmp_path):
    path = written(tmp_path, long_table("participants,person,contact,contacts\n", before="40,"))
    groups = answered({"sizes": SIZES, "contacts": path}, "may be sums")
    assert groups["entry_column"] == "contacts"


def test_a_group_that_is_about_the_sum_of_the_others(tmp_path):
    groups = {"sizes": written(tmp_path, "job,n\nnurse,210\nstaff,1000\ncook,95\nclerk,690\n")}
    assert list(engine_of(answered(groups, "'staff'")).groups) == ["nurse", "cook", "clerk"]
    assert len(engine_of(answered(groups, "'staff'", 1)).groups) == 4
    jobs = ["nurse", "staff", "cook", "clerk"]
    contacts = written(tmp_path, table(jobs, [[]] * 4, np.eye(4)), "contacts.csv")
    assert list(engine_of(groups | {"contacts": contacts}).groups) == jobs


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        (
            "town,Age0-4,Age5-9,Age10+\na,10,20,70\nb,90,280,530\n",
            {"size_column": "Age0-4..Age10+"},
        ),
        (
            "town,age,n\na,0,10\nb,0,90\na,5,20\nb,5,280\na,10,70\nb,10,530\n",
            {"sizes_duplicates": "sum"},
        ),
        ("town,k,n\na,0,10\nb,0,90\na,5,20\nb,5,280\na,10,70\nb,10,530\n", {"group_column": "k"}),
    ],
)
def test_patch_sizes_by_age(text, settings, tmp_path):
    population = {"kind": "file", "path": written(tmp_path, "from,to\nb,a\n", "links.csv")}
    population |= {"sizes_path": written(tmp_path, text), "travel": "per-person"} | settings
    engine = engine_of({"contacts": C.tolist()}, population=population, method="gillespie")
    assert engine.strata.sizes.tolist() == [[10, 20, 70], [90, 280, 530]]
    assert list(engine.groups) == list(SIZES)


def test_small_patches_keep_the_shares_of_the_whole():
    population = {"kind": "grid", "side": 10, "mean_size": 3, "sizes": "uniform"}
    engine = engine_of({"sizes": SIZES}, population=population, method="gillespie")
    assert (
        list(engine.groups.values()) == [30, 90, 180]
        and (engine.strata.sizes.sum(axis=1) == 3).all()
    )


@pytest.mark.parametrize(
    ("groups", "more", "words"),
    [
        ({"bands": [0, 7]}, {}, ["0-6, 7+", "0-4, 5-9, 10+", "none begins at 7"]),
        ({"contacts": ",0-2,3+\n0-2,1,1\n3+,1,1\n"}, {}, ["0-2, 3+", "0-4, 5-9, 10+"]),
        (
            {"contacts": ",0-9,10+\n0-9,1,1\n10+,1,1\n", "bands": [0, 5]},
            {},
            ["0-4, 5+", "0-9, 10+"],
        ),
        ({"contacts": ",a,b\na,1,1\nb,1,1\n"}, {}, ["(a, b)", "0-4, 5-9, 10+"]),
        ({"contacts": ",a,b\na,1,1\nc,1,1\n"}, {}, ["rows for 2 groups (a, c)", "(a, b)"]),
        ({"contacts": [[1, 1], [1, 1]]}, {}, ["2 rows", "3 groups"]),
        ({"contacts": [[1, 1], [1]]}, {}, ["row 2 has 1 value", "2 rows"]),
        ({"contacts": "1,1,1\n1,1,1\n1,1\n"}, {}, ["line 3", "2 values", "3 rows"]),
        ({"contacts": "1,1\n1,1\n1,1\n"}, {}, ["square"]),
        ({"contacts": "1,1,1\n1,NA,1\n1,1,1\n"}, {}, ["line 2", "column 2", "missing"]),
        (
            {"contacts": table(["", *SIZES], AGES, C - 0.3)},
            {},
            ["row '10+'", "column '0-4'", "negative"],
        ),
        ({"contacts": LONG + "0-4,5-9,3\n"}, {}, ["line 11", "2 rows for '0-4' with '5-9'"]),
        ({"contacts": LONG, "transposed": True}, {}, ["person_column"]),
        ({"contacts": table([], NONE), "where": {"1": 6}}, {}, ["square matrix", "where"]),
        ({"contacts": {"beta": C.tolist()}}, {}, ["groups.contacts.beta", "Rename"]),
        ({"sizes": "age,n\n0-4,1\n10-14,1\n"}, {}, ["'0-4' and '10-14'", "gap"]),
        ({"sizes": {"a": -1}}, {}, ["groups.sizes"]),
        ({"sizes": None}, {}, ["groups.sizes", "no sizes"]),
        ({}, {"parameters": {"gamma": [1, 2]}}, ["parameters.gamma", "2 values", "3 groups"]),
        ({}, {"parameters": {"gamma": [1, -2, 1]}}, ["parameters.gamma.1", "negative"]),
        ({}, {"start": {"group": "7+"}}, ["start.group", "0-4, 5-9, 10+"]),
        ({}, {"groups": None, "parameters": {"gamma": [1, 2]}}, ["no `groups`"]),
        ({}, {"model": "lattice", "method": "monte-carlo"}, ["groups", "lattice"]),
    ],
)
def test_what_does_not_fit_names_both_sides(groups, more, words, tmp_path):
    groups = {key: written(tmp_path, v) if isinstance(v, str) else v for key, v in groups.items()}
    with pytest.raises(InputError) as raised:
        plan(SINGLE | {"groups": {"sizes": SIZES} | groups} | more)
    assert all(word in str(raised.value) for word in words), raised.value


def test_an_event_takes_ages_that_span_several_groups():
    event = {"time": 0, "from": "S", "to": "R", "share": 1, "group": "5+"}
    result = epitui.run(SINGLE | {"groups": {"sizes": SIZES}, "events": [event], "times": [0]})
    assert result.group_series()["S_mean"] == approx([99.9, 0, 0])


def test_a_run_folder_has_its_own_files_and_the_table(tmp_path):
    contacts = {"home": written(tmp_path, table([], NONE), "home.csv"), "school": C.tolist()}
    groups = {"sizes": written(tmp_path, "age,n\n0,100\n5,300\n10,600\n"), "contacts": contacts}
    config = SINGLE | {"groups": groups, "method": "monte-carlo", "r0": 2, "replicates": 20}
    config["scenarios"] = {"open": {}, "closed": {"parameters.school": 0}}
    result = epitui.run(config, out=tmp_path / "run")
    for path in tmp_path.glob("*.csv"):
        path.unlink()
    np.testing.assert_equal(epitui.load(tmp_path / "run").groups("closed"), result.groups("closed"))
    lines = (tmp_path / "run" / "groups.csv").read_text().splitlines()
    assert lines[0] == "scenario,group,size,attack_ratio,attack_ratio_se,peak" and len(lines) == 7


def test_the_command_says_what_was_understood(tmp_path):
    sizes = written(tmp_path, "age,n\n0,100\n5,300\n10,600\n", "ages.csv")
    arguments = [written(tmp_path, table([], NONE)), "--sizes", sizes, "--json"]
    report = json.loads(CliRunner().invoke(network, arguments).output)
    assert report["bands"] == list(SIZES) and report["transposed"] is False
    assert report["spectral_radius"] == approx(max(np.linalg.eigvals(C)))
    assert report["reciprocity_gap"] == approx((100 + 100 + 1350) / (850 + 2250 + 3150))
    assert report["patches"] == 3  # as the first release told


BY_AGE = "age,0-4,5-9,10+\n0-4,6,2,0.5\n5-9,1,5,1.5\n10+,0.25,3,2\n"


def test_a_matrix_may_have_totals(tmp_path):
    text = "age,0-4,5-9,10+,Total\n0-4,6,2,0.5,8.5\n5-9,1,5,1.5,7.5\n10+,0.25,3,2,5.25\n"
    path = written(tmp_path, text + "Total,7.25,10,4,21.25\n")
    assert engine_of({"sizes": SIZES, "contacts": path}).contacts[""] == approx(C)


def test_a_flaw_in_a_matrix_of_ages_is_named(tmp_path):
    path = written(tmp_path, BY_AGE.replace(",6,", ",n/a,"))
    assert "'n/a' in column 1 of the matrix is missing" in CliRunner().invoke(network, path).output


def test_scenarios_with_other_groups_get_a_warning(tmp_path):
    config = SINGLE | {"groups": {"sizes": SIZES, "contacts": written(tmp_path, BY_AGE)}}
    for change, is_warned in (({"groups.bands": [0, 10]}, True), ({"r0": 1.2}, False)):
        result = epitui.run(config | {"scenarios": {"as is": {}, "other": change}})
        assert any("other groups" in text for text in result.warnings) == is_warned


@pytest.mark.parametrize("ages", ["0-4", "under 5", "<5", "[0,5)"])
def test_ages_that_span_single_years(ages):
    grouping = grouping_of(Groups(sizes={str(age): 10 for age in range(10)}))
    assert np.flatnonzero(grouping.chosen(ages, "start.group")).tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("flags", [[], ["--contacts"]])
def test_a_row_of_one_cell_beside_a_column_of_totals(tmp_path, flags):
    path = written(tmp_path, ",a,b,Total\na,1,2,3\nb\n")
    result = CliRunner().invoke(network, [path, *flags])
    assert isinstance(result.exception, InputError)
    assert result.exception.where.endswith("line 3")


def test_a_matrix_keeps_the_order_of_the_listed_sizes_beside_a_size_table(tmp_path):
    population = {
        "kind": "file",
        "path": written(tmp_path, "from,to\nx,y\n", "links.csv"),
        "sizes_path": written(tmp_path, "name,0-19,20+\nx,10,90\ny,20,80\n"),
        "size_column": "0-19,20+",
    }

    def grouping(contacts):
        groups = {"sizes": {"20+": 170, "0-19": 30}, "contacts": contacts}
        return strata_of(
            parse_config(SINGLE | {"population": population, "groups": groups})
        ).grouping

    listed = grouping([[1, 2], [3, 40]])
    assert listed.labels == ("20+", "0-19")
    assert listed.people.tolist() == [[90, 10], [80, 20]]
    assert listed.contacts.tolist() == [[1, 2], [3, 40]]
    labelled = grouping(written(tmp_path, ",20+,0-19\n20+,1,2\n0-19,3,40\n", "contacts.csv"))
    assert labelled.labels == ("0-19", "20+")
    assert labelled.contacts.tolist() == [[40, 3], [2, 1]]
