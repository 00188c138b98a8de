"""How large a fit's arrays may grow. The bytes are fitted to the peak resident memory of fits."""

from epitui.fitting import likelihood, particle_tuning, predicting
from epitui.fitting.mcmc.sampler import CHAINS
from epitui.fitting.series import Comparison, Timetable

PARTS = 8  # of the predictions, and of the scenarios' draws
_PREDICTIONS = {False: 1000, True: 400}  # draws, by whether the method is stochastic
_MOST_PREDICTED = 20_000_000  # numbers
_PARTICLE_MEMORY = 2**29  # for the particles that a fit chooses by itself
_KERNELS = 70 * 2**20  # to compile a fit's own, and for SciPy's optimisers
_PREDICTED = 36  # for each number: in the journal, on its way to disk, joined and filtered
_SAMPLED = 64  # for each number that is drawn for a band
_DRAWN = 80  # for each number of a chain's draw
_BATCHED = 80  # for each number of a batch of sets
_TRACED = 16  # for each particle, at each row and each stop


def _rows(comparison: Comparison) -> list[int]:
    return [len(track.times) for track in comparison.tracks]


def predictions(comparison: Comparison, is_stochastic: bool) -> int:
    """From how many draws the bands are made."""
    return min(_PREDICTIONS[is_stochastic], _MOST_PREDICTED // sum(_rows(comparison)))


def room_for_particles(particle_bytes: int) -> int:
    return min(max(_PARTICLE_MEMORY // particle_bytes, 2), particle_tuning.MOST_PARTICLES)


def shared_bytes(comparison: Comparison, is_stochastic: bool, keys: int, draws: int) -> int:
    rows = _rows(comparison)
    predicted = _PREDICTED * predictions(comparison, is_stochastic) * sum(rows)
    sampled = _SAMPLED * min(predicting.SAMPLES * max(rows), predicting.MOST_NUMBERS)
    return _KERNELS + predicted + sampled + (_DRAWN * CHAINS * draws * (keys + 3) if keys else 0)


def thread_bytes(comparison: Comparison, particles: int, particle_bytes: int) -> int:
    traced = _TRACED * (sum(_rows(comparison)) + len(Timetable(comparison.tracks).stops))
    return _BATCHED * likelihood.MOST_NUMBERS + particles * (particle_bytes + traced)
