"""What the user should know about the machine that computes a run."""

import os
import platform
from contextlib import suppress
from functools import cache
from pathlib import Path

from epitui.engine.jit.versions import NEWEST_TRIED, numba_is_tried
from epitui.folders import cache_folder, why_no_cache
from epitui.runs.plan import Plan
from epitui.text import printable


def machine_notes(plan: Plan) -> list[str]:
    notes = []
    if os.environ.get("EPITUI_CACHE_DIR") and (reason := why_no_cache(cache_folder())):
        notes.append(
            f"EPITUI_CACHE_DIR ({cache_folder()}) is not used: {reason}. Kernels are kept among "
            "the temporary files instead, if they can be. Name a folder of your own."
        )
    if not numba_is_tried():
        notes.append(
            "With this release of numba, kernels take longer to compile, once for each kind of "
            f"CPU. The numbers are the same. To wait less, install numba {NEWEST_TRIED}."
        )
    slowed = sorted({engine.name for engine in plan.typical_engines if engine.needs_fma})
    if slowed and not has_fma():
        notes.append(
            f"Without a CPU's fused multiply-add (FMA), the {' and '.join(slowed)} engine gives "
            "the same numbers up to 100 times more slowly. Use a newer node; in a virtual machine "
            "or with NUMBA_CPU_NAME, choose a CPU that has it."
        )
    return list(map(printable, notes))


def has_fma() -> bool:
    """As the compiler sees it. Of the CPUs in use, only older x86 ones lack it."""
    if platform.machine() != "x86_64":
        return True
    if features := os.environ.get("NUMBA_CPU_FEATURES"):
        return "+fma" in features.split(",")
    return os.environ.get("NUMBA_CPU_NAME") != "generic" and "fma" in _cpu_flags()


@cache
def _cpu_flags() -> list[str]:
    with suppress(OSError), Path("/proc/cpuinfo").open(encoding="ascii", errors="replace") as file:
        for line in file:
            if line.startswith("flags"):
                return line.split()
    return ["fma"]
