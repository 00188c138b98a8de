"""What an engine is. Nothing else is known of one outside its package."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from epitui.arrays import Floats, Ints
from epitui.config.schema import Config
from epitui.engine.charting import Charts
from epitui.engine.replays import Replay
from epitui.errors import InputError
from epitui.outputs import common
from epitui.outputs.sample import Arrays, Subject
from epitui.outputs.summary import Output
from epitui.outputs.tables import COMMON_TABLES, Table
from epitui.outputs.warnings import RunWarning

Flag = NDArray[np.uint8]


def new_flag() -> Flag:
    """A kernel gives up soon after its one item is set."""
    return np.zeros(1, np.uint8)


class Batch(NamedTuple):
    """Which replicates to run. Each one's random numbers follow from seed, point and its number."""

    seed: int
    point: int
    first: int
    replicates: int
    cancelled: Flag


@dataclass(frozen=True, eq=False)
class Recording:
    """What a batch yields. Run folders store these arrays under their names, whatever they are."""

    outcomes: Arrays  # each with a value for each replicate; outputs/common.py names those needed
    curves: Sequence[NDArray[Any]]  # of the first replicates, each as in `Sample.curves`
    sums: Arrays = field(default_factory=dict)  # added up over the replicates


CACHED_POINTS = 64


@dataclass(frozen=True)
class Memory:
    """Bytes that one sweep point needs."""

    thread: int  # for each thread that is at work on it
    population: int = 0  # held throughout, and shared by the points that have this population
    tables: int = 0  # held while the point is computed, and shared by the threads
    cached: int = 0  # of those, what is kept for up to CACHED_POINTS points
    replicate: int = 0  # beyond `Engine.replicate_bytes`, which knows only the config
    curve_value: int = 8
    curve_rows: int = 256  # those of a usual outbreak; four times as many hold one 64 times as long


@dataclass(frozen=True)
class Theory:
    """What is known of a point without simulating it. What does not apply is left out."""

    values: Mapping[str, float] = field(default_factory=dict)  # by name, for studies' claims
    expected: Mapping[str, float] = field(default_factory=dict)  # by the name of an output
    statements: Sequence[str] = ()  # in a few words each, the most important first
    title: str = "theory"  # it may add what that assumes
    leading: int = 3  # so many of the statements are worth keeping in view
    is_steady_state: bool = False  # it is of late times, and not of the end

    def given(self, summary: Mapping[str, Any]) -> "Theory":
        """It tells how outbreaks end, and so nothing of those that a time limit cut short."""
        is_cut_short = "max_time" in summary.get("stop_reason", "")
        if self.is_steady_state or not (self.expected and is_cut_short):
            return self
        return replace(self, expected={}, statements=self.statements[:1])


class Varying(Protocol):
    """An engine with other `values`, set × key, in place of its own at some keys."""

    def kinds(self, values: Floats) -> Ints:
        """A number for each set. Those that share one, and end alike, have the same warnings."""
        ...

    def doubtful(self, values: Floats) -> Iterator[int]:
        """The places of a few sets. If they and the first pass all checks, so do the rest."""
        ...

    def engine(self, values: Floats) -> "Engine":
        """Of one set, which is known to be valid."""
        ...

    def run(self, values: Floats, batch: Batch, curves: bool) -> Recording:
        """The batch's one replicate, of each set."""
        ...

    def run_replicates(
        self, values: Floats, paths: Mapping[str, Floats], batch: Batch, curves: int, by_patch: bool
    ) -> Recording:
        """As `Engine.run`, with a set for each replicate. Raises InputError if one is not valid."""
        ...

    def subject(self, values: Floats) -> Subject:
        """What the outputs need of it has a value for each set."""
        ...


