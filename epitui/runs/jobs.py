"""Threads that work through plans. The app, the commands and the Python API all use them."""

import os
import sys
import threading
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Literal

import numpy as np

from epitui.engine.protocol import new_flag
from epitui.runs.computing import UnitResult, compute, compute_sets, is_warm, warm_up
from epitui.runs.plan import Unit, sets_at_once
from epitui.runs.results import Results

State = Literal["compiling", "running", "paused", "done", "cancelled", "failed"]


@dataclass(frozen=True)
class Progress:
    state: State
    done: int
    total: int
    rate: float  # replicates a second, not counting compiling and pauses

    @property
    def seconds_left(self) -> float | None:
        return (self.total - self.done) / self.rate if self.rate > 0 else None


class Job:
    """Computes what `results` lacks of `units`, which may be long and default to its plan.

    `keep` is called on a worker thread with each finished unit. An exception there, or in a kernel,
    ends the job and is held in `error`.
    """

    def __init__(
        self,
        results: Results,
        units: Iterable[Unit] | None = None,
        keep: Callable[[UnitResult], None] | None = None,
    ) -> None:
        self.results = results
        self.error: Exception | None = None
        self.engines = list(dict.fromkeys(map(type, results.plan.typical_engines)))
        self._keep = keep
        if units is None:
            self._total = results.plan.replicates
            self._done = results.done
        else:
            units = list(units)
            self._total = sum(unit.replicates for unit in units)
            self._done = self._total - sum(unit.replicates for unit in results.missing(units))
            units = results.plan.cut(units)
        self._done_before = self._done
        self._units = results.missing(units)
        self._cancelled = new_flag()
        self._lock = threading.Lock()
        self._ended = threading.Event()
        self._is_paused = False
        self._is_drained = False
        self._busy = 0
        self._began: float | None = None
        self._busy_seconds = 0.0
        self._busy_since = 0.0
        self._wake_workers: Callable[[], None] = lambda: None
        if self._done == self._total:
            self._ended.set()

    @property
    def has_ended(self) -> bool:
        return self._ended.is_set()

    @property
    def can_go_on(self) -> bool:
        """A cancelled job cannot, even while its last units are being given up."""
        return not (self.has_ended or self._cancelled[0])

    @property
    def is_working(self) -> bool:
        """Units under way are finished even after a pause."""
        return self._busy > 0

    def wait(self, seconds: float | None = None) -> bool:
        """True once no worker is left on this job."""
        return self._ended.wait(seconds)

    def pause(self) -> None:
        self._is_paused = True

    def resume(self) -> None:
        self._is_paused = False
        self._wake_workers()

    def cancel(self) -> None:
        with self._lock:
            self._cancelled[0] = 1
            self._end_if_idle()
        self._wake_workers()

    def age(self) -> float:
        """Seconds since its first unit began, which is after any compiling."""
        return 0.0 if self._began is None else time.monotonic() - self._began

    def progress(self) -> Progress:
        with self._lock:
            seconds = self._busy_seconds
            if self._busy:
                seconds += time.monotonic() - self._busy_since
            rate = (self._done - self._done_before) / seconds if seconds > 0 else 0.0
            return Progress(self._state(), self._done, self._total, rate)

    def _state(self) -> State:
        if self.error is not None:
            return "failed"
        if self.has_ended and (self._is_drained or self._done == self._total):
            return "done" if self._done == self._total or not self._cancelled[0] else "cancelled"
        if self._cancelled[0]:
            return "cancelled"
        if self._is_paused:
            return "paused"
        return "running" if all(map(is_warm, self.engines)) else "compiling"

    def _end_if_idle(self) -> None:
        if self._busy == 0 and (
            self._is_drained or self._cancelled[0] or self._done == self._total
        ):
            self._ended.set()

    def _fail(self, error: Exception) -> None:
        self.error = self.error or error
        self.cancel()

    def _next_units(self, threads: int) -> list[Unit]:
        plan = self.results.plan
        units = list(islice(self._units, 1))
        if units and (sets := plan.part_of(units[0].point).sets):
            count = sets_at_once(sets.typical, len(plan.points), threads)
            if plan.sets:
                return [*units, *islice(self._units, count - 1)]
            for unit in islice(self._units, count - 1):
                units.append(unit)
                if not plan.part_of(unit.point).sets:  # that scenario's are for all the threads
                    break
        return units

    def _claim(self, threads: int) -> list[Unit]:
        """One unit, or several that are sets of values; none if there is nothing to do now."""
        with self._lock:
            if self._is_paused or self._cancelled[0] or self._is_drained:
                return []
            try:
                units = self._next_units(threads)
            except Exception as error:  # cutting them asks the engines, on this thread
                self.error = self.error or error
                self._cancelled[0] = 1
                units = []
            if not units:
                self._is_drained = True
                self._end_if_idle()
            else:
                if self._busy == 0:
                    self._busy_since = time.monotonic()
                self._began = self._began or self._busy_since
                self._busy += 1
            return units

    def _complete(self, unit: Unit) -> bool:
        """False if it was cancelled."""
        result = compute(self.results.plan.points[unit.point], unit, self._cancelled)
        if result is None:
            return False
        if not self.results.add(result):
            # Meanwhile, some or all of it was loaded from another process's work.
            return all(map(self._complete, self.results.missing([unit])))
        if self._keep:
            self._keep(result)
        return True

    def _complete_sets(self, scenario: str, first: int, numbers: list[int]) -> bool:
        """`numbers` count within the scenario, whose points begin at `first`."""
        results = self.results.parts.get(scenario, self.results)
        # Neighbours take much the same steps, and so leave few lanes idle.
        result = compute_sets(results.plan, np.sort(numbers), self._cancelled)
        if result is None:
            return False
        units = result.units()
        if not results.add_sets(result):  # another process has done some
            units = iter([each for each in units if results.add(each)])
        if self._keep:
            for each in units:
                self._keep(each.moved(first))
        return True

    def _work(self, units: list[Unit]) -> None:
        plan = self.results.plan
        finished = 0
        sets: defaultdict[tuple[str, int], list[int]] = defaultdict(list)
        try:
            if plan.sets:
                sets["", 0] = [unit.point for unit in units]
            for unit in () if plan.sets else units:
                scenario, own = plan.place_of(unit.point)
                if plan.part_of(unit.point).sets:
                    sets[scenario, unit.point - own].append(own)
                elif self._complete(unit):
                    finished += unit.replicates
                    if self.results.done_at(unit.point) == plan.points[unit.point].replicates:
                        self.results.summary(unit.point)  # now, while the other threads compute
            for (scenario, first), numbers in sets.items():
                finished += len(numbers) if self._complete_sets(scenario, first, numbers) else 0
        except Exception as error:
            self._fail(error)
        with self._lock:
            self._done += finished
            self._busy -= 1
            if self._busy == 0:
                self._busy_seconds += time.monotonic() - self._busy_since
            self._end_if_idle()


