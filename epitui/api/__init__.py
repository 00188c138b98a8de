"""The Python API takes a config, and gives back NumPy arrays."""

from epitui.api.fits import Fit, fit, load_fit
from epitui.api.runs import Result, load, run

__all__ = ["Fit", "Result", "fit", "load", "load_fit", "run"]