class Engine(Subject, Protocol):
    """A way to simulate one model family. An instance is bound to one sweep point's config.

    Making one costs next to nothing: slow work waits for `check`, and numba for `run`. An engine
    subclasses this, writes the abstract members, and overrides the others where it has more to say.
    """

    name: ClassVar[str]
    family: ClassVar[type[Config]]
    methods: ClassVar[tuple[str, ...]]  # those of the family's that it runs
    smallest_config: ClassVar[Mapping[str, Any]]  # running this compiles its kernels
    needs_fma: ClassVar[bool] = False  # without that instruction, its kernels are very slow
    tables: ClassVar[tuple[Table, ...]] = COMMON_TABLES
    fewest_by_patch: ClassVar[int] = 1  # replicates in a unit, for its sums by patch to be worth it

    config: Config
    rows_like: "Engine | None" = None  # whose `sample_times` its curves have, if it is one draw

    def __init__(self, config: Any) -> None:
        self.config = config

    @classmethod
    def takes(cls, config: Any) -> bool:
        return type(config) is cls.family and config.method in cls.methods

    @classmethod
    def replicate_bytes(cls, config: Any) -> int:
        """Those of one replicate's outcomes."""
        return 48

    @property
    def is_stochastic(self) -> bool:
        return self.config.is_stochastic

    @property
    def is_one_run(self) -> bool:
        return not self.is_stochastic and self.config.replicates == 1

    @property
    def has_means_by_patch(self) -> bool:
        """Whether it has patches, or people on nodes, that are the same in all replicates."""
        return self.population is not None

    @property
    def draws_in_batches(self) -> bool:
        """Whether it runs many draws of its uncertain keys at once."""
        return False

    @property
    def major_cases(self) -> int | None:
        return self.config.major_cases

    @property
    def outputs(self) -> Sequence[Output]:
        """The summary's columns, in order."""
        return common.around()

    @property
    def added_outputs(self) -> Sequence[Output]:
        """The last of the outputs, whose outcomes the units of earlier releases lack."""
        return ()

    @property
    def headline(self) -> Sequence[Output]:
        """The few outputs that are always in view, the most important first."""
        return (common.ATTACK_RATIO,)

    @property
    def charts(self) -> Charts:
        return Charts()

    @property
    def contacts(self) -> Mapping[str, Floats]:
        """Between the groups, by layer: one person of the row's with the column's."""
        return {}

    def check(self) -> None:
        """Build what the run needs, and raise InputError for whatever would make it fail."""
        return

    def notes(self) -> Sequence[str]:
        """What the user should know before it runs."""
        return ()

    def has_no_use_for(self, key: str) -> bool:
        """Whether a dotted key has no effect on this point."""
        return self.config.has_no_use_for(key)

    def config_warnings(self) -> Sequence[RunWarning]:
        """The warnings that need no results."""
        return ()

    def warnings(self, summary: Mapping[str, Any]) -> Sequence[RunWarning]:
        """What the user should know of this row of the summary, which has some replicates."""
        return ()

    def warnings_beside(self, other: "Engine") -> Sequence[RunWarning]:
        """What the user should know when this point is compared with one by another engine."""
        return ()

    @property
    def quicker(self) -> Mapping[str, Any]:
        """Config changes that give much the same answer sooner, if there are any."""
        return {}

    def derived_values(self) -> Mapping[str, float]:
        """By dotted key, the values that follow from other keys."""
        return {}

    def theory(self) -> Theory:
        return Theory()

    @abstractmethod
    def seconds(self) -> float:
        """A rough cost of one replicate, the same on every machine.

        It sizes the units, and decides what counts as slow.
        """

    @abstractmethod
    def memory(self, by_patch: bool) -> Memory: ...

    @abstractmethod
    def run(self, batch: Batch, curves: int, by_patch: bool) -> Recording:
        """The first `curves` replicates keep their curves, and with `by_patch` add to its sums.

        It is called on many threads at once. If the batch is cancelled, its result is not used.
        """

    def varying(self, keys: Sequence[str]) -> "Varying | None":
        """For many sets of these dotted keys at once. With none, each needs its own engine."""
        return None

    def replay(self, batch: Batch, duration: float) -> Replay:
        """The batch's one replicate, which lasted so long, again and in full detail."""
        raise InputError("", "This model has no map.")

    def whole_replay(self, batch: Batch, duration: float) -> Replay:
        """As `replay`, with the frames that a playback can do without."""
        return self.replay(batch, duration)
