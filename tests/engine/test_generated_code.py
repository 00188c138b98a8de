"""Generated code against a plain evaluation of random expressions, and its derivatives."""

import ctypes
import gc
import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from epitui.config.parsing import parse_config
from epitui.engine.compartments.ode import generated
from epitui.engine.compartments.stochastic import program
from epitui.engine.jit import codegen
from epitui.engine.jit.codegen import CELL, GIVEN, RESULT, Cell, compiled
from epitui.engine.jit.passes import pass_of
from epitui.engine.jit.simd import WIDTH
from epitui.language.derivatives import pull_back
from epitui.language.graph import Graph, as_term
from epitui.language.operations import ON_TERMS
from tests.support import run

NAMES = ("X", "Y", "t", "k")
LIBM = ctypes.CDLL(None)


def from_libm(name, count):
    """Python's own raise where the C library gives an infinity or NaN."""
    return ctypes.CFUNCTYPE(*[ctypes.c_double] * (count + 1))((name, LIBM))


PLAIN = {
    "({}) + ({})": np.add,
    "({}) - ({})": np.subtract,
    "({}) * ({})": np.multiply,
    "({}) / ({})": np.divide,
    "({}) ^ ({})": lambda a, b: a * a if b == 2 else from_libm("pow", 2)(a, b),
    "min({}, {})": np.minimum,
    "max({}, {})": np.maximum,
    "mod({}, {})": lambda a, b: a - b * np.floor(np.divide(a, b)),
    "({}) < ({})": np.less,
    "({}) <= ({})": np.less_equal,
    "({}) > ({})": np.greater,
    "({}) >= ({})": np.greater_equal,
    "({}) == ({})": np.equal,
    "({}) != ({})": np.not_equal,
    "-({})": np.negative,
    "abs({})": np.abs,
    "floor({})": np.floor,
    "sqrt({})": np.sqrt,
    **{name + "({})": from_libm(name, 1) for name in ("exp", "log", "sin", "cos")},
}


def expressions(forms):
    def grown(parts):
        return st.one_of(st.tuples(st.just(form), *[parts] * form.count("{}")) for form in forms)

    leaves = st.sampled_from([*NAMES, *NAMES, "0.5", "2", "3.25"])
    return grown(st.recursive(leaves, grown, max_leaves=6))


def written(tree):
    return tree if isinstance(tree, str) else tree[0].format(*map(written, tree[1:]))


@np.errstate(all="ignore")
def plainly(tree, values):
    if isinstance(tree, str):
        return values[tree] if tree in values else float(tree)
    return float(PLAIN[tree[0]](*(np.float64(plainly(each, values)) for each in tree[1:])))


def model_with(rate):
    return {
        "model": {
            "compartments": {"X": "", "Y": ""},
            "transitions": [
                {"from": "X", "to": "Y", "flow": rate},
                {"from": "Y", "to": "X", "rate": "k"},
            ],
            "infected": [],
        },
        "parameters": {"k": 1},
        "population": {"kind": "single", "size": 100},
        "stop": {"max_time": 2},
    }


def graph_of(tree):
    """The expression as a term of cells, one for each name."""
    formulas = parse_config(model_with(f"{written(tree)}")).formulas
    graph = Graph()
    x, y, t, k = leaves = [graph.leaf(CELL, Cell(GIVEN, row)) for row in range(len(NAMES))]
    numbers = {
        at: as_term(graph, n.value)
        for at, n in enumerate(formulas.nodes)
        if n.operation == "number"
    }
    known = {0: x, 1: y, formulas.time: t} | formulas.given({"k": k}) | numbers
    return formulas.values(formulas.rates[:1], known, ON_TERMS)[formulas.rates[0]], leaves


def evaluated(terms, inputs, period):
    """Row × place."""
    graph = terms[0].graph
    stores = [(Cell(RESULT, row), each.at) for row, each in enumerate(terms)]
    addresses = compiled((pass_of(graph, stores, {}, period),))
    call = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 4, ctypes.c_int64, ctypes.c_int64)
    results = np.zeros((len(terms), WIDTH))
    for first in range(WIDTH if period == 1 else 1):
        places = (each.ctypes.data + 8 * first for each in (inputs, results))
        call(int(addresses[0]))(*places, None, None, WIDTH, WIDTH)
    return results


@settings(max_examples=120)
@given(expressions(PLAIN), st.integers(0, 99))
def test_it_has_the_bits_of_a_plain_evaluation(tree, seed):
    awkward = [0, 0, 1, 1, 2, -1, 0.3, -2.5, 7.75, 1e-300, 1e300, math.inf, math.nan]
    inputs = np.random.default_rng(seed).choice(awkward, (len(NAMES), WIDTH))
    expected = [plainly(tree, dict(zip(NAMES, each, strict=True))) for each in inputs.T]
    term, _ = graph_of(tree)
    for period in (1, WIDTH):
        np.testing.assert_array_equal(evaluated([term], inputs, period)[0], expected)


@settings(max_examples=80)
@given(expressions(PLAIN), st.integers(0, 99))
def test_its_derivatives_agree_with_differences(tree, seed):
    inputs = np.random.default_rng(seed).uniform(0.2, 3, (len(NAMES), WIDTH))
    term, leaves = graph_of(tree)
    slopes = [as_term(term.graph, each) for each in pull_back([(term, 1)], leaves)]
    for name, found in zip(NAMES, evaluated(slopes, inputs, WIDTH), strict=True):
        for slope, point in zip(found, inputs.T, strict=True):
            values = dict(zip(NAMES, point, strict=True))
            low, middle, high = (
                plainly(tree, values | {name: values[name] + h}) for h in (-1e-6, 0, 1e-6)
            )
            is_smooth = abs(high - 2 * middle + low) < 1e-10 and abs(middle) < 1e3
            assert not is_smooth or slope == approx((high - low) / 2e-6, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("method", ["ode", "gillespie"])
def test_nothing_of_a_users_text_reaches_the_code(method, monkeypatch):
    modules = []
    module_of = codegen.module_of
    monkeypatch.setattr(codegen, "module_of", lambda p: modules.append(module_of(p)) or modules[-1])
    config = model_with("exp(-Ünusual) * X * sin(t)^4 * 0.731") | {"method": method}
    config["model"]["define"] = {"Ünusual": "Y / N / rare_name"}
    config["parameters"]["rare_name"] = 2
    for cached in (compiled, program.program_for, generated.code_of):
        cached.cache_clear()
    run(config)
    text = "\n".join(map(str, modules))
    assert set(re.findall(r'@"(?:each_)?([a-z]+)', text)) - {"llvm"} == {
        "pass",
        "exp",
        "sin",
        "pow",
    }
    assert not re.search("nusual|rare_name|731", text)


def test_code_lives_as_long_as_its_addresses(monkeypatch):
    freed = []
    free = codegen._free
    monkeypatch.setattr(codegen, "_free", lambda *given: freed.append(free(*given)))
    term, _ = graph_of(("exp({})", "X"))
    addresses = compiled.__wrapped__((pass_of(term.graph, [(Cell(RESULT, 0), term.at)], {}, 1),))
    gc.collect()
    assert not freed
    del addresses
    assert len(freed) == 1
