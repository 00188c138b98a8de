"""A Run takes one config from being checked to being finished. NumPy loads with the first."""

import math
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from epitui.config.editing import dotted_values
from epitui.config.schema import Config
from epitui.config.storage import save_config
from epitui.errors import InputError
from epitui.folders import home_folder
from epitui.session.background import in_background
from epitui.session.life_cycle import BUSY, State

if TYPE_CHECKING:
    from epitui.runs.jobs import Job, Progress, Workers
    from epitui.runs.plan import Plan
    from epitui.runs.results import Results
    from epitui.session.kept import Keeper
    from epitui.store.folder import RunFolder


_QUICK_REPLICATE_SECONDS = 0.03
_QUICK_REPLICATES = 10_000
_HEAD_START_SECONDS = 0.25


@dataclass
class Entry:
    """A scenario. One with a `folder` is shown from there, and only followed."""

    config: Config
    label: str = ""  # without one, it is named by what sets it apart
    folder: Path | None = None
    resumes: bool = False  # compute what the folder lacks
    point: int | None = field(default=None, compare=False)  # last looked at, for undo
    colour: int = 0
    keeps_label: bool = False  # through edits, as a person gave it
    first_point: int = 0  # of this scenario, among the folder's points

    @property
    def source(self) -> tuple[int, Path | None, bool]:
        """Scenarios with the same one share their run."""
        return id(self.config), self.folder, self.resumes

    def with_config(self, config: Config) -> "Entry":
        label = self.label if self.keeps_label else ""
        return Entry(config, label, colour=self.colour, keeps_label=self.keeps_label)

    def changed_alike(self, config: Config) -> "Entry":
        """All the scenarios change alike, so their names still tell them apart."""
        return replace(self.with_config(config), label=self.label)


class Superseded(Exception):
    """A newer edit has made this run's preparation pointless."""


