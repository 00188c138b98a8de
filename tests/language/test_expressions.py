"""The parser, against Python's own arithmetic and against noise."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from epitui import limits
from epitui.errors import InputError
from epitui.language.expressions import FUNCTIONS, ExpressionError, arithmetic, parse_expression
from tests.engine.textbook import config
from tests.support import plan, run

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=300)
TOKENS = [
    *FUNCTIONS,
    *"+-*/^(),<>=!.e_ \n'[β٣²",
    "<=",
    "1",
    "0",
    "2.5",
    "1e400",
    "t",
    "N",
    "X",
    "a",
]
NOISE = st.lists(st.sampled_from(TOKENS), max_size=12).map("".join) | st.text(max_size=12)


def _grown(smaller):
    """Each is a pair of texts: an expression of ours, and the same in Python."""

    def made(ours, python, count):
        return st.tuples(*[smaller] * count).map(
            lambda parts: tuple(
                form.format(*(part[side] for part in parts))
                for side, form in enumerate([ours, python])
            )
        )

    alike = ["{} + {}", "{} - {}", "{} * {}", "min({}, {})", "max({}, {})", "{} / (1 + abs({}))"]
    signs = ["<", "<=", ">", ">=", "==", "!="]
    return st.one_of(
        *(made(form, form, 2) for form in [*alike, *(f"({{}} {sign} {{}})" for sign in signs)]),
        *(made(form, form, 1) for form in ["-{}", "({})", "sqrt(abs({}))", "floor({})"]),
        *(made(form, form, 1) for form in ["sin({})", "exp(cos({}))", "log(1 + abs({}))"]),
        made("({})^2", "({})**2", 1),
        made("2^-abs({})", "2**-abs({})", 1),
        made("mod({}, 2)", "(({}) % 2)", 1),
    )


def expressions(*leaves):
    return st.recursive(st.sampled_from([(leaf, leaf) for leaf in leaves]), _grown, max_leaves=8)


def by_python(text, **names):
    return float(eval(text, vars(math) | names))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1/5.2", 1 / 5.2),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("8/4/2", 1),
        ("1 + 1 < 3", 1),
        ("mod(-1, 7)", 6),
        ("max(1, 3, 2)", 3),
        (".5e1", 5),
        ("1/0", math.inf),
        ("10^999", math.inf),
    ],
)
def test_precedence_and_edges(text, value):
    assert arithmetic(text) == value


@seeded
@given(expressions("0", "1", "2.5", "7", "pi"))
def test_values_are_those_of_python(pair):
    assert arithmetic(pair[0]) == approx(by_python(pair[1]), abs=1e-12)


@settings(seeded, max_examples=60)
@given(expressions("1", "2.5", "a", "t", "X", "N"))
def test_the_kernel_works_out_the_same_values(pair):
    """One Euler step adds a flow's value."""
    moves = [(None, "Y", "flow", f"abs({pair[0]}) + 0 * a * X")]
    written = config("S X Y", moves, "", 5, {"X": 3}, 2.5, {"a": -0.75}, method="euler")
    written["step"] = 1
    written["start"]["time"] = 1.5
    expected = abs(by_python(pair[1], a=-0.75, t=1.5, X=3, N=5))
    assert run(written).summary(0)["final_Y"] == approx(expected, abs=1e-12)


@settings(seeded, max_examples=1000)
@given(NOISE)
def test_noise_is_parsed_or_refused_at_a_place(text):
    try:
        assert isinstance(arithmetic(text), float)
    except ExpressionError as error:
        assert 0 <= error.span[0] < error.span[1] <= len(text) + 1


@seeded
@given(NOISE)
def test_noise_as_a_rate_runs_or_is_bad_input(text):
    written = config("X Y", [("X", "Y", "rate", text)], "", 5, {"Y": 1}, 1, method="euler")
    try:
        assert np.isfinite(run(written).summary(0)["final_Y"])
    except InputError as error:
        assert error.where.startswith(("model.transitions.0", "parameters.", "step"))


@pytest.mark.parametrize(
    ("text", "marked", "advice"),
    [
        ("2 ** x", "**", "with ^"),
        ("2 x", "x", "write *"),
        ("a * (b + 1", "(", "never closed"),
        ("1 < t < 2", "<", "chained"),
        ("sine(t)", "sine", "'sin'"),
        ("min(t)", "min", "two values"),
        ("0,5", ",", "with a point"),
        ("__import__('os')", "__import__", "not a function"),
    ],
)
def test_a_mistake_has_its_place_and_a_remedy(text, marked, advice):
    with pytest.raises(ExpressionError) as raised:
        parse_expression(text)
    assert text[slice(*raised.value.span)] == marked and advice in str(raised.value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1+" * limits.EXPRESSION_LENGTH + "1", "longer than"),
        ("(" * 400 + "1" + ")" * 400, "nests more than"),
        ("-" * 900 + "1", "nests more than"),
        ("2^" * 400 + "1", "nests more than"),
    ],
    ids=["length", "brackets", "signs", "powers"],
)
def test_the_limits(text, cause):
    with pytest.raises(InputError, match=cause):
        plan(config("X Y", [("X", "Y", "rate", text)], "", 5, {"Y": 1}, 1))
