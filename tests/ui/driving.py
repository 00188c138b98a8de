"""Works the app through Textual's pilot, by keys alone, with the real engine behind it."""

import asyncio
import re
import time
from contextlib import asynccontextmanager

import pytest
from textual import events
from textual.keys import _character_to_key

from epitui.config.parsing import parse_config
from epitui.session.autosave import Setup
from epitui.session.run import Entry
from epitui.session.view import View
from epitui.ui.app import EpituiApp
from epitui.ui.background import AWAITED
from epitui.ui.widgets.canvas import Canvas

SMALL = {"model": "shir", "population": {"patches": 50}, "replicates": 40}
SIZES = pytest.mark.parametrize("size", [(80, 24), pytest.param((140, 45), marks=pytest.mark.slow)])
_PATIENCE_SECONDS = 90  # only so that a hang fails


class User:
    def __init__(self, app, pilot):
        self.app, self.pilot, self.main, self.workspace = app, pilot, app.main, app.workspace

    @property
    def config(self):
        return self.workspace.active.config

    @property
    def figure(self):
        return self.main.controllers.charts.figure

    def summary(self, point=0):
        return self.workspace.active.results.summary(point)

    @property
    def dialog(self):
        return None if self.app.screen is self.main else self.app.screen

    def send(self, *keys):
        """All at once, as on a slow link. A key is a character, or Textual's name for it."""
        for key in keys:
            is_character = len(key) == 1
            name = _character_to_key(key) if is_character else key
            self.app.post_message(events.Key(name, key if is_character else None))

    async def handled(self):
        reached = asyncio.Event()
        self.app.call_later(reached.set)
        await asyncio.wait_for(reached.wait(), _PATIENCE_SECONDS)
        await self.until(lambda: not (self.app.key_queue.waiting and self.app.is_running), 0.001)

    async def press(self, *keys):
        """Unlike the pilot's own, this does not wait for the CPU to fall idle."""
        for key in keys:
            self.send(key)
            if key == "q" and not self.dialog:
                await self.until(lambda: self.app.return_code is not None)
            else:
                await self.handled()

    async def type(self, text):
        await self.press(*text, "enter")

    async def go_to(self, key):
        """It opens the field's section, if that is folded."""
        fields = self.app.screen.panel.list
        keys = [field.key for field in fields.sheet.fields]
        if key not in keys:
            group = next(each.group for each in self.main.parameters.fields if each.key == key)
            await self.go_to(next(each.key for each in fields.sheet.fields if each.group == group))
            await self.press("right")
            keys = [field.key for field in fields.sheet.fields]
        await self.press("home")
        keys = [field.key for field in fields.sheet.fields]
        await self.press(*["down"] * keys.index(key))

    async def set(self, key, text):
        await self.go_to(key)
        await self.press("enter")
        await self.type(text)

    async def until(self, condition, pause=0.01):
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while not condition():
            assert time.monotonic() < deadline, self.screen()
            await asyncio.sleep(pause)

    def _is_still(self):
        workspace = self.workspace
        has_awaited = any(w.group == AWAITED and not w.is_finished for w in self.app.workers)
        is_working = workspace.is_busy or workspace.response.is_busy or has_awaited
        is_working |= bool(workspace.fit and workspace.fit.is_busy)
        return not is_working and (self.dialog or self.main.is_at_rest)

    async def settle(self):
        layouts = []
        while len(layouts) < 2 or layouts[-1] != layouts[-2]:  # a new layout asks for a new picture
            await self.until(self._is_still)
            await self._laid_out()
            screen = self.app.screen
            layouts.append([screen, *(each.size for each in screen.query(Canvas))])
        return self.screen()

    async def _laid_out(self):
        """A screen that a dialog covers meanwhile is not refreshed, so then it asks the dialog."""
        screen = self.app.screen
        done = asyncio.Event()
        screen.call_after_refresh(done.set)
        await self.until(lambda: done.is_set() or self.app.screen is not screen, 0.001)
        if self.app.screen is not screen:
            await self._laid_out()

    def screen(self):
        return "\n".join(strip.text for strip in self.app.screen._compositor.render_strips())

    def words(self, panel):
        """One panel's text, unwrapped."""
        region = self.app.screen.query_one(f"#{panel}").content_region
        strips = self.app.screen._compositor.render_strips()[region.y : region.bottom]
        return " ".join(" ".join(s.crop(region.x, region.right).text for s in strips).split())

    def toasts(self):
        return " ".join(each.message for each in self.app._notifications)

    def place_of(self, text):
        rows = self.screen().splitlines()
        return next((row.index(text), y) for y, row in enumerate(rows) if text in row)


@asynccontextmanager
async def opened(config=None, size=(80, 24), faults=0, **options):
    """`config` is config data, a Setup with its View, or None for a plain start."""
    if isinstance(config, dict):
        config = Setup((Entry(parse_config(config)),)), View()
    app = EpituiApp(config, **{"threads": 2, **options})
    async with app.run_test(size=size) as pilot:
        yield User(app, pilot)
        app.exit()  # as quitting does; else the screen may refresh while it is taken apart
    if len(app.faults) > faults:
        raise app.faults[0]


LONG_SWEEP = {**SMALL, "replicates": 2_000_000, "sweep": {"parameters.beta": [0.5, 1]}}


def done_on(screen):
    """How many runs of LONG_SWEEP the status line counts."""
    return int(re.search(r"([\d,]+)/4,000,000", screen)[1].replace(",", ""))
