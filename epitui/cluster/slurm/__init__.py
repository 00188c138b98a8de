"""A run is submitted as a Slurm array. Importing this does not import NumPy."""

from epitui.cluster.slurm.commands import SlurmUnavailable
from epitui.cluster.slurm.options import SlurmOptions
from epitui.cluster.slurm.queue import job_states
from epitui.cluster.slurm.submission import Submission, submit

__all__ = ["SlurmOptions", "SlurmUnavailable", "Submission", "job_states", "submit"]
