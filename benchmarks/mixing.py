"""Commuters and groups, against NumPy and SciPy. The county-sized network is generated."""

import itertools
import tempfile
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from scipy import sparse

import epitui
from benchmarks import rivals
from benchmarks.engine import population, require_same_mean, summary
from benchmarks.growth import peak_megabytes
from benchmarks.measuring import Row, ms, race

RATES = {"beta": 0.5, "mu": 0.3, "gamma": 0.25}
FIRST_CASES = 20
_COUNTIES = 3142
_ARCS = 130_000
_AGES = np.arange(16)
CONTACTS = 0.3 + 4 * np.exp(-np.abs(_AGES[:, None] - _AGES)) * (1 + (_AGES < 4)[:, None])
SIZES = 90_000 - 3000 * _AGES
GROUPS = {
    "sizes": {f"g{age}": int(size) for age, size in enumerate(SIZES)},
    "contacts": CONTACTS.tolist(),
}
_PER_CONTACT = RATES["beta"] / np.abs(np.linalg.eigvals(CONTACTS)).max()
IN_GROUPS = {
    "model": "seir",
    "step": 1,
    "parameters": RATES | {"beta": _PER_CONTACT},
    "population": {"kind": "single"},
    "groups": GROUPS,
    "start": {"count": FIRST_CASES, "group": "g5"},
}


def counties(folder: Path, arcs: int = _ARCS) -> dict:
    """As in the US: sizes of median 26,000 and mean 100,000, and work mostly nearby."""
    rng = np.random.default_rng(1)
    sizes = np.maximum(rng.lognormal(np.log(26_000), 1.6, _COUNTIES), 100).astype(int)
    places = rng.random((_COUNTIES, 2))
    distances = np.linalg.norm(places[:, None] - places, axis=2) + np.diag(
        np.full(_COUNTIES, np.inf)
    )
    pull = (
        np.outer(sizes, sizes) ** 0.6
        / (distances + 0.01) ** 3
        * rng.lognormal(0, 2, distances.shape)
    )
    homes, works = np.nonzero(pull >= np.partition(pull, -arcs, axis=None)[-arcs])
    pull = pull[homes, works]
    flows = 0.25 * sizes[homes] * pull / np.bincount(homes, pull)[homes]
    links, table = folder / f"links-{arcs}.csv", folder / "sizes.csv"
    np.savetxt(links, np.c_[homes, works, flows], "%d,%d,%.4f", header="from,to,flow", comments="")
    np.savetxt(table, np.c_[range(_COUNTIES), sizes], "%d,%d", header="id,population", comments="")
    network = {"kind": "file", "path": str(links), "sizes_path": str(table), "travel": "commuting"}
    return {
        "model": "seir",
        "step": 1,
        "parameters": RATES,
        "population": network | {"extra_rows": "isolated"},
        "start": {"count": FIRST_CASES, "patch": str(sizes.argmax())},
    }


def chain(rng: np.random.Generator, sizes: np.ndarray, first: int, log_escape) -> np.ndarray:
    """SEIR as a binomial chain. `sizes` may have a row for each of several replicates."""
    susceptible = sizes.copy()
    exposed, infectious = np.zeros((2, *sizes.shape), np.int64)
    susceptible[..., first] -= FIRST_CASES
    infectious[..., first] = FIRST_CASES
    while exposed.any() or infectious.any():
        infected = rng.binomial(susceptible, -np.expm1(log_escape(infectious)))
        onsets = rng.binomial(exposed, RATES["mu"])
        susceptible -= infected
        exposed += infected - onsets
        infectious += onsets - rng.binomial(infectious, RATES["gamma"])
    return 1 - susceptible.sum(axis=-1) / sizes.sum(axis=-1)


def commuting(config: dict) -> Iterator[Row]:
    people = population(config)
    network, sizes = people.network, people.sizes
    shares = network.weights / 3 / sizes[network.sources]
    away = sparse.csr_array((shares, (network.sources, network.targets)), (len(sizes),) * 2)
    stay = (away + sparse.diags_array(1 - away.sum(axis=1))).tocsr()
    visit = stay.T.tocsr()
    each = np.log1p(-RATES["beta"] / (visit @ sizes))
    first = network.labels.index(config["start"]["patch"])
    rng = np.random.default_rng(1)
    ours, theirs = race(
        lambda: summary(config, 16),
        lambda: [chain(rng, sizes, first, lambda n: stay @ (each * (visit @ n))) for _ in range(3)],
        rounds=5,
    )
    require_same_mean(ours.results[0], "attack_ratio", theirs.results)
    measured = f"{ms(ours.median / 16)}; NumPy and SciPy {ms(theirs.median / 3)}"
    job = f"Commuting, {len(sizes):,} patches and {len(shares):,} arcs"
    yield Row(job, measured, theirs.over(ours) * 16 / 3)


def groups() -> Iterator[Row]:
    rng = np.random.default_rng(1)
    each = CONTACTS.T * np.log1p(-_PER_CONTACT / SIZES)[:, None]
    count, few = 1000, 20
    ours, looped, stacked = race(
        lambda: summary(IN_GROUPS, count),
        lambda: [chain(rng, SIZES, 5, lambda n: n @ each) for _ in range(few)],
        lambda: chain(rng, np.tile(SIZES, (count, 1)), 5, lambda n: n @ each),
        rounds=5,
    )
    require_same_mean(ours.results[0], "attack_ratio", stacked.results)
    own = ms(ours.median / count)
    measured = f"{own}; NumPy {ms(looped.median / few)}"
    yield Row("One population in 16 groups", measured, looped.over(ours) * count / few)
    measured = f"{own}; NumPy {ms(stacked.median / count)}"
    yield Row("The same, against NumPy on all replicates at once", measured, stacked.over(ours))
    if find_spec("epydemix"):
        config = IN_GROUPS | {"method": "euler-multinomial"}
        days = int(summary(config, count)["duration_median"][0])
        outbreak = rivals.epydemix_seir(SIZES, CONTACTS, IN_GROUPS["parameters"], FIRST_CASES, days)
        ours, theirs = race(
            lambda: summary(config, count), lambda: [outbreak() for _ in range(3)], rounds=3
        )
        require_same_mean(ours.results[0], "attack_ratio", theirs.results)
        measured = f"{ms(ours.median / count)}; epydemix {ms(theirs.median / 3)}"
        yield Row(
            "By `euler-multinomial`, against epydemix", measured, theirs.over(ours) * count / 3
        )


def growth(config: dict, denser: dict) -> Iterator[Row]:
    timed = race(
        *(lambda c=c: epitui.run(c | {"replicates": 8}, threads=1) for c in (config, denser)),
        rounds=5,
    )
    steps = [each.results[0].outcomes()["duration"].sum() for each in timed]
    costs = [each.median / count for each, count in zip(timed, steps, strict=True)]
    measured = f"{ms(costs[1])} a step; against {ms(costs[0])}"
    ratio = timed[1].over(timed[0]) * steps[0] / steps[1]
    yield Row("Commuting, four times the arcs", measured, ratio)
    in_groups = config | {"groups": GROUPS, "parameters": IN_GROUPS["parameters"], "replicates": 2}
    for method in ("monte-carlo", "ode"):
        peak = peak_megabytes(in_groups | {"method": method})
        yield Row(
            f"Those patches in 16 groups, {method}", "peak memory of the process", peak, " MB"
        )


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        config = counties(Path(folder))
        denser = counties(Path(folder), 4 * _ARCS)
        yield from itertools.chain(commuting(config), groups(), growth(config, denser))
