"""A sample is the finished replicates of one sweep point, from which every output is made."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Protocol, cast

import numpy as np
from numpy.typing import NDArray

from epitui.arrays import Floats
from epitui.patches.network import Population

Arrays = dict[str, NDArray[Any]]
# A curve's rows are the engine's choice; or the config's, at even times or at listed ones.
Rows = Literal["usual", "even", "listed"]

INCIDENCE = "incidence"
# Run folders store the outcome `stop` as a place in this list, so it may only grow at its end.
STOP_REASONS = ("extinct", "threshold", "max_time", "endless")
EXTINCT, BELOW_THRESHOLD, OUT_OF_TIME, ENDLESS = range(4)

# With uncertain keys, outcomes that begin so are recorded too. They are in no table.
UNLISTED = "~"
PEOPLE, FIRST_CASES = "~people", "~first_cases"

MAJOR_SHARE = 0.01
_FEWEST_MAJOR = 10


class Subject(Protocol):
    """A subject tells the outputs what they need to know of the thing that was simulated."""

    @property
    @abstractmethod
    def people(self) -> float:
        """How many there are at the start."""

    @property
    @abstractmethod
    def first_cases(self) -> float: ...

    @property
    @abstractmethod
    def is_stochastic(self) -> bool: ...

    @property
    def is_one_run(self) -> bool:
        """Whether it is deterministic and has one replicate, so that nothing is averaged."""
        return False

    @property
    def uncertain(self) -> Sequence[str]:
        """The dotted keys that each replicate draws. Each is an outcome too."""
        return ()

    @property
    def is_drawn(self) -> bool:
        """Whether each replicate draws values of its own: uncertain keys, or a drift's path."""
        return False

    def of_replicate(self, replicate: int) -> "Subject":
        """With the values that this one draws."""
        return self

    @property
    @abstractmethod
    def major_cases(self) -> int | None:
        """So many make an outbreak major, however many people there are."""

    @property
    def fewest_major(self) -> float:
        """Where 1% is fewer. Of under 20 people, half of the others do; fractions are shares."""
        of_few = np.maximum((self.people - self.first_cases) / 2, 1) * self.is_stochastic
        return np.where(self.people >= 2 * _FEWEST_MAJOR, _FEWEST_MAJOR, of_few)[()]  # type: ignore[return-value]

    @property
    @abstractmethod
    def compartments(self) -> Mapping[str, str]:
        """Each one's meaning, by its name, in the order of a curve's columns."""

    @property
    @abstractmethod
    def infected(self) -> NDArray[np.bool_]:
        """Which compartments count as infected."""

    @property
    @abstractmethod
    def sample_times(self) -> Floats:
        """The times of a curve's rows. Its last row holds from then on."""

    @property
    def rows(self) -> Rows:
        return "usual"

    @property
    def counts(self) -> Sequence[str]:
        """What is counted as it happens: first the infections, and then any named transitions."""
        return ()

    def counted(self, rows: NDArray[Any]) -> NDArray[Any]:
        """Of a curve's rows, each of the `counts` since the start."""
        return rows[..., len(self.compartments) :]

    @property
    def groups(self) -> Mapping[str, float]:
        """Each one's people at the start, by its label. A curve's columns come again for each."""
        return {}

    @property
    def observed(self) -> Sequence[str]:
        """What is worked out from the people in the compartments."""
        return ()

    @property
    def switches(self) -> Sequence[str]:
        """For each triggered change, a column with the share of the patches in which it holds."""
        return ()

    def observe(
        self, times: Floats, people: NDArray[Any], in_force: Floats | None = None
    ) -> Arrays:
        """Each of the `observed`. The last axes are the compartments, and the `switches`."""
        return {}

    def reproduction(
        self, times: Floats, people: Floats, in_force: Floats | None = None
    ) -> Floats | None:
        """R_eff for each row of people by compartment, or by group and compartment, if any."""
        return None

    @property
    def population(self) -> Population | None:
        """The patches, if people live in any."""
        return None

    @property
    def outcome_labels(self) -> Mapping[str, Sequence[str]]:
        """For an outcome that is a place in a list, such as a patch, that list."""
        return {}


@dataclass(frozen=True, eq=False)
class Sample:
    """As they were at one moment. Do not change the arrays."""

    subject: Subject
    replicates: NDArray[np.int64]  # their numbers, in order
    outcomes: Arrays  # each with a value for each replicate
    # Of the first replicates: time × (compartments, then any counts), and so again for each group.
    curves: list[NDArray[Any]]
    sums: Arrays  # added up over the replicates
    stream: int = 0  # the point's number in its scenario, which its random numbers depend on

    def only(self, replicate: int) -> "Sample":
        """With the outcomes of this one alone."""
        chosen = self.replicates == replicate
        outcomes = {name: values[chosen] for name, values in self.outcomes.items()}
        return replace(self, replicates=self.replicates[chosen], outcomes=outcomes, curves=[])


class _AsDrawn:
    """A subject whose people, first cases and groups may be arrays, by replicate."""

    fewest_major = Subject.fewest_major

    def __init__(self, subject: Subject, outcomes: Mapping[str, Any]) -> None:
        self._subject = subject
        are_alike = np.all(outcomes[PEOPLE] == subject.people)
        self.people = subject.people if are_alike else outcomes[PEOPLE]
        self.first_cases = outcomes[FIRST_CASES]

    def __getattr__(self, name: str) -> Any:
        return getattr(self._subject, name)

    @cached_property
    def groups(self) -> Mapping[str, Any]:
        scale = self.people / self._subject.people
        return {label: size * scale for label, size in self._subject.groups.items()}


def as_drawn(subject: Subject, outcomes: Mapping[str, Any]) -> Subject:
    """With each replicate's own people, if they may differ."""
    return cast(Subject, _AsDrawn(subject, outcomes)) if PEOPLE in outcomes else subject


def of_sobol_run(key: str, outcome: str) -> str:
    """The outcome's name in the run with this key from a second draw; for "", with all of them."""
    return f"{UNLISTED}{key}:{outcome}"


def sobol_run(outcomes: Arrays, key: str | None) -> Arrays:
    """Its outcomes, by their usual names; none if there is no such run."""
    prefix = of_sobol_run(str(key), "")
    return {n.removeprefix(prefix): own for n, own in outcomes.items() if n.startswith(prefix)}


def added_up(sums: Arrays, more: Arrays) -> Arrays:
    return sums | {name: _padded_sum(sums.get(name, 0), array) for name, array in more.items()}


def _padded_sum(one: Any, other: NDArray[Any]) -> NDArray[Any]:
    """Counts by degree are of unlike lengths where the network is drawn."""
    if np.ndim(one) != 1 or len(one) == len(other):
        return one + other
    length = max(len(one), len(other))
    return np.add(*(np.pad(each, (0, length - len(each))) for each in (one, other)))


def least_major(subject: Subject) -> float:
    """Beyond its first cases, a major outbreak infects 1% of the people or `major_cases`."""
    by_share = np.maximum(MAJOR_SHARE * subject.people, subject.fewest_major)
    return np.minimum(by_share, subject.major_cases or math.inf)


def is_major(subject: Subject, infections: NDArray[Any]) -> NDArray[np.bool_]:
    return infections >= subject.first_cases + least_major(subject)


def majors(subject: Subject, outcomes: Mapping[str, Any]) -> NDArray[np.bool_]:
    """By replicate."""
    return is_major(as_drawn(subject, outcomes), outcomes["infections"])


def first_major(sample: Sample) -> int:
    """Its place among the finished replicates; without one, that of the first."""
    return int(majors(sample.subject, sample.outcomes).argmax())
