"""Figures as SVG elements, several to a page."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest

from epitui.charts.figures import Axis, Chart, Series
from epitui.charts.images import svg_text


@pytest.mark.slow
def test_two_figures_share_no_id_and_refer_only_to_themselves():
    line = Series('--> <script> id="a" url(#b)', np.arange(3.0), np.arange(3.0))
    chart = Chart(Axis("time"), Axis("people"), (line,))
    seen: set[str] = set()
    for name in ("first", 'sec"ond'):
        svg = svg_text(chart, name=name)
        ids = {each.attrib["id"] for each in ElementTree.fromstring(svg).findall(".//*[@id]")}
        used = set(re.findall(r'(?:href="|url\()([^")]*)', svg))
        assert svg.startswith("<svg")
        assert used
        assert used <= {f"#{each}" for each in ids}
        assert not ids & seen
        assert "<script" not in svg
        assert "<style" not in svg
        seen |= ids
