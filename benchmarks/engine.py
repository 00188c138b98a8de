"""The engine, through `epitui.run` with its summaries, against NumPy and SciPy."""

import itertools
import time
from collections.abc import Iterator
from importlib.util import find_spec

import numpy as np

import epitui
from benchmarks import baselines, rivals
from benchmarks.baselines import ShirOde, Solver
from benchmarks.measuring import Row, ms, race, require
from epitui.config.parsing import parse_config
from epitui.populations.building import population_of

HOMOGENEOUS = {
    "model": "lattice",
    "parameters": {"mu_i": 0.2, "sigma_i": 0, "mu_r": 0.1, "sigma_r": 0},
}
FIGURE_3 = {"model": "lattice"}
MONTE_CARLO = {"model": "shir", "step": 1, "start": {"count": 10, "stage": "H"}}
ODE = {"model": "shir", "method": "ode", "start": {"patch": "0"}}
TOLERANCES = [1e-3, *(digit * 10.0**-power for power in range(4, 11) for digit in (3, 1))]
BETAS = np.linspace(0.3, 1, 64).tolist()
ODE_SWEEP = ODE | {"sweep": {"parameters.beta": BETAS}}


def summary(config: dict, replicates: int = 1, threads: int = 1) -> dict:
    return epitui.run(config | {"replicates": replicates}, threads=threads).summary


def population(config: dict):
    return population_of(parse_config(config).population)


def require_same_mean(ours: dict, name: str, theirs: list) -> None:
    theirs = np.ravel(theirs)
    error = np.hypot(ours[f"{name}_se"][0], theirs.std(ddof=1) / len(theirs) ** 0.5)
    require(abs(ours[name][0] - theirs.mean()) < 5 * error, f"{ours[name]}, {theirs.mean()}")


def lattice() -> Iterator[Row]:
    rng, count, few = np.random.default_rng(1), 4000, 100
    ours, traits, numpy = race(
        lambda: summary(HOMOGENEOUS, count),
        lambda: summary(FIGURE_3, count),
        lambda: [baselines.lattice_size(rng, 101, 0.2, 0.1) for _ in range(few)],
    )
    require_same_mean(ours.results[0], "size", numpy.results)
    each = ours.median / count
    measured = f"{ms(each)}; NumPy {ms(numpy.median / few)}"
    yield Row("Lattice 101×101, σ = 0", measured, numpy.over(ours) * count / few)
    sizes = [timed.results[0]["size"][0] for timed in (ours, traits)]
    yield Row(
        "The same with Fig. 3's traits, per infection",
        f"{traits.median / count / sizes[1] * 1e9:.0f} ns; σ = 0 {each / sizes[0] * 1e9:.0f} ns",
        traits.over(ours) * sizes[0] / sizes[1],
    )
    for name, prepare in rivals.LATTICE.items():
        if find_spec(name):
            outbreak = prepare(101, 0.2, 0.1)
            ours, theirs = race(
                lambda: summary(HOMOGENEOUS, count),
                lambda outbreak=outbreak: [outbreak() for _ in range(20)],
                rounds=3,
            )
            sizes = np.ravel(theirs.results)
            # epiworld's law for several infectious neighbours differs a little, and so its size.
            require(sizes[sizes > 100].mean() > 9500, f"{name}'s major outbreaks")
            measured = f"{ms(ours.median / count)}; {name} {ms(theirs.median / 20)}"
            yield Row(f"Lattice, against {name}", measured, theirs.over(ours) * count / 20)


def monte_carlo() -> Iterator[Row]:
    rng, count, few = np.random.default_rng(1), 400, 25
    people, rates = population(MONTE_CARLO), parse_config(MONTE_CARLO).parameters
    ours, numpy = race(
        lambda: summary(MONTE_CARLO, count),
        lambda: [baselines.shir_attack_ratio(rng, people, rates, 10) for _ in range(few)],
    )
    require_same_mean(ours.results[0], "attack_ratio", numpy.results)
    measured = f"{ms(ours.median / count)}; NumPy {ms(numpy.median / few)}"
    yield Row("Monte Carlo `shir`", measured, numpy.over(ours) * count / few)


def has_accurate_ends(found: np.ndarray, exact: np.ndarray) -> bool:
    """Columns: the attack ratio to 1e-7, and the duration to 0.1%."""
    errors = np.abs(np.asarray(found) - exact).reshape(-1, 2)
    return bool((errors[:, 0] < 1e-7).all() and (errors[:, 1] < 1e-3 * exact[:, 1]).all())


