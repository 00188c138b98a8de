"""`epitui fit`, and its folder: repeating, resuming, sharing, reading and exporting."""

import errno
import shutil
from pathlib import Path

import pytest
from pytest import approx

import epitui as api
from epitui.cli.export import FIT_CHARTS, FIT_TABLES
from epitui.fitting.tables import TABLES
from epitui.store.fit_results import results_path
from epitui.store.folder import RunFolder
from tests.backtests.examples import DATES, flu
from tests.cli.helpers import ended, epitui, rows, saved, start, state, succeed, wait_until
from tests.fitting.examples import IN_BED, NOISY, school

FILES = ("estimates.csv", "fitted.csv", "draws.csv", "fit.json", "fitted.json")
# Costly enough for threads and many tasks, and too short to converge.
PARTICLES = {"method": "monte-carlo", "step": 0.25, "fit.particles": 1500, "fit.draws": 40}
SCENARIOS = {"scenarios": {"as is": {}, "vaccinated": {"start.shares.R": 0.5}}}


def from_a_file(folder, *changes):
    lines = (
        f"1978-{'01' if day < 32 else '02'}-{(day - 1) % 31 + 1:02},{n}"
        for day, n in enumerate(IN_BED, 22)
    )
    (folder / "school.csv").write_text("\n".join(["date,in_bed", *lines]))
    return saved(folder, school({"data.path": "school.csv", "data.origin": "1978-01-21"}, *changes))


def fall_short(*arguments):
    outcome = epitui(*arguments)
    assert outcome.status == 3, outcome.err
    return outcome


def written(folder):
    return {name: (folder / name).read_bytes() for name in FILES}


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """A config, and what one thread makes of it."""
    folder = tmp_path_factory.mktemp("plain")
    config = from_a_file(folder, PARTICLES, {"fit.starts": 4})
    outcome = fall_short("fit", config, "--out", folder / "out", "--threads", 1)
    assert "NOT CONVERGED" in outcome.out and "NOT CONVERGED" in outcome.err
    return config, written(folder / "out")


def test_the_folder_holds_everything(tmp_path):
    config = from_a_file(tmp_path, {"fit.forecast": 2})
    outcome = succeed("fit", config, "--out", tmp_path / "out")
    assert "parameters.beta   1.689" in outcome.out and "overdispersed" in outcome.err
    (tmp_path / "school.csv").unlink()
    out = (tmp_path / "out").rename(tmp_path / "moved")
    assert [each["key"] for each in rows(out / "estimates.csv")][-1] == "r0"
    last = rows(out / "fitted.csv")[-1]
    assert (last["date"], last["observed"], last["part"]) == ("1978-02-06", "", "forecast")
    assert api.fit(out / "fitted.json").log_likelihood == approx(-76.28908, abs=1e-5)
    before = written(out)
    succeed("fit", out)
    assert written(out) == before
    assert state(out) == "complete"
    assert "part of the run" in epitui("export", out, "--out", out / "fit.json").err
    assert "holds a fit" in epitui("run", out).err
    assert "another config" in epitui("fit", out, "--set", "fit.starts=5").err


@pytest.mark.slow
def test_threads_change_no_byte(plain, tmp_path):
    fall_short("fit", plain[0], "--out", tmp_path / "out", "--threads", 3)
    assert written(tmp_path / "out") == plain[1]


@pytest.mark.slow
def test_lost_and_damaged_tasks_are_done_again(plain, tmp_path):
    out = Path(shutil.copytree(plain[0].parent / "out", tmp_path / "out"))
    results_path(RunFolder.open(out)).unlink()
    last = max((out / "fit").glob("*.npz"), key=lambda path: path.stat().st_size)
    last.write_bytes(last.read_bytes()[:-200])
    (out / "fit.json").unlink()
    assert epitui("merge", out).status == 1
    assert "The fit is not finished." in api.load_fit(out).warnings
    assert "is damaged" in fall_short("fit", out).err
    assert written(out) == plain[1]


