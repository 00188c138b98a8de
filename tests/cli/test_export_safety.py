"""`epitui export` replaces its own earlier files, and nothing that is needed."""

import os
import shutil
from pathlib import Path

import pytest

from epitui.cli.export import CHARTS, FIT_CHARTS, FIT_TABLES, TABLES
from epitui.errors import InputError
from epitui.session.export_targets import export_target
from tests.cli.helpers import LATTICE, PATCHES, SWEEP, epitui, rows, saved, succeed
from tests.cli.test_export_charts import TWO_GROUPS
from tests.fitting.examples import NOISY, school

SIZES = "town,population\nAsh,900\nElm,400\n"


@pytest.fixture
def export(tmp_path):
    Path("links.csv").write_text("from,to,flow\nAsh,Elm,5\nElm,Ash,5\n")
    Path("towns.csv").write_text(SIZES)
    files = {"kind": "file", "path": "links.csv", "sizes_path": "towns.csv", "travel": "flows"}
    config = {"model": "shir", "population": files, "replicates": 2, "step": 1}
    succeed("run", saved(tmp_path, config), "--out", "run")
    return lambda name, *options: epitui("export", "run", "--out", name, *options)


def assert_kept(export, name, cause, *options):
    before = Path(name).read_bytes()
    status, _, err = export(name, *options)
    assert (status, Path(name).read_bytes()) == (2, before)
    assert f"{name}: " in err and cause in err


def test_an_input_is_kept_though_it_be_edited_renamed_or_linked(export):
    assert_kept(export, "towns.csv", "is an input")
    assert_kept(export, "towns.csv", "is an input", "--chart", "time")
    shutil.copy("towns.csv", "renamed.txt")
    assert_kept(export, "renamed.txt", "is an input", "--chart", "time")
    Path("towns.csv").write_text(SIZES + "Fir,10\n")
    Path("link.csv").symlink_to("towns.csv")
    assert_kept(export, "towns.csv", "is an input")
    assert_kept(export, "link.csv", "is an input")


def test_an_export_that_has_become_the_runs_input_is_kept(export, tmp_path):
    export("sizes.csv", "--table", "patches")
    columns = ["population.sizes_path=sizes.csv", "population.size_column=size"]
    succeed("run", "model.json", "--out", "next", *(f"--set={each}" for each in columns))
    assert "is an input" in epitui("export", "next", "--out", "sizes.csv").err


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    "table",
    [
        "date,cases\r2020-03-01,4\r",
        "series,time,cases\na,1,4\n",
        "series,time,observed\na,1,4\n",
        "patch,size\na,1\n",
        "".join(f"{n} {n + 1}\n" for n in range(32)),
    ],
)
def test_the_input_of_another_config_is_kept(table, encoding):
    Path("other.txt").write_text(table, encoding=encoding)
    with pytest.raises(InputError, match="not an earlier export"):
        export_target("other.txt", [])


@pytest.mark.parametrize("end", ["", "\n"])
def test_a_table_in_another_code_page_is_kept(end):
    Path("other.txt").write_text("Plzeň,Šťáhlavy\nBrno,Žďár\n" + end, encoding="cp1250")
    with pytest.raises(InputError, match="not an earlier export"):
        export_target("other.txt", [])


def test_a_config_is_kept_under_any_name(export):
    assert_kept(export, "model.json", "is a config")
    shutil.copy("model.json", "model.txt")
    assert_kept(export, "model.txt", "is a config")


def test_a_runs_files_are_kept(export, tmp_path):
    succeed("run", saved(tmp_path, LATTICE, "other.json"), "--out", "other")
    Path("linked").symlink_to("other")
    for name in ("other/summary.csv", "linked/outcomes.csv", "run/series.csv"):
        assert_kept(export, name, "is part of the run")
    assert_kept(export, "run/summary.csv", "is part of the run", "--chart", "time")
    assert export("other/patches.csv").status == 2
    assert export("other/units/a.csv").status == 2
    assert export("run/summary.csv").status == 0
    assert export("other/beside.csv").status == 0


def test_a_read_only_file_is_kept(export):
    export("a.csv")
    Path("a.csv").chmod(0o444)
    Path("link.csv").symlink_to("a.csv")
    for name in ("a.csv", "link.csv"):
        assert_kept(export, name, "is read-only", "--table", "outcomes")


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_an_earlier_export_is_replaced_through_its_link_and_keeps_its_mode(export, mode):
    export("a.csv")
    Path("a.csv").chmod(mode)
    Path("link.csv").symlink_to("a.csv")
    assert export("link.csv", "--table", "outcomes").status == 0
    assert len(rows(Path("a.csv"))) == 2
    assert Path("link.csv").is_symlink()
    assert Path("a.csv").stat().st_mode & 0o777 == mode


@pytest.mark.parametrize("name", ["a.html", "a.xlsx", "a.tsv", "a.csv.gz", "a.json"])
@pytest.mark.parametrize("options", [[], ["--chart", "time"]])
def test_an_unknown_ending_is_refused(export, name, options):
    status, _, err = export(name, *options)
    assert (status, ".csv" in err, os.path.lexists(name)) == (2, True, False)


FORECAST = {"fit.method": "mcmc", "scenarios": {"as is": {}, "slow": {"parameters.beta": 1}}}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "config"),
    [
        ("run", SWEEP),
        ("run", PATCHES),
        ("run", {"model": "individuals", "population": {"patches": 200}, "replicates": 50}),
        ("run", {"model": "sir", "method": "ode", "groups": TWO_GROUPS}),
        ("fit", {}),
        ("fit", FORECAST),
    ],
)
def test_every_export_is_known_again(command, config, tmp_path):
    is_fit = command == "fit"
    epitui(command, saved(tmp_path, school(NOISY, config) if is_fit else config), "--out", "run")
    requests = [("a.csv", "--table", name) for name in (FIT_TABLES if is_fit else TABLES)]
    for name in FIT_CHARTS if is_fit else CHARTS:
        requests += [("a.csv", "--chart", name), ("a.txt", "--chart", name)]
        requests.append(("a.txt", "--chart", name, "--ascii"))
    written = 0
    for name, *options in requests:
        if epitui("export", "run", "--out", name, *options).status == 0:
            assert export_target(name, []) == tmp_path / name
            written += 1
    assert written > 10
