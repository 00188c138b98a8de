"""python -m benchmarks [PART]…: prints figures, targets and verdicts. Exits 1 on a miss."""

import platform
import re
import sys
from importlib.metadata import version
from pathlib import Path

import click

from benchmarks.report import PAGE, PARTS, heading, line, rewritten
from epitui.runs.resources import default_threads, keep_blas_serial


def _hardware() -> str:
    found = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    libraries = ", ".join(
        f"{name} {version(name)}" for name in ("numba", "numpy", "scipy", "textual")
    )
    cpu = found[1] if found else platform.machine()
    return (
        f"{cpu}, {default_threads().count} CPUs; Python {platform.python_version()}, {libraries}."
    )


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(PARTS))
@click.option(
    "--stiff-network",
    type=click.Path(exists=True, path_type=Path),
    help="A network file for the stiff case, instead of a generated one.",
)
@click.option(
    "--rki",
    type=click.Path(exists=True, path_type=Path),
    help="The Robert Koch Institute's daily COVID-19 cases, instead of a simulated year.",
)
@click.option(
    "--flusight",
    type=click.Path(exists=True, path_type=Path),
    help="A folder of FluSight's vintages, counts and scores, as docs/performance.md lists them.",
)
@click.option("--quick", is_flag=True, help="Leave out the earlier release's whole fit.")
@click.option("--write", is_flag=True, help="Put these parts' figures in docs/performance.md.")
def main(
    parts: tuple[str, ...],
    stiff_network: Path | None,
    rki: Path | None,
    flusight: Path | None,
    quick: bool,
    write: bool,
) -> None:
    keep_blas_serial()
    from benchmarks import (
        app,
        engine,
        equations,
        fitting,
        growth,
        individuals,
        inputs,
        mixing,
        people,
        tables,
        uncertain,
    )
    from benchmarks.forecasts import seasons
    from benchmarks.surveillance import calibration, speed

    sources = {
        "equations": lambda: equations.rows(quick),
        "engine": engine.rows,
        "tables": tables.rows,
        "mixing": mixing.rows,
        "fitting": fitting.rows,
        "surveillance": lambda: speed.rows(rki),
        "calibration": calibration.rows,
        "forecasts": lambda: seasons.rows(flusight),
        "individuals": individuals.rows,
        "people": people.rows,
        "inputs": inputs.rows,
        "uncertain": uncertain.rows,
        "growth": lambda: growth.rows(stiff_network),
        "app": app.rows,
    }
    hardware = _hardware()
    print(hardware)
    missed = False
    for part in parts or PARTS:
        print("\n" + heading(part, "target", "verdict"))
        rows = []
        for row in sources[part]():
            print(line(*row.cells, row.target, row.verdict), flush=True)
            rows.append(row)
        missed |= any(row.is_missed for row in rows)
        if write:
            PAGE.write_text(rewritten(PAGE.read_text("utf-8"), part, rows, hardware), "utf-8")
    sys.exit(missed)


main()
