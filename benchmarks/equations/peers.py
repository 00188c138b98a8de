"""The same sweeps in diffrax, libroadrunner and C."""

import ctypes
import itertools
import json
import os
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from benchmarks.baselines import ShirOde
from benchmarks.engine import TOLERANCES
from benchmarks.equations.inputs import Model
from epitui.arrays import Floats

# Gives the result of one set, by its number.
Reader = Callable[[int], Floats]


@dataclass(frozen=True)
class Way:
    """One side with one of its methods. `solve` takes the values of β, and one of `settings`."""

    side: str
    label: str  # a format for the setting
    solve: Callable[[Floats, Any], Reader]
    settings: Sequence[float] = tuple(TOLERANCES)  # the cheapest first
    thinning: int = 1  # a side that takes one set at a time need not take them all


def serial_jax() -> ModuleType:
    # XLA reads these as it starts.
    os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"
    os.environ["PJRT_NPROC"] = "1"
    os.environ["JAX_PLATFORMS"] = "cpu"
    import jax

    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_cpu_enable_async_dispatch", False)
    return jax


def _by_each_method(one_set: Callable, at_once: bool) -> list[Way]:
    """The tolerance is traced, so that trying another compiles nothing."""
    jax = serial_jax()
    import diffrax

    def way(method: str) -> Way:
        own = partial(one_set, getattr(diffrax, method)())
        compiled = jax.jit(jax.vmap(own, (0, None)) if at_once else own)

        def solve(betas: Floats, tolerance: float) -> Reader:
            if at_once:
                return np.asarray(compiled(betas, tolerance)).__getitem__
            return [np.asarray(compiled(beta, tolerance)) for beta in betas].__getitem__

        return Way("diffrax", method + " at {:g}", solve)

    return [way("Tsit5"), way("Dopri8")]


def by_diffrax(model: Model) -> list[Way]:
    jnp = serial_jax().numpy
    import diffrax

    term = diffrax.ODETerm(lambda _, people, beta: jnp.stack(model.changes(people, beta)))
    rows = diffrax.SaveAt(ts=jnp.arange(model.days + 1.0))

    def one_set(method: Any, beta: Any, tolerance: Any) -> Any:
        steps = diffrax.PIDController(rtol=tolerance, atol=tolerance)
        options = {"saveat": rows, "stepsize_controller": steps, "throw": False}
        start = jnp.asarray(model.start)
        return diffrax.diffeqsolve(term, method, 0, model.days, None, start, beta, **options).ys

    return _by_each_method(one_set, at_once=True)


def shir_by_diffrax(system: ShirOde, mu: float, gamma: float) -> list[Way]:
    """The attack ratio and the duration, as `ShirOde.solve` gives them."""
    jax = serial_jax()
    import diffrax
    import optimistix

    jnp = jax.numpy
    moves = system.laplacian.tocsr().tocoo()

    def change(_time: Any, people: Any, beta: Any) -> Any:
        s, h, i, r = people.T
        arrivals = moves.data[:, None] * jnp.stack([s, h, r], axis=1)[moves.col]
        net = jax.ops.segment_sum(arrivals, moves.row, system.patches, indices_are_sorted=True)
        infections = beta * s * (h + i) / (s + h + i + r)
        changes = [
            net[:, 0] - infections,
            net[:, 1] + infections - mu * h,
            mu * h - gamma * i,
            net[:, 2] + gamma * i,
        ]
        return jnp.stack(changes, axis=1)

    def infected(t: Any, y: Any, args: Any, **_: Any) -> Any:
        return y[:, 1:3].sum() * 1e6 - 1

    def one_set(method: Any, beta: Any, tolerance: Any) -> Any:
        solution = diffrax.diffeqsolve(
            diffrax.ODETerm(change),
            method,
            0,
            1e5,
            None,
            jnp.asarray(system.start.reshape(4, -1).T),
            beta,
            # The end is found among a millionth of a person, in all patches together.
            stepsize_controller=diffrax.PIDController(rtol=tolerance, atol=tolerance / 1e4),
            event=diffrax.Event(infected, optimistix.Newton(1e-5, 1e-5)),
            throw=False,
        )
        return jnp.stack([1 - solution.ys[-1, :, 0].sum() / system.total, solution.ts[-1]])

    # With so many equations vmap is slower, as every set waits for the longest outbreak.
    return _by_each_method(one_set, at_once=False)


