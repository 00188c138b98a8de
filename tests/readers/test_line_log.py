"""Every line of a file is used, or skipped for a stated reason."""

from collections import Counter

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from epitui.readers.tables.line_log import UNEXPLAINED

# Each kind of line in a table of trips, and the reason for which it is skipped.
LINES = {
    "Elm,Fir,{},2020": None,
    'Fir,"Oak",{},2020': None,
    "": "blank",
    " , ,,": "blank",
    "# {} is a remark": "comment",
    "from,to,trips,year": "repeated header",
    "Elm,Elm,{},2020": "self-loop",
    "Oak,Elm,0,2020": "weight 0",
    "Elm,Fir,{},1999": "where 'year'",
    "Elm,,{},2020": "incomplete",
    "Elm,NA,{},2020": "'NA' for a place",
    "Elm,Total,{},2020": "totals",
    "Elm,Yew,{},2020": "a place without a size",
}


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=150)
@given(st.lists(st.tuples(st.sampled_from(sorted(LINES)), st.integers(1, 99)), max_size=25))
def test_every_line_has_its_fate(report, body):
    body = [("Elm,Fir,{},2020", 1), ('Fir,"Oak",{},2020', 1), *body]
    lines = ["Trips by road", "from,to,trips,year", *(line.format(n) for line, n in body)]
    found = report(
        "\n".join([*lines, "Source: made up"]) + "\n",
        "Elm 1\nFir 2\nOak 3",
        where="year=2020",
        incomplete_rows="ignore",
        totals="drop",
        extra_links="ignore",
        directed="yes",
    )
    expected = Counter(["title", "header", "footnote", *(LINES[line] for line, _ in body)])
    account = found.facts["lines"]
    assert account["total"] == len(lines) + 1
    assert account["used"] == expected.pop(None)
    assert {each["reason"]: each["count"] for each in account["skipped"]} == expected
    assert found.facts["weight_sum"] == sum(n for line, n in body if LINES[line] is None)


@pytest.mark.parametrize(
    ("text", "account"),
    [
        (
            "Title\n,a,b\n\na,0,1\nb,2,0",
            "2 of 5 used; title: 1 (at 1); header: 1 (at 2); blank: 1 (at 3)",
        ),
        (
            "% map\n*Vertices 2\n*Edges\n1 2\n*Vector x\n1",
            "3 of 6 used; comment: 1 (at 1); *Vector and what follows: 2 (at 5, 6)",
        ),
        (
            "%%MatrixMarket matrix coordinate real general\n%\n2 2 2\n1 2 3\n1 1 3\n",
            "3 of 5 used; comment: 1 (at 2); self-loop: 1 (at 5)",
        ),
        (
            "graph [\n\nnode [ id 1 ] node [ id 2 ]\nedge [ source 1 target 2 ] ]",
            "3 of 4 used; blank: 1 (at 2)",
        ),
        (
            "sep=;\nname;size\na;1\nb;2\nTotal;3",
            "2 of 5 used; names the delimiter: 1 (at 1); header: 1 (at 2); totals: 1 (at 5)",
        ),
    ],
)
def test_other_formats(report, text, account):
    assert dict(report(text).rows())["Lines"] == account


def test_the_size_table_has_an_account_too(report):
    found = report("a,b", "name,size\na,1\nz,9\nb,2", extra_rows="ignore")
    account = dict(found.rows())["Its lines"]
    assert account == "2 of 4 used; header: 1 (at 1); not in the network: 1 (at 3)"
    assert UNEXPLAINED not in str(found.as_json())
