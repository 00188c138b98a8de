"""How large a fit's arrays may grow. The bytes are fitted to the peak resident memory of fits."""

from epitui.config.compartments import CompartmentConfig
from epitui.fitting import likelihood, particle_tuning, predicting
from epitui.fitting.courses import days_of
from epitui.fitting.latents import latents_of
from epitui.fitting.mcmc.draws import CHAINS
from epitui.fitting.series import Comparison
from epitui.fitting.tracks import Timetable

PARTS = 8  # of the predictions, and of the scenarios' draws
_PREDICTIONS = {False: 1000, True: 400}  # draws, by whether the method is stochastic
_MOST_PREDICTED = 20_000_000  # numbers
_PARTICLE_MEMORY = 2**29  # for the particles that a fit chooses by itself
_KERNELS = 70 * 2**20  # to compile a fit's own, and for SciPy's optimisers
_PREDICTED = 32  # for each number: in parts, joined, filtered and sorted
_SAMPLED = 64  # for each number that is drawn for a band
_DRAWN = 80  # for each number of a chain's draw
_BATCHED = 80  # for each number of a batch of sets
_TRACED = 8  # for each particle at each stop
_LINEARISED = 64  # for each coordinate of Laplace's at each row


def _rows(comparison: Comparison) -> list[int]:
    return [len(track.times) for track in comparison.tracks]


def _predicted(config: CompartmentConfig, comparison: Comparison) -> int:
    """The numbers of one draw's course."""
    names = 2 + len(config.table.compartments) + len(config.table.counted) + len(config.drift)
    return sum(_rows(comparison)) + names * len(days_of(comparison, None))


def predictions(config: CompartmentConfig, comparison: Comparison) -> int:
    """From how many draws the bands are made."""
    return min(
        _PREDICTIONS[config.is_stochastic], _MOST_PREDICTED // _predicted(config, comparison)
    )


def room_for_particles(particle_bytes: int) -> int:
    return min(max(_PARTICLE_MEMORY // particle_bytes, 2), particle_tuning.MOST_PARTICLES)


def shared_bytes(config: CompartmentConfig, comparison: Comparison, keys: int, draws: int) -> int:
    rows = _rows(comparison)
    predicted = _PREDICTED * predictions(config, comparison) * _predicted(config, comparison)
    sampled = _SAMPLED * min(predicting.SAMPLES * max(rows), predicting.MOST_NUMBERS)
    size = keys + len(latents_of(config, comparison, []).bounds)
    is_linearised = config.drift or config.fit_method == "laplace"
    linearised = _LINEARISED * (size + _PREDICTIONS[False]) * sum(rows) if is_linearised else 0
    drawn = _DRAWN * CHAINS * draws * (size + 3) if size and config.fit_method != "laplace" else 0
    return _KERNELS + max(predicted + sampled, linearised) + drawn


def thread_bytes(comparison: Comparison, particles: int, particle_bytes: int) -> int:
    stops = Timetable(comparison.tracks, days_of(comparison, None)).stops
    return _BATCHED * likelihood.MOST_NUMBERS + particles * (particle_bytes + _TRACED * len(stops))