def _applied(operator: str, *terms: str | float) -> str:
    def mathml(term: str | float) -> str:
        if not isinstance(term, str):
            return f"<cn>{term:.30f}</cn>"
        return term if term.startswith("<") else f"<ci>{term}</ci>"

    return f"<apply><{operator}/>{''.join(map(mathml, terms))}</apply>"


def _sbml(model: Model) -> str:
    math = '<math xmlns="http://www.w3.org/1998/Math/MathML">{}</math>'.format
    names = model.compartments
    ages = range(len(model.sizes))
    species = "".join(
        f'<species id="{name}{age}" compartment="all" initialAmount="{people[age]}"'
        ' hasOnlySubstanceUnits="true"/>'
        for name, people in zip(names, model.start, strict=True)
        for age in ages
    )
    reactions = ""
    for age, (source, target) in itertools.product(ages, itertools.pairwise(names)):
        contacts = (_applied("times", model.mixing[age, other], f"I{other}") for other in ages)
        force = _applied("times", "beta", _applied("plus", *contacts))
        rates: dict = {"S": force, "E": model.mu, "I": model.gamma}
        flow = math(_applied("times", rates[source], f"{source}{age}"))
        reactions += (
            f'<reaction id="from_{source}{age}" reversible="false">'
            f'<listOfReactants><speciesReference species="{source}{age}"/></listOfReactants>'
            f'<listOfProducts><speciesReference species="{target}{age}"/></listOfProducts>'
            f"<kineticLaw>{flow}</kineticLaw></reaction>"
        )
    return (
        '<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model>'
        '<listOfCompartments><compartment id="all" size="1"/></listOfCompartments>'
        f"<listOfSpecies>{species}</listOfSpecies>"
        f'<listOfParameters><parameter id="beta" value="1"/></listOfParameters>'
        f"<listOfReactions>{reactions}</listOfReactions></model></sbml>"
    )


def by_roadrunner(model: Model) -> list[Way]:
    import roadrunner

    def way(method: str) -> Way:
        runner = roadrunner.RoadRunner(_sbml(model))
        runner.integrator.stiff = method == "BDF"
        runner.timeCourseSelections = [
            f"{name}{age}" for name in model.compartments for age in range(len(model.sizes))
        ]

        def solve(betas: Floats, tolerance: float) -> Reader:
            runner.integrator.relative_tolerance = tolerance
            # It scales this by each compartment's first value, which for S is large.
            runner.integrator.absolute_tolerance = tolerance / 100
            courses = []
            for beta in betas.tolist():
                runner.reset()
                runner["beta"] = beta
                courses.append(runner.simulate(0, model.days, model.days + 1))
            return lambda at: np.reshape(courses[at], (-1, *model.start.shape))

        return Way("libroadrunner", method + " at {:g}", solve, thinning=10)

    return [way("Adams"), way("BDF")]


def _header(model: Model) -> str:
    def braced(values: list) -> str:
        return json.dumps(values).replace("[", "{").replace("]", "}")

    leaving = [0, model.mu, model.gamma, 0] if model.mu else [0, model.gamma, 0]
    return (
        f"enum {{ STAGES = {len(leaving)}, AGES = {len(model.sizes)}, DAYS = {model.days} }};\n"
        f"static const double LEAVING[] = {braced(leaving)};\n"
        f"static const double MIXING[][AGES] = {braced(model.mixing.tolist())};\n"
        f"static const double START[][AGES] = {braced(model.start.tolist())};\n"
    )


def by_c(model: Model) -> list[Way]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.h").write_text(_header(model))
        source = Path(__file__).with_name("limit.c")
        built = f"{folder}/limit.so"
        options = ["-O3", "-march=native", "-shared", "-fPIC", "-I", folder]
        subprocess.run(["cc", *options, str(source), "-o", built], check=True)
        library = ctypes.CDLL(built)
    lanes = ctypes.c_int.in_dll(library, "lanes").value

    def solve(betas: Floats, steps: int) -> Reader:
        batches = -(-len(betas) // lanes)
        padded = np.resize(betas, batches * lanes)
        rows = np.empty((batches, model.days + 1, *model.start.shape, lanes))
        library.solve(batches, padded.ctypes, steps, rows.ctypes)
        return lambda at: rows[at // lanes, ..., at % lanes]

    return [Way("C", "RK4, {} steps a day", solve, range(1, 33))]
