"""The kernels of all methods tell the time, and report a fault, in the same way."""

from epitui.arrays import Floats
from epitui.engine.compartments import records as out
from epitui.engine.jit.helpers import inline
from epitui.engine.jit.primitives import floor


@inline
def has_come(moment: float, time: float) -> bool:
    """Whether `time` has reached `moment`, allowing for the rounding in steps × τ."""
    return time * (1 + 1e-14) >= moment


@inline
def day_after(time: float) -> float:
    return floor(time * (1 + 1e-14)) + 1


@inline
def report(fault: Floats, kind: int, subject: int, time: float, value: float) -> None:
    """Keeps the first fault. The kernel then gives up."""
    if fault[out.FAULT_KIND] == out.NO_FAULT:
        fault[out.FAULT_KIND] = kind
        fault[out.FAULT_SUBJECT] = subject
        fault[out.FAULT_TIME] = time
        fault[out.FAULT_VALUE] = value
