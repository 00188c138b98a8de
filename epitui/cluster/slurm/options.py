"""The options hold what a user asks of Slurm."""

import os
import re
import shlex

from epitui.errors import InputError
from epitui.runs.resources import MOST_THREADS
from epitui.settings.section import Section, Whole, setting

_TIME = re.compile(r"(?:(\d{1,9})-)?(\d{1,9}(?::\d{1,9}){0,2})", re.ASCII)
_MEMORY = re.compile(r"(\d{1,18})(?:([KMGT])B?)?", re.ASCII | re.IGNORECASE)
# epitui sets these itself, or needs sbatch to return at once with a job's id.
_RESERVED = ("--array", "-a", "--chdir", "-D", "--wrap", "--wait", "-W", "--test-only", "--quiet")


class SlurmOptions(Section):
    """An empty text leaves the choice to the cluster."""

    jobs: Whole = setting(
        10, "Jobs", "Array tasks that share the work.", nudge="ladder", ge=1, le=1_000_000
    )
    partition: str = setting("", "Partition", "The partition to run in.")
    account: str = setting("", "Account", "The account to charge.")
    time: str = setting("", "Time", "Each task's wall time: minutes, H:MM:SS or D-H:MM:SS.")
    cpus: Whole = setting(1, "CPUs", "Each task's CPUs.", ge=1, le=MOST_THREADS)
    memory: str = setting("", "Memory", "Each task's memory, such as 800M or 4G.")
    at_once: Whole = setting(0, "At once", "The most tasks that run at one time; 0 for any.", ge=0)
    setup: str = setting("", "Set-up", "Shell lines that run first, such as `module load python`.")
    options: str = setting("", "Options", "Further sbatch options, quoted as in a shell.")

    def minutes(self) -> float | None:
        """The wall time; None if it is not known or has no limit."""
        time = self._asked("time", "--time", "-t") or os.environ.get("SBATCH_TIMELIMIT", "")
        if time.upper() in ("", "-1", "INFINITE", "UNLIMITED"):
            return None
        found = _TIME.fullmatch(time)
        if not found:
            raise InputError("time", f"'{time}' is no time. Write 90, 1:30:00 or 2-12:00:00.")
        days = found[1]
        parts = [int(part) for part in found[2].split(":")]
        scales = (60, 1, 1 / 60) if days or len(parts) == 3 else (1, 1 / 60)
        return (
            1440 * int(days or 0) + sum(p * s for p, s in zip(parts, scales, strict=False)) or None
        )

    def threads(self) -> int:
        """Each task's CPUs."""
        cpus = self._further("--cpus-per-task", "-c")
        return int(cpus) if cpus.isdecimal() else self.cpus

    def memory_bytes(self) -> int | None:
        """Each task's; None if it is left to the cluster, or is 0 for all of a node's."""
        whole = self._asked("memory", "--mem")
        if not (memory := whole or self._further("--mem-per-cpu")):
            return None
        found = _MEMORY.fullmatch(memory)
        if not found:
            raise InputError("memory", f"'{memory}' is no size. Write as 800M or 4G.")
        size = int(found[1]) * 1024 ** " KMGT".index((found[2] or "M").upper())
        return size * (1 if whole else self.threads()) or None

    def _asked(self, key: str, *names: str) -> str:
        """A setting that may also be among the further options."""
        own: str = getattr(self, key)
        further = self._further(*names)
        if own and further and own != further:
            raise InputError(key, f"is {own}, but {further} in the further options. Give it once.")
        return own or further

    def _further(self, *names: str) -> str:
        """The value of the last further option that has one of these names, as sbatch takes it."""
        value = ""
        for first, *rest in self.further_options():
            if (name := _name_of(first)) in names:
                value = first.removeprefix(name).removeprefix("=") or "".join(rest)
        return value

    def further_options(self) -> list[list[str]]:
        """Each option with its values."""
        try:
            words = shlex.split(self.options)
        except ValueError:
            raise InputError("options", "a quote is not closed. Close it.") from None
        grouped: list[list[str]] = []
        for word in words:
            if (name := _name_of(word)) in _RESERVED:
                raise InputError("options", f"{name} would upset the submission. Leave it out.")
            if word.startswith("-"):
                grouped.append([word])
            elif grouped:
                grouped[-1].append(word)
            else:
                raise InputError("options", f"'{word}' is not an option. Write as --qos=long.")
        return grouped


def _name_of(option: str) -> str:
    return option.partition("=")[0] if option.startswith("--") else option[:2]
