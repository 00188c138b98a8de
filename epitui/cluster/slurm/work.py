"""An array's tasks compute a run's replicates, or a fit's starts and chains."""

from abc import ABC, abstractmethod

from epitui.cluster.slurm.options import SlurmOptions
from epitui.config.schema import Config
from epitui.runs.intervals import covers
from epitui.store.folder import RunFolder

_UNCHECKED = (
    "The network is too large to build on this node, so each job checks the rest of the config, "
    "and its memory, as it starts."
)


class Work(ABC):
    """`memory` is what a job needs, in bytes. Unless it `is_checked`, that is only the least."""

    command: str

    def __init__(self, config: Config, options: SlurmOptions) -> None:
        from epitui.cluster.shards import outlines
        from epitui.runs import footprint

        self._config = config
        self._jobs = options.jobs
        self.memory = footprint.to_build({each.config.population for each in outlines(config)})
        self.is_checked = footprint.is_to_spare(self.memory)
        self.notes = [_UNCHECKED]
        if self.is_checked:
            with footprint.for_another_machine():
                self.memory, self.notes = self._check(options.threads())

    @abstractmethod
    def _check(self, threads: int) -> tuple[int, list[str]]:
        """A job's memory, and notes. This builds the networks, and raises InputError."""

    @abstractmethod
    def unfinished(self, earlier: RunFolder | None) -> list[int]:
        """The shards that have work left."""


class RunWork(Work):
    command = "run"

    def _check(self, threads: int) -> tuple[int, list[str]]:
        from epitui.runs.best import check_plan
        from epitui.runs.memory import estimate_memory
        from epitui.runs.plan import Plan

        plan = Plan(self._config)
        check_plan(plan)
        memory = max(estimate_memory(plan, threads, self._jobs), estimate_memory(plan, 0))
        return memory, [*plan.notes, *(warning.text for warning in plan.config_warnings)]

    def unfinished(self, earlier: RunFolder | None) -> list[int]:
        from epitui.cluster.shards import Sharing

        finished = earlier.finished() if earlier else []
        sharing = Sharing(self._config, self._jobs)
        return [
            index
            for index in range(self._jobs)
            if not all(covers(finished, share) for share in sharing.share(index))
        ]


class FitWork(Work):
    command = "fit"

    def _check(self, threads: int) -> tuple[int, list[str]]:
        from epitui.fitting.mcmc.draws import CHAINS
        from epitui.fitting.setting_up import set_up

        setup = set_up(self._config, 0)
        notes = [*setup.notes, *(warning.text for warning in setup.warnings)]
        if self._jobs * threads > CHAINS and not setup.plan:
            notes.append(f"A fit samples on {CHAINS} CPUs at most, so the others idle meanwhile.")
        return setup.memory(threads), notes

    def unfinished(self, earlier: RunFolder | None) -> list[int]:
        """Each task goes on until the whole fit is done."""
        from epitui.runs.footprint import for_another_machine
        from epitui.store.fits import read_fit

        is_finished = earlier is not None and earlier.has_full_summary()
        if earlier and self.is_checked and not is_finished:  # only its merge may be left
            with for_another_machine():
                is_finished = read_fit(earlier)[0].report.is_finished
        return [] if is_finished else list(range(self._jobs))
