"""Users' text stays text in a report, and writing one loses nothing."""

import errno
import os
from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree

import pytest

import epitui
from epitui import files
from epitui.cli.main import exit_status
from epitui.errors import InputError
from tests.report.reading import SIR, Page

HOSTILE = [
    '<script>alert(1)</script>" onload="x',
    "</pre></svg><img src=//x.test> &amp;",
    "a|b *c* _d_ `e` ``` ~~f~~ \\",
    "![g](http://x.test) [h]: <!-- $\\frac$",
    "# i",
    "1. j",
    "- k",
]


def hostile_config():
    model = {
        "name": "<b>x</b> *y* ──z──▶",
        "compartments": {"S": HOSTILE[0], "I": HOSTILE[3]},
        "transitions": [{"from": "S", "to": "I", "rate": "beta * (t < 5)"}],
        "infectious": ["I"],
        "infected": ["I"],
        "meanings": {"beta": HOSTILE[1]},
    }
    scenarios = {name: {"parameters.beta": 0.1 * n} for n, name in enumerate(HOSTILE, 1)}
    own = {"parameters": {"beta": 1}, "stop": {"max_time": 9}, "scenarios": scenarios}
    return SIR | {"model": model} | own


@pytest.mark.parametrize("name", ["r.html", "r.md"])
def test_hostile_names_stay_text(report, name):
    page = report(hostile_config(), name, title="</title><i>t</i>\n\x1b[2J\u202e #")
    assert [row[0] for row in page.rows[1 : 1 + len(HOSTILE)]] == HOSTILE
    assert page.texts("h1") == [r"</title><i>t</i>\n\x1b[2J\u202e #"]
    assert list(page.config["scenarios"]) == HOSTILE
    assert all(text in page.methods for text in HOSTILE)
    assert not {"script", "em", "s"} & {tag for tag, _ in page.everything}
    for _, attributes in page.everything:
        assert "onload" not in attributes
        assert attributes.get("href", "#").startswith("#")
        assert attributes.get("src", "r-figure-").startswith("r-figure-")


@pytest.mark.slow
def test_a_page_with_its_figures_refers_to_nothing_outside(tmp_path):
    epitui.run(hostile_config(), threads=1).save_report(tmp_path / "r.html")
    page = Page(tmp_path / "r.html")
    assert page.texts("svg")
    assert not {"script", "img", "link"} & {tag for tag, _ in page.everything}
    ids = [own["id"] for _, own in page.everything if "id" in own]
    links = {own[key] for _, own in page.everything for key in own if key.endswith(("href", "src"))}
    assert len(set(ids)) == len(ids)
    assert links <= {f"#{each}" for each in ids}


@pytest.mark.slow
def test_a_fine_sweep_stays_small_enough_to_send(tmp_path):
    axis = {"from": 0.1, "to": 1, "points": 80}
    sweep = {"parameters.beta": axis, "parameters.gamma": axis}
    epitui.run(SIR | {"curves": 0, "sweep": sweep}, threads=1).save_report(tmp_path / "r.html")
    assert (tmp_path / "r.html").stat().st_size < 500_000


@pytest.mark.slow
def test_the_figures_of_markdown_are_files_that_its_links_find(tmp_path):
    epitui.run(SIR, threads=1).save_report(path := tmp_path / "a (b) #[c].md")
    links = [own["src"] for tag, own in Page(path).everything if tag == "img"]
    assert len(links) == len(list(tmp_path.glob("*.svg"))) > 1
    for link in links:
        assert ElementTree.parse(tmp_path / unquote(link)).getroot().tag.endswith("svg")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("there", "name"),
    [("r.html", "r.html"), ("r.md", "r.md"), ("r-figure-2.svg", "r.md")],
)
def test_only_an_untouched_report_is_replaced(report, tmp_path, there, name):
    report(SIR, name)
    assert report(SIR, name, title="again").texts("h1") == ["again"]
    for text in ((tmp_path / there).read_text(encoding="utf-8") + "my words", "one line"):
        (tmp_path / there).write_text(text, encoding="utf-8")
        before = contents(tmp_path)
        with pytest.raises(InputError, match="nothing is written") as refusal:
            report(SIR, name)
        assert Path(refusal.value.where).name == there
        assert contents(tmp_path) == before


def test_a_link_does_not_lead_a_figure_into_a_run(report, tmp_path):
    epitui.run(SIR, threads=1, out=tmp_path / "run")
    (tmp_path / "r-figure-1.svg").symlink_to(tmp_path / "run" / "config.json")
    with pytest.raises(InputError, match="part of the run"):
        report(SIR, "r.md")
    assert not (tmp_path / "r.md").exists()


def test_the_figures_of_a_longer_report_go_with_it(report, tmp_path):
    report(SIR, "r.md", column="R")
    (tmp_path / "r-figure-9.svg").write_text("<svg>mine</svg>")
    before = set(tmp_path.glob("*.svg"))
    report(SIR, "r.md")
    assert before - set(tmp_path.glob("*.svg")) == {tmp_path / "r-figure-4.svg"}


def test_a_full_disk_leaves_the_earlier_report(report, tmp_path, monkeypatch):
    report(SIR, "r.md")
    before = contents(tmp_path)

    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(files.os, "fsync", full)
    with pytest.raises(InputError, match="Free some space"):
        report(SIR, "r.md", title="new", column="R")
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ("--report r.pdf", "r.pdf: a report is HTML or Markdown"),
        ("--report none/r.html", "cannot be written"),
        ("--report run/inputs/r.html", "is part of the run"),
        ("--report r.html --out t.csv", "--out"),
        ("--report r.html --chart time", "--chart: a report has no use"),
        ("--report r.html --column J", "--column: this run has no 'J'"),
        ("--report r.html --compare peak", "--compare: this run has no scenarios"),
        ("--report r.html --output peak", "--output: this run has no sweep"),
        ("--report r.html --point 1", "--point: this run's points are 0 to 0"),
        ("--report r.html --period 0", "--period"),
        ("--out t.csv --averted size", "--averted: only a report"),
        ("", "--out: no file is named"),
    ],
)
def test_what_will_not_do_is_refused(tmp_path, drawn, capsys, options, error):
    epitui.run(SIR, threads=1, out=tmp_path / "run")
    before = contents(tmp_path)
    assert exit_status(["export", "run", *options.split()]) == 2
    assert error in " ".join(capsys.readouterr().err.split())
    assert contents(tmp_path) == before
