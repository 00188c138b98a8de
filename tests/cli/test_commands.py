import json
import os
import pty
import subprocess
import sys
import types
from contextlib import suppress

import click
import pytest

import epitui as package
from epitui.cli import export
from epitui.store import csv_tables
from tests.cli.helpers import (
    LATTICE,
    PATCHES,
    SWEEP,
    ended,
    epitui,
    rows,
    saved,
    start,
    state,
    succeed,
    tables,
    uninterrupted,
)


def test_version_and_help():
    assert succeed("--version").out == f"epitui {package.__version__}\n"
    text = succeed("--help").out
    assert "epitui [CONFIG | STUDY | RUN_FOLDER]" in text
    for name in ("run", "merge", "submit", "status", "export", "reproduce", "network", "schema"):
        assert f"\n  {name} " in text


def test_start_up_imports_nothing_heavy():
    code = (
        "import sys, epitui.cli.main as m; m.exit_status(['--help']);"
        "assert not {'numpy', 'numba', 'textual'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


@pytest.mark.parametrize("arguments", [["model.json"], ["--colour", "x"]])
def test_other_arguments_go_to_the_app(monkeypatch, arguments):
    @click.command(context_settings={"ignore_unknown_options": True})
    @click.argument("words", nargs=-1)
    def explore(words):
        click.echo(json.dumps(words))

    module = types.SimpleNamespace(explore=explore)
    monkeypatch.setitem(sys.modules, "epitui.cli.explore", module)
    assert json.loads(succeed(*arguments).out) == arguments


def test_the_summary_keeps_the_contract(tmp_path):
    out = tmp_path / "out"
    done = succeed("run", saved(tmp_path, SWEEP), "--out", out, "--set", "replicates=20")
    assert done.out == ""
    summary = rows(out / "summary.csv")
    assert list(summary[0])[:5] == [
        *("parameters.mu_i", "replicates", "attack_ratio", "attack_ratio_se", "duration_median")
    ]
    assert {"size", "radius"} < set(summary[0])
    assert [(row["parameters.mu_i"], row["replicates"]) for row in summary] == [
        *(("0.05", "20"), ("0.2", "20"), ("0.6", "20"))
    ]
    succeed("run", out / "config.json", "--out", tmp_path / "again")
    assert tables(tmp_path / "again") == tables(out)


@pytest.mark.parametrize("config", [SWEEP, PATCHES])
@pytest.mark.parametrize(("threads", "shards"), [(3, 0), (1, 1), (2, 3), (1, 7)])
def test_any_threads_and_shards_give_the_same_bytes(tmp_path, config, threads, shards):
    run = ["run", saved(tmp_path, config), "--out", tmp_path / "out", "--threads", threads]
    for index in reversed(range(shards)):
        succeed(*run, "--shard", f"{index}/{shards}")
    succeed(*(["merge", tmp_path / "out"] if shards else run))
    assert tables(tmp_path / "out") == uninterrupted(tmp_path, config)


def test_merge_and_status_say_what_is_missing(tmp_path):
    out = tmp_path / "out"
    succeed("run", saved(tmp_path, SWEEP), "--out", out, "--shard", "0/2")
    status, _, err = epitui("merge", out)
    assert status == 1
    assert "75 of 150 replicates are missing, at 3 of 3 points" in err
    assert "parameters.mu_i = 0.6: 25 of 50" in err
    assert [row["replicates"] for row in rows(out / "summary.csv")] == ["25"] * 3
    assert "75 of 150 replicates (50%)" in succeed("status", out).out

    assert state(out) == "stopped"
    succeed("run", out, "--shard", "1/2")
    assert state(out) == "unmerged"
    succeed("merge", out)
    assert state(out) == "complete"


def test_notes_and_warnings_are_printed(tmp_path):
    (tmp_path / "links.csv").write_text("a,b\nc,d\n")
    config = {"model": "sir", "population": {"kind": "file", "path": "links.csv"}}
    config |= {"replicates": 8, "stop": {"max_time": 2}, "start": {"count": 20}}
    err = succeed("run", saved(tmp_path, config), "--out", tmp_path / "out").err
    assert "Note: The network falls into 2 separate parts" in err
    assert "Warning: Stopped at the time limit 2" in err
    assert "Try stop.max_time = 20" in err


@pytest.mark.slow
def test_a_bar_on_a_terminal_and_plain_lines_in_a_log(tmp_path):
    config = saved(tmp_path, LATTICE | {"population": {"side": 101}, "replicates": 10**7})
    reader, terminal = pty.openpty()
    screen = {"TERM": "xterm", "PYTHONIOENCODING": "utf-8"}
    drawn = start(
        "run", config, "--out", tmp_path / "a", "--threads", 1, stderr=terminal, env=screen
    )
    logged = start("run", config, "--out", tmp_path / "b", "--threads", 1)
    os.close(terminal)
    shown = b""
    with suppress(OSError):
        while b"left" not in shown:
            shown += os.read(reader, 4096)
    os.close(reader)
    drawn.terminate()
    line = next((line for line in logged.stderr if "left" in line), "")
    logged.terminate()
    assert ended(drawn).status == ended(logged).status == 1
    assert "───".encode() in shown
    assert "/10,000,000" in line
    assert line.removesuffix("\n").isprintable()


def test_exported_tables(tmp_path):
    assert list(export.TABLES) == csv_tables.table_names()
    out = tmp_path / "out"
    succeed("run", saved(tmp_path, PATCHES), "--out", out)
    for table in ("summary", "outcomes", "series", "patches", "curves"):
        succeed("export", out, "--table", table, "--out", tmp_path / f"{table}.csv")
    assert tables(out).items() < tables(tmp_path).items()
    last_rows = {row["replicate"]: row for row in rows(tmp_path / "curves.csv")}
    assert [(r["replicate"], r["time"], r["R"], r["infected"]) for r in last_rows.values()] == [
        (r["replicate"], r["duration"], r["size"], "0") for r in rows(out / "outcomes.csv")
    ]
    assert "only the lattice" in epitui("export", out, "--table", "passages", "--out", "x").err
    assert "part of the run" in epitui("export", out, "--out", out / "config.json").err
    status, _, err = epitui("export", out, "--out", tmp_path / ("x" * 300))
    assert status == 2 and "cannot be written" in err


def test_a_long_table_is_left_to_export(tmp_path, monkeypatch):
    monkeypatch.setattr(csv_tables, "MOST_OUTCOMES", 60)
    out = tmp_path / "out"
    succeed("run", saved(tmp_path, LATTICE), "--out", out)
    assert len(rows(out / "outcomes.csv")) == 50
    assert "--table outcomes" in succeed("run", out, "--set", "replicates=70").err
    assert not (out / "outcomes.csv").exists()
    succeed("export", out, "--table", "outcomes", "--out", out / "outcomes.csv")
    succeed("merge", out)
    succeed("run", out)
    assert len(rows(out / "outcomes.csv")) == 70
    first = rows(out / "passages.csv")[0]
    assert first == {"by": "size", "level": "1", "reached": "1", "mean_time": "0"}


def test_a_sweep_over_models_has_all_their_columns_and_labels_stay_text(tmp_path):
    (tmp_path / "links.csv").write_text("from,to\n=SUM(A1),@b\n")
    config = {"model": "sir", "population": {"kind": "file", "path": "links.csv"}}
    config |= {"replicates": 12, "sweep": {"model": ["sir", "shir"]}}
    succeed("run", saved(tmp_path, config), "--out", tmp_path / "out")
    series = rows(tmp_path / "out" / "series.csv")
    assert {(r["model"], bool(r["H_median"])) for r in series} == {("sir", False), ("shir", True)}
    labels = {row["first_patch"] for row in rows(tmp_path / "out" / "outcomes.csv")}
    assert labels == {"'=SUM(A1)", "'@b"}
