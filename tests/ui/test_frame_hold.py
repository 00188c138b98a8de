"""What reaches the terminal between an edit and its first curve."""

import re
import threading

import pytest

from epitui.runs import jobs
from epitui.ui import frame_hold
from tests.ui.driving import SMALL, opened

CURVE = re.compile("[⠁-⣿]")


@pytest.fixture
def frames(monkeypatch):
    """Gives a list, to which each frame that is sent adds its parameters and its chart."""

    def watch(user):
        sent = []

        def note():
            if not user.app._batch_count:
                sent.append((user.words("parameters"), user.words("time")))

        monkeypatch.setattr(user.app, "post_display_hook", note)
        return sent

    return watch


@pytest.fixture
def engine_may_go_on(monkeypatch):
    may_go_on = threading.Event()
    may_go_on.set()
    compute = jobs.compute
    monkeypatch.setattr(jobs, "compute", lambda *given: may_go_on.wait(60) and compute(*given))
    yield may_go_on
    may_go_on.set()


async def test_a_quick_edit_shows_its_value_and_its_curve_together(
    frames, engine_may_go_on, monkeypatch
):
    monkeypatch.setattr(frame_hold, "_LONGEST_SECONDS", 60)
    monkeypatch.setattr("epitui.session.workspace._QUICK_CHECK_SECONDS", 60)
    async with opened(SMALL) as user:
        await user.settle()
        before = user.words("parameters"), user.words("time")
        sent = frames(user)
        engine_may_go_on.clear()
        await user.press("right")
        await user.pilot.pause(0.1)
        engine_may_go_on.set()
        await user.settle()
        charts = [chart for parameters, chart in sent if parameters != before[0]]
        assert charts and before[1] not in charts
        assert all(map(CURVE.search, charts))


@pytest.mark.parametrize("ending", ["time", "key"])
async def test_a_late_curve_does_not_keep_the_value_from_the_screen(
    ending, frames, engine_may_go_on, monkeypatch
):
    monkeypatch.setattr(frame_hold, "_LONGEST_SECONDS", 600 if ending == "key" else 0.01)
    monkeypatch.setattr(frame_hold, "_REST_SECONDS", 600)
    async with opened(SMALL) as user:
        await user.settle()
        before = user.words("parameters")
        sent = frames(user)
        engine_may_go_on.clear()
        await user.press(*["right"] * (2 if ending == "key" else 1))
        await user.until(lambda: sent and sent[-1][0] != before)
        assert not CURVE.search(sent[-1][1])
