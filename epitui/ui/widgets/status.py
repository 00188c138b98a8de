"""The heading, and the results with their progress and notices."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from epitui.charts.terminal.grid import Grid, Span, wrapped
from epitui.numerals import brief, time_span
from epitui.session.notices import Notice
from epitui.ui.widgets.canvas import Canvas

if TYPE_CHECKING:
    from epitui.fitting.report import Progress as FitProgress
    from epitui.fitting.report import Standing
    from epitui.runs.jobs import Progress

_STATES = {"paused": "paused", "cancelled": "stopped", "failed": "failed", "done": "done"}
_FEW = 12  # replicates or points, for which a rate says nothing
_WAITING = {
    "starting": ("Starting…", "dim"),
    "compiling": ("Compiling the engine (first use only)…", "warning"),
}


class Heading(Canvas):
    _subject = ""
    _theory: Sequence[str] = ()

    def update(self, subject: str, theory: Sequence[str]) -> None:
        if (subject, theory) != (self._subject, self._theory):
            self._subject = subject
            self._theory = theory
            self.redraw()

    def draw(self, grid: Grid) -> None:
        """Theory's later items give way to the subject, and then the subject's to R0."""
        x = grid.write(0, 0, "epitui", "accent") + 2
        parts = self._subject.split(" · ")
        theories = [", ".join(self._theory[:count]) for count in range(len(self._theory), 0, -1)]
        options = [(self._subject, theory) for theory in theories]
        for count in range(len(parts), 0, -1) if theories else ():
            options.append((" · ".join(parts[:count]), theories[-1]))
        fitting = (each for each in options if x + 2 + sum(map(grid.measure, each)) <= grid.width)
        subject, theory = next(fitting, (self._subject, ""))
        grid.write(x, 0, subject, "strong")
        grid.write_right(grid.width, 0, theory, None)


class Lines(Canvas):
    """Text in as many rows as it needs, up to a limit."""

    _own_rows = 0
    _lines: Sequence[Span] = ()

    def set_notices(self, notices: Sequence[Notice], most_rows: int) -> None:
        width = max(self.screen.size.width - 2, 10)
        lines: list[Span] = [
            (line, notice.role or None)
            for notice in notices
            for line in wrapped(self.look.text(notice.text), width)
        ]
        if len(lines) > most_rows:
            last, role = lines[most_rows - 1]
            more = " … ? shows the rest"
            kept = wrapped(last, width - len(self.look.text(more)))[0]
            lines[most_rows - 1 :] = [(kept + more, role)]
        self._lines = lines
        self.styles.height = self._own_rows + len(lines)
        self.redraw()

    def draw(self, grid: Grid) -> None:
        for y, (line, role) in enumerate(self._lines, self._own_rows):
            grid.write(0, y, line, role)


class Status(Lines):
    _own_rows = 2
    _state = "starting"
    _progress: "Progress | None" = None
    _estimates: Sequence[str] = ()
    _fit: "FitProgress | None" = None

    def set_run(self, state: str, progress: "Progress | None", estimates: Sequence[str]) -> None:
        self._state = state
        self._progress = progress
        self._estimates = estimates
        self._fit = None

    def set_fit(self, state: str, standing: "Standing | None") -> None:
        self.set_run("starting" if state == "starting" else "failed", None, ())
        if standing and state != "failed":
            from epitui.fitting.report_text import headlines

            self._state = state
            self._estimates = headlines(standing.report, has_rt=False)  # the heading has it
            self._fit = standing.progress

    def draw(self, grid: Grid) -> None:
        x = 0
        for estimate in self._estimates:
            if x == 0 or x + grid.measure(estimate) <= grid.width:
                is_key = x == 0 or "averted" in estimate
                role = "error" if estimate == "NOT CONVERGED" else "strong" if is_key else None
                x = grid.write(x, 0, estimate, role) + 3
        if fit := self._fit:
            is_done = self._state == "done"
            text = "done" if is_done else f"{fit.text}  {_STATES.get(self._state, '')}"
            self._draw_bar(grid, 1 if is_done else fit.done / max(fit.total, 1), text)
        elif self._state in _WAITING or self._progress is None:
            grid.write(0, 1, *_WAITING.get(self._state, ("Not running", "dim")))
        else:
            self._draw_progress(grid, self._progress)
        super().draw(grid)

    def _draw_progress(self, grid: Grid, progress: "Progress") -> None:
        state = self._state
        left = progress.seconds_left
        outlook = _STATES.get(state) or (state if left is None else f"{time_span(left)} left")
        rate = f"{brief(progress.rate, 2)}/s  " if progress.rate and progress.total > _FEW else ""
        text = f"{progress.done:,}/{progress.total:,}  {rate}{outlook}"
        self._draw_bar(grid, progress.done / max(progress.total, 1), text)

    def _draw_bar(self, grid: Grid, share: float, text: str) -> None:
        width = min(grid.width // 3, 30)
        filled = int(width * share)
        grid.write(0, 1, "━" * filled, "accent")
        grid.write(filled, 1, "─" * (width - filled), "faint")
        role = "warning" if self._state in ("paused", "cancelled") else "dim"
        grid.write(width + 1, 1, text, role)


class TooSmall(Canvas):
    """Covers the screen while that is smaller than `LEAST_SIZE`."""

    LEAST_SIZE = 70, 20

    def draw(self, grid: Grid) -> None:
        size = "{}×{}".format(*self.screen.size)
        least = "{}×{}".format(*self.LEAST_SIZE)
        grid.write_centred(f"This terminal is {size}; epitui needs {least}. The run goes on.", None)