@dataclass(eq=False)
class Run:
    """It follows `Computation`."""

    entry: Entry
    workers: "Callable[[], Workers]"
    title: str = ""  # for the list of kept runs
    made_at: float = field(default_factory=time.monotonic)
    point: int = 0  # the sweep point that is looked at
    preparation: "Future[Results] | None" = None  # until the workspace has taken its outcome
    results: "Results | None" = None
    job: "Job | None" = None
    keeper: "Keeper | None" = None
    error: Exception | None = None
    is_dropped: bool = False
    machine_notes: list[str] = field(default_factory=list)
    _loads_later: bool = False  # what is kept of it, while its first results are computed again
    _is_outdated: bool = False  # its folder is shown, and nothing is added to it
    _saved_note: str = ""
    _settling: Future[None] | None = None

    @property
    def config(self) -> Config:
        return self.entry.config

    @property
    def state(self) -> State:
        if self.failure:
            return "failed"
        if self.results is None:
            return "starting"
        if self.job is None:
            return "done" if self.results.is_complete or self._is_outdated else "following"
        state = self.job.progress().state
        return "running" if state == "done" and not self._is_settled else state

    @property
    def _is_settled(self) -> bool:
        return self._settling is not None and self._settling.done()

    @property
    def is_busy(self) -> bool:
        if self.job and (self.job.is_working or (self.job.has_ended and not self._is_settled)):
            return True
        return self.state in BUSY

    @property
    def is_about_to_show(self) -> bool:
        """Whether it has no result yet, and will have one at once."""
        results = self.results
        if results is None or results.done:
            return False
        return self.state == "running" and _is_quick(results.plan)

    @property
    def failure(self) -> Exception | None:
        of_settling = self._settling.exception() if self._settling and self._is_settled else None
        return self.error or (self.job.error if self.job else None) or of_settling  # type: ignore[return-value]

    def progress(self) -> "Progress | None":
        if self.results is None:
            return None
        from epitui.runs.jobs import Progress

        idle = Progress("done", self.results.done, self.results.plan.replicates, 0.0)
        return replace(self.job.progress(), done=idle.done) if self.job else idle

    def prepare(self, threads: int, is_edit: bool = False) -> "Results":
        """Checks the config and loads what is on disk. Too slow for the app's thread."""
        from epitui.runs.machine import machine_notes
        from epitui.runs.memory import checked_plan
        from epitui.runs.results import Results, outdated_notice
        from epitui.session.kept import Keeper, kept_folder
        from epitui.store.folder import RunFolder
        from epitui.store.runs import plan_in

        def check() -> None:
            if self.is_dropped:
                raise Superseded

        folder: RunFolder | None
        if self.entry.folder:
            folder = RunFolder.open(self.entry.folder)
            first = self.entry.first_point
            may_compute = not folder.status().is_complete
            plan = plan_in(folder, self.config, threads, 1, first, may_compute, check)
        else:
            plan = checked_plan(self.config, threads, check=check)
            folder = kept_folder(plan)
        self._is_outdated = bool(outdated_notice(plan))
        if self.config.get("data") and not self._is_outdated:
            from epitui.fitting.preview import check_data

            check_data(self.config)
        results = Results(plan)
        self.machine_notes = machine_notes(plan)
        self._loads_later = bool(folder) and is_edit and _is_quick(plan)
        if folder and not self._loads_later:
            folder.load_into(results, first_point=self.entry.first_point)
        self.keeper = Keeper(self.config, folder, self.entry.first_point, self.title, plan)
        self.point = _nearest_point(plan) if self.entry.point is None else self.entry.point
        return results

    def resume(self) -> None:
        from epitui.runs.jobs import Job

        if self.results is None or self.keeper is None or self.results.is_complete:
            return
        if self._is_outdated:
            return
        if self.job is not None and self.job.can_go_on:
            self.job.resume()
            return
        self._settling = None
        self.job = Job(self.results, keep=self.keeper.keep)
        self.keeper.age = self.job.age
        self.workers().submit(self.job)
        self._settling = in_background(partial(self._settle, self.job), "settling")

    def pause(self) -> None:
        if self.job:
            self.job.pause()

    def cancel(self) -> None:
        if self.job:
            self.job.cancel()

    def _settle(self, job: "Job") -> None:
        """Once the job has ended: its last units, and a user's folder's tables, go to disk."""
        assert self.keeper and self.results
        if self._loads_later:
            self._loads_later = False
            job.wait(_HEAD_START_SECONDS)
            self.follow()
        job.wait()
        try:
            self.keeper.flush()
            if self.entry.folder and self.keeper.folder and self.results.is_complete:
                _write_tables(self.keeper.folder, self.results)
        except InputError as error:
            self.keeper.problem = str(error)

    def retitle(self, title: str) -> None:
        if title != self.title:
            self.title = title
            if self.keeper:
                self.keeper.retitle(title)

    def follow(self) -> None:
        """Load what other processes have added to the folder."""
        if self.keeper and self.keeper.folder and self.results:
            try:
                self.keeper.folder.load_into(self.results, first_point=self.entry.first_point)
            except (InputError, OSError) as error:
                self.error = error

    def choose_point(self, number: int | None) -> None:
        if number is not None and self.results and number < len(self.results.plan.points):
            self.point = number

    def step_point(self, key: str, direction: int) -> None:
        """To the neighbouring value of one swept key."""
        if self.results and key in (axes := self.results.plan.axes):
            stride = math.prod(
                len(axes[later]) for later in list(axes)[list(axes).index(key) + 1 :]
            )
            if 0 <= self.point // stride % len(axes[key]) + direction < len(axes[key]):
                self.point += direction * stride

    def sweeps_like(self, other: "Run") -> bool:
        return list(self.config.sweep.items()) == list(other.config.sweep.items())

    def point_like(self, other: "Run") -> int:
        """The point to show beside the other run's: the one with the same swept values, if any."""
        if not (self.results and other.results):
            return self.point
        match = self.results.plan.point_at(other.results.plan.points[other.point].values)
        return self.point if match is None or self is other else match

    def save_failed(self) -> str:
        """Keeps the config that an engine failed on, once. Says where."""
        if not self._saved_note:
            path = home_folder() / "failed.json"
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                save_config(self.config, path)
                self._saved_note = f"Its config is saved as {path}"
            except (InputError, OSError):
                self._saved_note = "Press e to save its config."
        return self._saved_note

    def drop(self) -> None:
        self.is_dropped = True
        self.entry.point = self.point if self.results else self.entry.point
        self.cancel()


def _is_quick(plan: "Plan") -> bool:
    """Whether a first curve is computed at once, and sooner than it is read from disk."""
    from epitui.runs.computing import is_warm

    engine = plan.points[0].engine
    is_short = engine.seconds() < _QUICK_REPLICATE_SECONDS and plan.replicates <= _QUICK_REPLICATES
    return len(plan.points) == 1 and is_short and is_warm(type(engine))


def _write_tables(folder: "RunFolder", results: "Results") -> None:
    """Those of a folder of scenarios wait for the last of them."""
    from epitui.store.runs import read_run

    if not folder.config.scenarios:
        folder.write_outputs(results)
    elif folder.status().is_complete:
        folder.write_outputs(read_run(folder.path)[1])


def _nearest_point(plan: "Plan") -> int:
    """The sweep point that is closest to the config's own values."""
    own = dotted_values(plan.config)
    number = 0
    for key, values in plan.axes.items():
        place = values.index(own.get(key)) if own.get(key) in values else 0
        if all(type(value) in (int, float) for value in (own.get(key), *values)):
            place = min(range(len(values)), key=lambda index: abs(values[index] - own[key]))
        number = number * len(values) + place
    return number
