"""From a file of daily counts to Rt and a forecast, by keys alone."""

from pathlib import Path

import pytest

from epitui.config.parsing import parse_config
from epitui.session import case_edits, scenario_edits
from epitui.session.edits import edited
from tests.fitting.examples import WAVES, waves
from tests.ui.driving import SMALL, opened
from tests.ui.test_fitting import ROOMY, keys


async def open_waves(user):
    rows = map("{},{}\n".format, *WAVES.table.values())
    Path("cases.csv").write_text("date,cases\n" + "".join(rows))
    await user.press("o")
    await user.type("cases.csv")
    await user.settle()
    await keys(user, "enter")
    await user.type("1e7")
    await user.settle()


async def test_the_counts_call_for_weekdays_and_drift_and_one_key_gives_rt():
    async with opened(SMALL | {"model": "sir"}, (120, 40)) as user:
        await open_waves(user)
        assert user.config.data.series[0].weekdays is True and user.config.drift["beta"].every == 7
        await user.set("data.series.0.delay.mean", "5")
        await user.settle()
        screen = await keys(user, "F")
        assert user.config.start.time < -5 and user.config.stop.max_time >= WAVES.days + 28
        assert "at 2024-04-21" in screen.splitlines()[0] and "NOT" not in screen
        assert "Rt" in user.words("fit") and "forecast" in user.words("fit")
        await keys(user, "v", "v")
        assert "incidence" in user.words("fit")

        screen = await keys(user, "K")
        drift = user.config.drift["beta"]
        assert drift.values and drift.sd is None, "the next fit is to estimate that again"
        assert "before your last change" not in screen

        assert "may be first guesses" in await keys(user, "c", "S")
        assert user.config.schedule[0].start == WAVES.days
        await keys(user, "F")
        assert "Of “" in user.words("fit") and "up to 2024-05-19" in user.words("estimates")


async def test_what_was_proposed_is_undone_alone():
    async with opened(SMALL | {"model": "sir"}, ROOMY) as user:
        await open_waves(user)
        await keys(user, "u")
        assert user.config.data and not user.config.drift
        assert not user.config.data.series[0].weekdays


@pytest.mark.parametrize("config", [waves({"drift": {}}), {"model": "sir", "method": "ode"}])
def test_a_drift_is_added_and_taken_away(config):
    before = parse_config(config)
    after = edited(before, case_edits.toggled_drift(before, "gamma"))
    assert list(after.drift) == ["gamma"] and after.is_drawn != bool(before.data)
    assert not edited(after, case_edits.toggled_drift(after, "gamma")).drift


def test_a_share_keeps_its_drift_when_an_earlier_series_goes():
    changes = {"data.series": [{"name": "a"}, {"name": "b"}], "fit.estimate": {}}
    config = parse_config(waves(changes, {"drift": {"data.series.1.fraction": {"every": 9}}}))
    left = edited(config, scenario_edits.without_series(config, 0))
    assert left.drift["data.series.0.fraction"].every == 9 and len(left.drift) == 1


def test_a_run_begins_with_the_rows_that_are_left():
    config = parse_config(waves({"data.origin": "2023-12-31", "data.first": "2024-02-20"}))
    assert case_edits.with_timely_start(config)[0] == {"start.time": 50 - 11}
