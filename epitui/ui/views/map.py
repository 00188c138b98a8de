"""One outbreak, played back."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from textual import events

from epitui.charts.terminal.grid import Grid
from epitui.charts.viewpoint import Viewpoint, abandon_replay
from epitui.errors import InputError
from epitui.session.scene import Scene
from epitui.ui.render_thread import RenderThread
from epitui.ui.views.base import RenderedView

if TYPE_CHECKING:
    from epitui.charts.figures import Figure
    from epitui.charts.terminal.playback import Frame

_PLAY_SECONDS = 12.0
_FRAME_SECONDS = 0.08
_SLOWEST_FRAMES_A_SECOND = 5.0
_LONGEST_STRIDE_SECONDS = 1.5


class MapView(RenderedView[tuple[Grid, "Frame"]]):
    def __init__(self, name: str, renderer: RenderThread) -> None:
        super().__init__(name, renderer)
        self.seen = Viewpoint()
        self.rests_at_peak = False  # in the overview, where an ended outbreak says nothing
        self._point: Any = None
        self._clock = time.monotonic()
        self._played = 0.0  # of the present frame
        self._keys = 0  # each is answered at once, whereas playing waits for the link

    @property
    def figure(self) -> "Figure | None":
        return self.picture[1].figure if self.picture else None

    @property
    def is_moving(self) -> bool:
        return self.seen.is_playing and self.picture is not None

    @property
    def is_zoomed(self) -> bool:
        return self.seen.zoom > 0

    @property
    def _last_frame(self) -> int:
        return len(self.picture[1].times) - 1 if self.picture else 0

    def follow(self, scene: Scene | None) -> None:
        point = scene and scene.active and scene.active.where
        is_other = (
            point is not self._point
            if point
            else self.scene is not None and not self.slot.is_current
        )
        if is_other:
            abandon_replay()
        if point and point is not self._point:
            same_places = self._point and self._point.config.population == point.config.population
            kept = {"site": self.seen.site, "patch": self.seen.patch}
            self.seen = Viewpoint(**kept) if same_places else Viewpoint()  # type: ignore[arg-type]
            self._point = point
            self.picture = None
        self._advance()
        super().follow(scene)

    def _advance(self) -> None:
        """Frames are skipped where the link is slow, so that a playback takes the same time."""
        now = time.monotonic()
        if self.is_moving and self.picture:
            speed = max(self._last_frame / _PLAY_SECONDS, _SLOWEST_FRAMES_A_SECOND)
            frames, self._played = divmod(
                self._played + speed * min(now - self._clock, _LONGEST_STRIDE_SECONDS), 1
            )
            self.seen = replace(self.seen, frame=self.seen.frame + int(frames))
            if self.seen.frame >= self._last_frame:
                rest = self.picture[1].peak if self.rests_at_peak else self._last_frame
                self.seen = replace(self.seen, frame=rest, is_playing=False)
        self._clock = now

    def request(
        self, scene: Scene, grid: Grid
    ) -> tuple[Any, Any, Callable[[], tuple[Grid, "Frame"]]]:
        run = scene.active
        assert run is not None
        seen = self.seen
        has_cursor = self.has_focus

        def work() -> tuple[Grid, "Frame"]:
            from epitui.charts.terminal.playback import draw_frame

            if not run.results.done_at(run.point):
                raise InputError("", "Waiting for the first outbreak…")
            return grid, draw_frame(grid, run, scene.view.layer, seen, has_cursor)

        waits_for_major = None if seen.is_chosen else scene.progress
        details = run.where, scene.view.layer, has_cursor, self._keys
        return details, (seen.frame, seen.is_playing, waits_for_major), work

    def gap(self, scene: Scene) -> float:
        return _FRAME_SECONDS

    def take(self, picture: tuple[Grid, "Frame"]) -> None:
        drawn = picture[1].seen
        if not self.seen.is_chosen:
            if drawn.replicate != self.seen.replicate:
                self.seen = replace(self.seen, frame=0, is_playing=True)
            self.seen = replace(self.seen, replicate=drawn.replicate, is_chosen=drawn.is_chosen)
        self.picture = picture

    def draw_picture(self, grid: Grid, picture: tuple[Grid, "Frame"]) -> None:
        grid.paste(picture[0])

    def _see(self, seen: Viewpoint) -> None:
        self.seen = seen
        self._keys += 1
        self._clock = time.monotonic()
        self.changed()

    def toggle(self) -> None:
        has_ended = not self.seen.is_playing and self.seen.frame >= self._last_frame
        frame = 0 if has_ended else self.seen.frame
        self._see(replace(self.seen, frame=frame, is_playing=not self.seen.is_playing))

    def step(self, frames: int) -> None:
        frame = min(max(self.seen.frame + frames, 0), self._last_frame)
        self._see(replace(self.seen, frame=frame, is_playing=False))

    def scrub(self, direction: int) -> None:
        self.step(direction * max((self._last_frame + 1) // 10, 1))

    def next_outbreak(self, major_only: bool) -> None:
        if self.scene and self.scene.active and self.seen.replicate is not None:
            from epitui.charts.maps import shown_replicate

            replicate = shown_replicate(self.scene.active, self.seen.replicate, major_only)
            self._see(
                replace(self.seen, replicate=replicate, is_chosen=True, frame=0, is_playing=True)
            )

    def zoom(self, direction: int) -> None:
        if self.picture:
            self._see(self.picture[1].zoomed(self.seen, direction))

    def action_move(self, right: int, down: int) -> None:
        if self.picture:
            self._see(self.picture[1].moved(self.seen, right, down))

    def on_click(self, event: events.Click) -> None:
        x, y = self.cell_of(event)
        row, first, length = self.picture[1].bar if self.picture else (-2, 0, 1)
        if y == row and x < first:
            self.toggle()
        elif y == row:
            self.step(round((x - first) / length * self._last_frame) - self.seen.frame)

    def on_mouse_scroll_up(self) -> None:
        self.zoom(1)

    def on_mouse_scroll_down(self) -> None:
        self.zoom(-1)
