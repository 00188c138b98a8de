"""What the views have in common."""

from collections.abc import Callable
from typing import Any, ClassVar, Generic, TypeVar

from textual import events
from textual.binding import Binding, BindingType
from textual.message import Message

from epitui.charts.terminal.grid import Grid
from epitui.errors import InputError
from epitui.session.scene import Scene
from epitui.ui.background import Fault
from epitui.ui.render_thread import LIVE_SECONDS, Rendered, RenderRequest, RenderSlot, RenderThread
from epitui.ui.widgets.canvas import Canvas

Picture = TypeVar("Picture")


class ViewChanged(Message):
    """It has a new picture, or its cursor has moved; perhaps to another point of the sweep."""

    def __init__(self, point: int | None = None) -> None:
        super().__init__()
        self.point = point


class LeaderRendered(Message):
    """The view that the renderer serves first has a new picture."""


class RenderedView(Canvas, Generic[Picture], can_focus=True):
    """`work` runs on the renderer's thread, with values that were taken on the app's."""

    ALLOW_SELECT = False
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left", "move(-1, 0)", show=False),
        Binding("right", "move(1, 0)", show=False),
        Binding("up", "move(0, -1)", show=False),
        Binding("down", "move(0, 1)", "move", key_display="←→↑↓"),
        Binding("shift+left", "move(-8, 0)", show=False),
        Binding("shift+right", "move(8, 0)", show=False),
        Binding("shift+up", "move(0, -8)", show=False),
        Binding("shift+down", "move(0, 8)", show=False),
        Binding("pageup", "move(0, -12)", show=False),
        Binding("pagedown", "move(0, 12)", show=False),
    ]
    needs_results = True

    def __init__(self, name: str, renderer: RenderThread) -> None:
        super().__init__(name)
        self._renderer = renderer
        self.slot = RenderSlot(self, renderer)
        self.scene: Scene | None = None
        self.picture: Picture | None = None
        self._problem = ""

    @property
    def is_moving(self) -> bool:
        """Whether its picture changes by itself."""
        return False

    @property
    def is_watching(self) -> bool:
        """Whether other processes may change it."""
        return False

    @property
    def is_zoomed(self) -> bool:
        return False

    @property
    def is_current(self) -> bool:
        is_laid_out = self.scene is None or self.size.width > 2
        return is_laid_out and self.slot.is_current

    def request(self, scene: Scene, grid: Grid) -> tuple[Any, Any, Callable[[], Picture]]:
        """The details, the progress and the work of `RenderRequest`."""
        raise NotImplementedError

    def gap(self, scene: Scene) -> float:
        return LIVE_SECONDS if scene.is_busy else 0.0

    def take(self, picture: Picture) -> None:
        self.picture = picture

    def draw_picture(self, grid: Grid, picture: Picture) -> None:
        raise NotImplementedError

    def forget(self, scene: Scene) -> None:
        """Nothing of another run may stand under this one's parameters, however briefly."""
        self.picture = None
        self._problem = ""

    def follow(self, scene: Scene | None) -> None:
        """None while it is out of sight."""
        before = self.scene
        self.scene = scene
        if scene is None:
            self.picture = None
            self.slot.want(None)
            return
        subject = scene.subject if self.needs_results else None
        is_new = before is None or (self.needs_results and before.subject is not subject)
        if is_new:
            self.forget(scene)
        grid = self.new_grid()
        if grid.width <= 2 or (self.needs_results and not scene.has_results):
            self.slot.want(None)
        else:
            details, progress, work = self.request(scene, grid)
            shape = grid.width, grid.height, grid.look
            self.slot.want(
                RenderRequest(subject, (details, shape), progress, work), self.gap(scene)
            )
        if is_new or self.picture is None:
            self.redraw()

    def changed(self, point: int | None = None) -> None:
        self.redraw()
        self.post_message(ViewChanged(point))

    def on_rendered(self, rendered: Rendered) -> None:
        if self.slot.takes(rendered):
            self._problem = ""
            if isinstance(error := rendered.result, Exception):
                self.picture = None
                self._problem = str(error)
                if not isinstance(error, InputError):
                    self._problem = f"This cannot be drawn: {error!r}"
                    self.post_message(Fault(error))
            else:
                self.take(rendered.result)
        self.changed()
        if self._renderer.leader is self:
            self.post_message(LeaderRendered())

    def draw(self, grid: Grid) -> None:
        if self.picture is not None:
            self.draw_picture(grid, self.picture)
        elif self.scene and (self._problem or self.needs_results):
            grid.write_centred(self._problem or self.scene.waiting_text)

    def on_resize(self) -> None:
        self.post_message(ViewChanged())

    def watch_has_focus(self, has_focus: bool) -> None:
        super().watch_has_focus(has_focus)
        self.changed()

    def cell_of(self, event: events.MouseEvent) -> tuple[int, int]:
        return event.x - self.gutter.left, event.y - self.gutter.top
