"""Runs as Slurm arrays. Importing this does not import NumPy."""

from epitui.runs.slurm.commands import SlurmRefusal, SlurmUnavailable, has_slurm
from epitui.runs.slurm.options import SlurmOptions
from epitui.runs.slurm.queue import JobState, job_states
from epitui.runs.slurm.submitting import Submission, submit

__all__ = [
    "JobState",
    "SlurmOptions",
    "SlurmRefusal",
    "SlurmUnavailable",
    "Submission",
    "has_slurm",
    "job_states",
    "submit",
]