class Workers:
    """Threads that take units from their jobs in turn. `polite` ones yield the CPU to the app."""

    def __init__(self, threads: int, polite: bool = False) -> None:
        self.threads = threads
        self._jobs: deque[Job] = deque()
        self._changed = threading.Condition()
        self._is_closed = False
        self._polite = polite
        self._held_until = 0.0
        self._claims_before_hold = 0
        for _ in range(threads):
            threading.Thread(target=self._serve, name="epitui-worker", daemon=True).start()

    def submit(self, job: Job) -> Job:
        job._wake_workers = self._wake
        if job.has_ended or all(map(is_warm, job.engines)):
            self._queue(job)
        else:
            # Not on a worker: a job that is cancelled meanwhile must not hold up the next.
            threading.Thread(target=self._warm_then_queue, args=(job,), daemon=True).start()
        return job

    def hold(self, seconds: float) -> None:
        """After one more unit each, the threads rest until `release`, or for so long."""
        with self._changed:
            self._held_until = time.monotonic() + seconds
            self._claims_before_hold = self.threads

    def release(self) -> None:
        self.hold(0.0)
        self._wake()

    def close(self) -> None:
        """Cancels every job, and lets the threads end."""
        with self._changed:
            self._is_closed = True
            jobs = list(self._jobs)
            self._changed.notify_all()
        for job in jobs:
            job.cancel()

    def _warm_then_queue(self, job: Job) -> None:
        try:
            for engine in job.engines:
                warm_up(engine)
        except Exception as error:
            job._fail(error)
        self._queue(job)

    def _queue(self, job: Job) -> None:
        with self._changed:
            self._jobs.append(job)
            self._changed.notify_all()
        if self._is_closed:
            job.cancel()

    def _wake(self) -> None:
        with self._changed:
            self._changed.notify_all()

    def _next(self) -> tuple[Job, list[Unit]] | None:
        with self._changed:
            while not self._is_closed:
                held = self._held_until - time.monotonic()
                if held > 0 and self._claims_before_hold <= 0:
                    self._changed.wait(held)
                    continue
                for _ in range(len(self._jobs)):
                    job = self._jobs.popleft()
                    units = job._claim(self.threads)
                    if not job.has_ended:
                        self._jobs.append(job)
                    if units:
                        self._claims_before_hold -= 1
                        return job, units
                self._changed.wait()
        return None

    def _serve(self) -> None:
        if self._polite and sys.platform == "linux":  # elsewhere this would be the whole process
            with suppress(OSError):
                os.nice(5)
        while work := self._next():
            job, units = work
            job._work(units)


def finish(job: Job, threads: int, report: Callable[[Progress], None] | None = None) -> Results:
    """Run a job on threads of its own, reporting ten times a second. Raises what it failed with."""
    workers = Workers(min(threads, job.results.plan.replicates))
    try:
        workers.submit(job)
        while not job.wait(0.1):
            if report:
                report(job.progress())
    finally:
        job.cancel()
        workers.close()
        job.wait()
    if job.error:
        raise job.error
    return job.results
