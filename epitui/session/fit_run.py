"""The fit that is open in the app runs on a thread of its own. NumPy loads when it begins."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from epitui.config.drift import path_key
from epitui.config.editing import dotted_values, with_values
from epitui.config.scenarios import as_scenarios, scenario_configs
from epitui.config.schema import Config
from epitui.errors import InputError
from epitui.session.background import in_background
from epitui.session.life_cycle import BUSY, State

if TYPE_CHECKING:
    from epitui.fitting.fitter import Fitter
    from epitui.fitting.report import Report, Standing
    from epitui.fitting.tasks import Journal

_FOLLOW_SECONDS = 3.0
_STOPPING_SECONDS = 1.0
_OF_RUNS_ALONE = ("replicates", "curves", "times", "times.every", "fit.scenario")


def as_one(names: Sequence[str], configs: Sequence[Config], active: int) -> Config:
    """The scenarios as one config, whose fit is of the active one."""
    if any(config.get("fit") for config in configs):
        observed = names[active] if active else None
        configs = [
            with_values(each, {"fit.scenario": observed}) if each.get("fit") else each
            for each in configs
        ]
    return as_scenarios(dict(zip(names, configs, strict=True)))


def fit_inputs(configs: Sequence[Config], active: int) -> object:
    """What a fit depends on. The present values of what it estimates are only a first guess."""
    estimated = set(getattr(configs[active].get("fit"), "estimate", ()))
    if estimated & {"r0", "parameters.beta"}:
        estimated |= {"r0", "parameters.beta"}
    paths = map(path_key, configs[active].get("drift") or ())
    ignored = {*estimated, *paths, *_OF_RUNS_ALONE}
    values = [
        {key: value for key, value in dotted_values(config).items() if key not in ignored}
        for config in configs
    ]
    return values, active


def observed_place(config: Config) -> int:
    """Among its scenarios."""
    name = getattr(config.get("fit"), "scenario", None)
    return list(config.scenarios).index(name) if name in config.scenarios else 0


class FitRun:
    """It follows `Computation`, and is used from the app's thread."""

    def __init__(
        self,
        config: Config,
        threads: int,
        changed: Callable[[], None],
        may_begin: threading.Event,
        folder: Path | None,
    ) -> None:
        self._may_begin = may_begin
        self.config = config
        self.folder = folder
        self.made_at = time.monotonic()
        self.inputs = fit_inputs(list(scenario_configs(config).values()), observed_place(config))
        self._fitter: Fitter | None = None
        self._stored: Standing | None = None
        self.journal: Journal | None = None
        self.failure: Exception | None = None
        self.notes: list[str] = []
        self._threads = threads
        self._changed = changed
        self._computes = False
        self._stopped = threading.Event()
        self._work: Future[None] | None = None

    @property
    def standing(self) -> "Standing | None":
        return fitter.standing if (fitter := self._fitter) else self._stored

    @property
    def report(self) -> "Report | None":
        return standing.report if (standing := self.standing) else None

    @property
    def state(self) -> State:
        is_alive = self._work is not None and not self._work.done()
        if self.failure:
            return "failed"
        if self.report and self.report.is_finished and not is_alive:
            return "done"
        if self._stopped.is_set():
            return "cancelled"
        if self.standing is None:
            return "starting"
        if not self._computes:
            return "following"
        return "paused" if self._fitter and self._fitter.control.is_paused else "running"

    @property
    def is_busy(self) -> bool:
        return self.state in BUSY

    def resume(self) -> None:
        if self.state == "paused" and self._fitter:
            self._fitter.control.resume()
        else:
            self._begin(computes=True)

    def follow(self) -> None:
        """Shows it from its folder."""
        self._begin(computes=False)

    def _begin(self, computes: bool) -> None:
        self.cancel()
        before = self._work
        stopped = self._stopped = threading.Event()
        self._computes = computes
        self.failure = None

        def work() -> None:
            self._may_begin.wait()
            if before:
                before.result()
            try:
                (self._compute if computes else self._follow)(stopped)
            except Exception as error:
                self.failure = None if stopped.is_set() else error

        self._work = in_background(work, "fitter")
        self._work.add_done_callback(lambda _: self._changed())

    def pause(self) -> None:
        if self._fitter:
            self._fitter.control.pause()

    def cancel(self) -> None:
        self._stopped.set()
        if self._fitter:
            self._fitter.control.cancel()

    def close(self) -> None:
        """Cancels it, and waits until what is finished is on disk."""
        self.cancel()
        wait([self._work] if self._work else [], _STOPPING_SECONDS)

    def _compute(self, stopped: threading.Event) -> None:
        from epitui.fitting.backtest import fitter_for
        from epitui.fitting.setting_up import set_up
        from epitui.session.kept_fits import KeptJournal, kept_fit
        from epitui.store.fit_migration import check_resumable
        from epitui.store.folder import RunFolder

        if finished := kept_fit(self.config, self.folder):
            self._stored, self.notes = finished
            self._fitter = None
            return
        setup = set_up(self.config, self._threads)
        if self.folder:
            check_resumable(RunFolder.open(self.folder), setup)
        with ExitStack() as stack:
            journal = KeptJournal(self.config, self.folder, self.journal, stack)
            self.journal = journal
            self.notes = setup.notes
            self._fitter = fitter_for(setup, journal, self._threads, is_watched=True)
            if not stopped.is_set():
                report = self._fitter.run()
                journal.conclude(report, setup)

    def _follow(self, stopped: threading.Event) -> None:
        from epitui.store.fits import read_fit
        from epitui.store.folder import RunFolder

        folder = RunFolder.open(str(self.folder))
        size = -1
        while not (stopped.is_set() or (self.report and self.report.is_finished)):
            if size != (size := folder.status().bytes):
                self._stored, self.notes = read_fit(folder, is_watched=True)
                self._changed()
            if not (self.report and self.report.is_finished):
                stopped.wait(_FOLLOW_SECONDS)

    def save_folder(self, path: Path) -> None:
        """As `epitui fit` would have left it."""
        from epitui.fitting.tasks import Journal
        from epitui.session.kept_fits import copy_fit

        if (report := self.report) is None:
            raise InputError("", "The fit has not begun.")
        copy_fit(self.config, report, self.notes, self.journal or self.folder or Journal(), path)