@pytest.mark.slow
def test_it_resumes_after_a_kill(tmp_path):
    config = from_a_file(tmp_path, PARTICLES, {"fit.draws": 250})
    fall_short("fit", config, "--out", tmp_path / "whole")
    process = start("fit", config, "--out", tmp_path / "out", "--threads", 1)
    wait_until(lambda: any((tmp_path / "out" / "fit").glob("*.npz")))
    process.kill()
    ended(process)
    assert not (tmp_path / "out" / "fit.json").exists()
    assert " 0 tasks done" not in fall_short("fit", tmp_path / "out").err
    assert written(tmp_path / "out") == written(tmp_path / "whole")


@pytest.mark.slow
def test_shards_share_the_work(plain, tmp_path):
    """The third never comes, and its tasks are taken over."""
    out = tmp_path / "out"
    shards = [start("fit", plain[0], "--out", out, "--shard", f"{n}/3") for n in range(2)]
    assert [ended(each).status for each in shards] == [3, 3]
    assert state(out) == "unmerged"
    fall_short("merge", out)
    assert written(out) == plain[1]


def test_a_config_with_a_fit_is_submitted_as_one(plain, tmp_path):
    script = succeed("submit", plain[0], "--out", tmp_path / "out", "--jobs", 4, "--dry-run").out
    assert "-m epitui fit " in script and '--shard "$SLURM_ARRAY_TASK_ID/4"' in script


@pytest.fixture(scope="module")
def fits(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fits")
    for method in ("likelihood", "mcmc"):
        api.fit(
            school(NOISY, SCENARIOS, {"fit.method": method, "data.origin": "1978-01-21"}),
            out=folder / method,
        )
    api.fit(
        flu({"data.where": {"location": "East"}, "fit.until": [0, *DATES]}), out=folder / "backtest"
    )
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("chart", FIT_CHARTS)
def test_every_view_exports(chart, fits, tmp_path):
    folder = fits / {"marginals": "mcmc", "skill": "backtest"}.get(chart, "likelihood")
    for kind in ("txt", "csv", "svg"):
        succeed("export", folder, "--chart", chart, "--out", tmp_path / f"chart.{kind}")
    assert len(set((tmp_path / "chart.txt").read_text(encoding="utf-8"))) > 25
    assert len(rows(tmp_path / "chart.csv")) > 1


@pytest.mark.slow
def test_every_table_exports(fits, tmp_path):
    assert (*TABLES, "hub") == FIT_TABLES
    for name in TABLES:
        is_of_forecasts = name in ("forecasts", "scores", "skill", "problems")
        folder = fits / ("backtest" if is_of_forecasts else "likelihood")
        succeed("export", folder, "--table", name, "--out", tmp_path / "t.csv")
        assert rows(tmp_path / "t.csv") == rows(folder / f"{name}.csv")
    refused = epitui("export", fits / "mcmc", "--chart", "fit", "--major-only", "--out", "c.txt")
    assert "--major-only: a fit has no use" in refused.err


def test_a_journal_that_cannot_be_read_is_not_taken_for_damaged(tmp_path, monkeypatch):
    succeed("fit", from_a_file(tmp_path, {"fit.starts": 2}), "--out", tmp_path / "out")
    kept = sorted((tmp_path / "out" / "fit").glob("*.npz"))
    read_bytes = Path.read_bytes

    def failing(path):
        if path in kept:
            raise OSError(errno.EIO, "Input/output error")
        return read_bytes(path)

    monkeypatch.setattr(Path, "read_bytes", failing)
    outcome = epitui("fit", tmp_path / "out")
    assert outcome.status == 1 and "cannot be read" in outcome.err
    assert kept and all(path.exists() for path in kept)


@pytest.mark.parametrize("command", ["fit", "run"])
def test_the_reading_is_told_before_the_work(command, tmp_path):
    lines = [f"2024-01-0{day},{town},{9 - day}" for day in (1, 2, 3) for town in "AB"]
    (tmp_path / "c.csv").write_text("\n".join(["date,town,cases", *lines[:3], *lines[4:]]))
    data = {"path": "c.csv", "duplicates": "sum", "origin": "2023-12-31"}
    config = {"model": "sir", "method": "ode", "population": {"kind": "single"}, "data": data}
    said = succeed(command, saved(tmp_path, config), "--out", tmp_path / "out").err
    assert said.startswith("Data:")
    assert "cases: 2 values from 2024-01-01 to 2024-01-03" in said and "28 in all" in said
    assert said.count("a part of the sum is blank or has no row at 1 of 3 times") == 1
