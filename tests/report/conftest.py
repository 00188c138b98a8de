import pytest

import epitui
from epitui.report import figures
from tests.report.reading import Page


@pytest.fixture
def drawn(monkeypatch):
    """Collects the figures in place of drawing them, which takes most of a report's time."""
    found = []

    def collect(figure, page, name):
        found.append(figure)
        return f"<svg><desc>{len(found)}</desc></svg>"

    monkeypatch.setattr(figures, "svg_text", collect)
    return found


@pytest.fixture
def report(tmp_path, drawn):
    def write(config, name="r.html", **choices):
        epitui.run(config, threads=1).save_report(tmp_path / name, **choices)
        return Page(tmp_path / name)

    return write
