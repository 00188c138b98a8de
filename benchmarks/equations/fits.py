"""Likelihoods and a whole fit against an earlier release, and the cost of a gradient."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

import epitui
from benchmarks.equations.inputs import lockdown_fit, stepwise_fit
from benchmarks.measuring import ROUNDS, Row, Timed, duration, race, require, skipped
from epitui.arrays import Floats
from epitui.config.parsing import parse_config
from epitui.fitting.fitter import Fitter
from epitui.fitting.setting_up import set_up
from epitui.fitting.target import Target
from epitui.fitting.tasks import Journal

RELEASE = "61f9726"
BATCH = 64  # as many points as the sampler asks for at once
_WHOLE_FIT = f"That whole fit, against {RELEASE}"

Worker = Callable[[list], Any]


def target_of(config: dict) -> Target:
    return Fitter(set_up(parse_config(config)), Journal(), 1).target()


def _own_point(target: Target) -> Floats:
    return target.space.own_point(target.likelihood.config)


def _unpack_release(folder: Path) -> bool:
    if not shutil.which("git"):
        return False
    command = ["git", "archive", "--output", str(folder / "release.tar"), RELEASE, "epitui"]
    if subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True).returncode:
        return False
    subprocess.run(["tar", "xf", "release.tar"], cwd=folder, check=True)
    return True


@contextmanager
def _worker(source: Path, config: dict, **variables: str) -> Iterator[Worker]:
    """A process with the epitui of that folder."""
    command = [sys.executable, "-P", str(Path(__file__).with_name("worker.py"))]
    environment = os.environ | variables | {"PYTHONPATH": str(source)}
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=environment) as process:

        def ask(request: list | dict) -> Any:
            assert process.stdin and process.stdout
            print(json.dumps(request), file=process.stdin, flush=True)
            answer = process.stdout.readline()
            if not answer:
                raise SystemExit(f"The epitui in {source} stopped without an answer.")
            return json.loads(answer)

        try:
            require(Path(ask(config)).is_relative_to(source), "another epitui was imported")
            yield ask
        finally:
            process.kill()


def _in_turns(workers: tuple[Worker, Worker], request: list, rounds: int) -> list[Timed]:
    """By the workers' own clocks."""
    answers = [[ask(request) for ask in workers] for _ in range(rounds)]
    return [
        Timed([seconds for seconds, _ in own], [result for _, result in own])
        for own in zip(*answers, strict=True)
    ]


def _likelihoods(workers: tuple[Worker, Worker], config: dict) -> Iterator[Row]:
    middle = _own_point(target_of(config))
    points = middle + 0.03 * np.random.default_rng(1).standard_normal((BATCH, len(middle)))

    def compared(size: int) -> tuple[str, float]:
        request = ["likelihoods", points.reshape(-1, size, len(middle)).tolist()]
        _in_turns(workers, request, 1)  # compiles
        ours, theirs = _in_turns(workers, request, ROUNDS)
        error = np.abs(np.subtract(ours.results[0], theirs.results[0])).max()
        require(error < 1e-3, f"log-likelihoods differ by {error}")
        measured = f"{duration(ours.median / BATCH)}; against {duration(theirs.median / BATCH)}"
        return measured, theirs.over(ours)

    job = f"A likelihood in 16 ages, in a batch of {BATCH}, against {RELEASE}"
    yield Row(job, *compared(BATCH), limit=10, aim=25)
    yield Row("The same, one point alone", *compared(1))


def _whole_fit(workers: tuple[Worker, Worker]) -> Row:
    # A fit would take the release minutes, and a run compiles what its likelihoods have not.
    workers[0](["fit"])
    workers[1](["run"])
    ours, theirs = _in_turns(workers, ["fit"], 1)
    found, expected = np.array([ours.results[0], theirs.results[0]])
    widths = expected[2] - expected[1]
    require((np.abs(found - expected) <= 0.2 * widths).all(), f"{found}, {expected}")
    measured = f"{duration(ours.median)}; against {duration(theirs.median)}"
    return Row(_WHOLE_FIT, measured, theirs.over(ours), limit=10, aim=50)


def against_release(quick: bool) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        if not _unpack_release(folder):
            yield skipped(f"Likelihoods and a fit, against {RELEASE}", "git does not have it")
            return
        config = lockdown_fit()
        with (
            _worker(Path(epitui.__file__).parents[1], config) as ours,
            _worker(folder, config, EPITUI_CACHE_DIR=str(folder / "cache")) as theirs,
        ):
            yield from _likelihoods((ours, theirs), config)
            yield skipped(_WHOLE_FIT, "`--quick`") if quick else _whole_fit((ours, theirs))


def _gradient(keys: int) -> tuple[str, str, float]:
    config = stepwise_fit(keys)
    target = target_of(config)
    point = _own_point(target) + 0.02
    repeats = range(100)
    both, value = race(
        lambda: [target.with_gradients(point[None]) for _ in repeats],
        lambda: [target(point[None]) for _ in repeats],
    )
    nudges = 1e-4 * np.eye(keys)
    slopes = (target(point + nudges) - target(point - nudges)) / 2e-4
    (density,), (gradient,) = both.results[0][0]
    require(abs(density - value.results[0][0][0]) < 1e-3, "the density beside the gradient")
    require(np.allclose(gradient, slopes, rtol=1e-3, atol=1e-2), f"{gradient}, {slopes}")
    each = [duration(timed.median / len(repeats)) for timed in (both, value)]
    job = f"A gradient in {len(point)} keys, in likelihoods"
    return job, f"{each[0]}; a likelihood {each[1]}", both.over(value)


def rows(quick: bool) -> Iterator[Row]:
    yield from against_release(quick)
    yield Row(*_gradient(14), limit=5, at_least=False, aim=3)
    yield Row(*_gradient(40))
