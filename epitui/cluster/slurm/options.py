"""What a user asks of Slurm."""

import re
import shlex

from epitui.config.section import Section, Whole, setting
from epitui.errors import InputError
from epitui.runs.resources import MOST_THREADS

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
        if self.time.upper() in ("", "INFINITE", "UNLIMITED"):
            return None
        found = _TIME.fullmatch(self.time)
        if not found:
            raise InputError("time", f"'{self.time}' is no time. Write 90, 1:30:00 or 2-12:00:00.")
        days = found[1]
        parts = [int(part) for part in found[2].split(":")]
        scales = (60, 1, 1 / 60) if days or len(parts) == 3 else (1, 1 / 60)
        return (
            1440 * int(days or 0) + sum(p * s for p, s in zip(parts, scales, strict=False)) or None
        )

    def memory_bytes(self) -> int | None:
        """None if it is left to the cluster, or is 0 for all of a node's."""
        if not self.memory:
            return None
        found = _MEMORY.fullmatch(self.memory)
        if not found:
            raise InputError("memory", f"'{self.memory}' is no size. Write as 800M or 4G.")
        return int(found[1]) * 1024 ** " KMGT".index((found[2] or "M").upper()) or None

    def further_options(self) -> list[list[str]]:
        """Each option with its values."""
        try:
            words = shlex.split(self.options)
        except ValueError:
            raise InputError("options", "a quote is not closed. Close it.") from None
        grouped: list[list[str]] = []
        for word in words:
            name = word.partition("=")[0] if word.startswith("--") else word[:2]
            if name in _RESERVED:
                raise InputError("options", f"{name} would upset the submission. Leave it out.")
            if word.startswith("-"):
                grouped.append([word])
            elif grouped:
                grouped[-1].append(word)
            else:
                raise InputError("options", f"'{word}' is not an option. Write as --qos=long.")
        return grouped
