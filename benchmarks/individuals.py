"""Individuals on a random network of mean degree 10, against EoN."""

from collections.abc import Iterator
from importlib.util import find_spec

import numpy as np

from benchmarks import rivals
from benchmarks.engine import summary
from benchmarks.growth import peak_megabytes
from benchmarks.measuring import Row, race, require
from epitui.config.parsing import parse_config
from epitui.engine.registry import engine_for


def on(people: int, **more) -> dict:
    return {"model": "individuals", "population": {"patches": people, "mean_degree": 10}, **more}


def against_eon() -> Iterator[Row]:
    config = on(100_000, start={"count": 10})
    outbreak = rivals.eon_on_network(engine_for(parse_config(config)).network, 0.3, 1.0)
    count = 100
    ours, theirs = race(lambda: summary(config, count), outbreak, rounds=5)
    size = ours.results[0]["size"][0]
    error = ours.results[0]["size_se"][0] * (1 + count / len(theirs.results)) ** 0.5
    require(abs(size - np.mean(theirs.results)) < 5 * error, f"{size}, {theirs.results}")
    measured = (
        f"{ours.median / count / size * 1e9:.0f} ns an infection; "
        f"EoN {theirs.median / size * 1e9:,.0f} ns"
    )
    yield Row("100,000 people", measured, theirs.over(ours) * count)


def dying_early() -> Iterator[Row]:
    count = 500_000
    small, large = race(
        *(
            lambda people=people: summary(on(people, parameters={"beta": 0.05}), count)
            for people in (100_000, 1_000_000)
        ),
        rounds=5,
    )
    measured = (
        f"{large.median / count * 1e9:,.0f} ns an outbreak; among 100,000, "
        f"{small.median / count * 1e9:,.0f} ns"
    )
    yield Row("Outbreaks that die early, among a million", measured, large.over(small))


def rows() -> Iterator[Row]:
    if find_spec("EoN"):
        yield from against_eon()
    yield from dying_early()
    peak = peak_megabytes(on(1_000_000, replicates=100))
    yield Row("A million people", "peak memory of the process", peak, " MB")
