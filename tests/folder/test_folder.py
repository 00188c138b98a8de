import json
import random
import shutil
from pathlib import Path

import numpy as np
import pytest

import epitui
from epitui.config.parsing import parse_config
from epitui.config.storage import input_paths
from epitui.errors import InputError
from epitui.store import blocks, manifest
from epitui.store.folder import RunFolder, is_run_folder
from tests.cli.helpers import (
    LATTICE,
    PATCHES,
    SWEEP,
    rows,
    saved,
    succeed,
    tables,
    uninterrupted,
)
from tests.cli.helpers import epitui as command

FORMAT_1 = Path(__file__).with_name("format-1")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def on_file(path):
    return {"model": "sir", "replicates": 6, "population": {"kind": "file", "path": str(path)}}


@pytest.mark.parametrize("config", [SWEEP, PATCHES])
def test_more_replicates_extend_a_run(tmp_path, config):
    run = ["run", saved(tmp_path, config), "--out", tmp_path / "out"]
    succeed(*run, "--set", "replicates=11")
    points = len(rows(tmp_path / "out" / "summary.csv"))
    assert f" {11 * points} done already" in succeed(*run).err
    assert tables(tmp_path / "out") == uninterrupted(tmp_path, config)
    assert json.loads((tmp_path / "out" / "config.json").read_text())["replicates"] == 50


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (["seed=4", "parameters.mu_r=0.3"], "parameters.mu_r was 0.1, now 0.3; seed was 3, now 4"),
        (["replicates=49"], "replicates was 50, now 49"),
        (["replicates=99", "seed=4"], "config: seed was 3, now 4. Only"),
        (["sweep.seed=[1,2]"], "sweep.seed was null"),
    ],
)
def test_any_other_change_is_refused(tmp_path, changes, message):
    run = ["run", saved(tmp_path, LATTICE), "--out", tmp_path / "out"]
    succeed(*run)
    before = contents(tmp_path)
    status, _, err = command(*run, *(f"--set={change}" for change in changes))
    assert status == 2
    assert message in err
    assert contents(tmp_path) == before


def test_an_edit_of_the_folders_own_config_is_noticed(tmp_path):
    epitui.run(LATTICE, out=tmp_path)
    saved(tmp_path, LATTICE | {"seed": 9}, "config.json")
    with pytest.raises(InputError, match=r"has been edited.*seed was 3, now 9"):
        epitui.run(tmp_path / "config.json", out=tmp_path)


def test_a_users_files_are_not_overwritten(tmp_path):
    (tmp_path / "summary.csv").write_text("mine")
    with pytest.raises(InputError, match=r"would overwrite its summary\.csv"):
        RunFolder.prepare(tmp_path, parse_config(LATTICE))
    assert contents(tmp_path) == {tmp_path / "summary.csv": b"mine"}
    assert not is_run_folder(tmp_path)


def test_tables_that_no_run_writes_are_the_users(tmp_path):
    (tmp_path / "tree.csv").write_text("mine")
    epitui.run(LATTICE, out=tmp_path)
    succeed("export", tmp_path, "--table", "curves", "--out", tmp_path / "curves.csv")
    RunFolder.open(tmp_path).delete()
    assert {path.name for path in tmp_path.iterdir()} == {"tree.csv", "curves.csv"}


def test_the_first_to_create_a_file_wins(tmp_path):
    manifest.write_once(tmp_path / "file", "first")
    manifest.write_once(tmp_path / "file", "second")
    assert contents(tmp_path) == {tmp_path / "file": b"first"}


def test_inputs_are_copied_and_compared_by_content(tmp_path):
    links = tmp_path / "links.csv"
    links.write_text("a,b\nb,c\n")
    first = epitui.run(on_file(links), out=tmp_path / "out")
    moved, renamed = (tmp_path / "out").rename(tmp_path / "moved"), links.rename(tmp_path / "x.csv")
    assert epitui.load(moved).summary["size"] == first.summary["size"]
    [copy] = input_paths(RunFolder.prepare(moved, parse_config(on_file(renamed))).config)
    assert copy.is_relative_to(moved)

    copy.write_text("a,b\n")
    with pytest.raises(InputError, match="has been changed"):
        epitui.load(moved)
    assert epitui.run(on_file(renamed), out=moved).summary["size"] == first.summary["size"]
    renamed.write_text("a,b\nb,d\n")
    with pytest.raises(InputError, match=r"population\.path was"):
        epitui.run(on_file(renamed), out=moved)


@pytest.mark.parametrize("seed", range(12))
def test_damage_is_found_and_recomputed(tmp_path, seed):
    rng, out = random.Random(seed), tmp_path / "out"
    run = ["run", saved(tmp_path, SWEEP), "--out", out]
    succeed(*run, "--set", "replicates=20")
    succeed(*run)
    expected = tables(out)
    victim = min((out / "units").iterdir(), key=lambda path: path.stat().st_size)
    data = victim.read_bytes()
    at = rng.randrange(len(data) if seed > 5 else 100)
    flipped = data[:at] + bytes([data[at] ^ 1 << rng.randrange(8)]) + data[at + 1 :]
    victim.write_bytes([flipped, data[:at], data[:at] + bytes(len(data) - at)][seed % 3])
    assert f"{victim.name} is damaged" in succeed(*run).err
    assert tables(out) == expected
    assert "damaged" not in succeed(*run).err
    assert RunFolder.open(out).status().done == 150


def test_units_of_another_run_are_left_out_and_those_of_the_same_are_taken(tmp_path):
    config = saved(tmp_path, LATTICE)
    succeed("run", config, "--out", tmp_path / "a", "--shard", "0/2")
    succeed("run", config, "--out", tmp_path / "b", "--shard", "1/2")
    succeed("run", config, "--out", tmp_path / "c", "--set", "seed=8")
    for other in "bc":
        shutil.copytree(tmp_path / other / "units", tmp_path / "a" / "units", dirs_exist_ok=True)
    assert "belongs to another run" in succeed("merge", tmp_path / "a").err
    assert tables(tmp_path / "a") == uninterrupted(tmp_path, LATTICE)


def test_a_newer_format_is_refused_and_left_alone(tmp_path):
    epitui.run(LATTICE, out=tmp_path)
    (tmp_path / "units" / "new.units").write_bytes(blocks.block_bytes({"format": 2}))
    before = contents(tmp_path)
    with pytest.raises(InputError, match=r"new\.units: is of format 2.*Upgrade"):
        epitui.run(LATTICE, out=tmp_path)
    assert contents(tmp_path) == before
    saved(tmp_path, {"format": 2}, "manifest.json")
    with pytest.raises(InputError, match="Upgrade"):
        RunFolder.open(tmp_path)


@pytest.mark.parametrize("name", ["lattice", "network"])
def test_a_format_1_folder_opens_whole(tmp_path, name):
    """Never make these folders again: they stand for the ones that users have kept."""
    folder = shutil.copytree(FORMAT_1 / name, tmp_path / name)
    assert RunFolder.open(folder).status().is_complete
    for table in folder.glob("*.csv"):
        table.unlink()
    succeed("merge", folder)
    assert len(tables(FORMAT_1 / name)) == 4
    for table in tables(FORMAT_1 / name):
        for old, new in zip(rows(FORMAT_1 / name / table), rows(folder / table), strict=True):
            assert all(new[k] == v or np.isclose(float(new[k]), float(v)) for k, v in old.items())