def ode_race(config: dict, system: ShirOde, betas: list[float], methods: list[str], rounds: int):
    """Each side at the loosest tolerance that is accurate enough; SciPy with its best method."""

    def scipy(solver: Solver) -> np.ndarray:
        return np.array([system.solve(solver, beta, 0.5, 0.5) for beta in betas])

    def ours(tolerance: float) -> np.ndarray:
        found = summary(config | {"tolerance": tolerance})
        return np.column_stack([found["attack_ratio"], found["duration_median"]])

    exact, candidates = scipy(Solver("DOP853", 1e-11, 1e-17)), []
    for method in methods:
        for rtol, atol in itertools.product(TOLERANCES, (1e-7, 1e-9, 1e-11)):
            solver, start = Solver(method, rtol, atol), time.process_time()
            is_accurate, seconds = (
                has_accurate_ends(scipy(solver), exact),
                time.process_time() - start,
            )
            candidates += [(seconds, solver)] * is_accurate
            # A tighter tolerance will not make up for this much.
            if is_accurate or any(seconds > 2 * best for best, _ in candidates):
                break
    best = min(candidates, key=lambda candidate: candidate[0])[1]
    tolerance = next((each for each in TOLERANCES if has_accurate_ends(ours(each), exact)), None)
    require(tolerance is not None, "no tolerance of epitui's reaches SciPy's answer")
    timed = race(lambda: ours(tolerance), lambda: scipy(best), rounds=rounds)
    return *timed, f"at {tolerance:g}; {best.method} at {best.rtol:g}"


def ode() -> Iterator[Row]:
    system = ShirOde(population(ODE), "per-person", 0.1, 0)
    ours, scipy, solver = ode_race(ODE_SWEEP, system, BETAS, ["DOP853"], rounds=7)
    measured = f"{ms(ours.median / 64)} a point {solver}, {ms(scipy.median / 64)}"
    yield Row("ODE `shir`, 64 values of β", measured, scipy.over(ours))
    ours, scipy, solver = ode_race(ODE, system, [1.0], ["DOP853"], rounds=41)
    measured = f"{ms(ours.median)} {solver}, {ms(scipy.median)}"
    yield Row("One ODE run", measured, scipy.over(ours))


def one_population() -> Iterator[Row]:
    """Each side keeps a row for every day of every point."""
    betas = np.linspace(0.15, 0.6, 10_000)
    config = {
        "model": "sir",
        "method": "ode",
        "population": {"kind": "single", "size": 100_000},
        "parameters": {"gamma": 0.1},
        "start": {"count": 10},
        "stop": {"max_time": 200, "early": False},
        "times": {"every": 1},
        "sweep": {"parameters.beta": betas.tolist()},
    }
    thinning = 10
    ours, scipy = race(
        lambda: summary(config)["attack_ratio"],
        lambda: [
            baselines.sir_by_odeint(100_000, 10, beta, 0.1, 200) for beta in betas[::thinning]
        ],
    )
    error = np.abs(ours.results[0][::thinning] - scipy.results[0]).max()
    require(error < 1e-6, f"attack ratios differ by {error}")
    each = [1e6 * timed.median / len(timed.results[0]) for timed in (ours, scipy)]
    measured = f"{each[0]:.0f} µs a point; `odeint` {each[1]:.0f} µs"
    job = "ODE `sir` in one population, 10,000 values of β"
    yield Row(job, measured, scipy.over(ours) * thinning)


def threads() -> Iterator[Row]:
    jobs = {
        "lattice": (HOMOGENEOUS, 8000),
        "lattice with traits": (FIGURE_3, 8000),
        "Monte Carlo": (MONTE_CARLO, 800),
        "ODE sweep": (ODE_SWEEP, 1),
    }
    for name, (config, count) in jobs.items():
        one, two = race(
            *(lambda n=n, job=(config, count): summary(*job, threads=n) for n in (1, 2)),
            rounds=31 if count == 1 else 7,
            clock=time.perf_counter,
        )
        require(np.array_equal(*(t.results[0]["attack_ratio"] for t in (one, two))), name)
        measured = f"{ms(two.median)}; one thread {ms(one.median)}"
        yield Row(f"Two threads, {name}", measured, one.over(two))


def rows() -> Iterator[Row]:
    return itertools.chain(lattice(), monte_carlo(), ode(), one_population(), threads())
