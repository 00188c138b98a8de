"""What steers a model's rates while it runs: inputs, drift, and changes that follow a signal.

A signal is a value that only the run knows: an input's, or whether a trigger is on.
"""

from typing import NamedTuple


def place_of(key: str) -> int:
    """Of a change or an event, in its list."""
    return int(key.partition(".")[2])


def holds(key: str) -> str:
    """The name of what is 1 between a change's start and its end."""
    return f"{key}.holds"


def is_on(key: str) -> str:
    """The name of a trigger's signal."""
    return f"{key}.is_on"


def unsteered(driver: str) -> str:
    """The name of a driver's value before the steered changes."""
    return f"{driver}.unsteered"


def line_of(name: str) -> tuple[str, str]:
    """The names of the intercept and the slope in t that a drift's x has between two knots."""
    return f"drift.{name}.intercept", f"drift.{name}.slope"


class Steered(NamedTuple):
    """A change that the kernels work out, as it or an earlier one of its parameter has a signal."""

    key: str
    parameter: str
    is_factor: bool
    amount: str  # an input's name, or the dotted key of its number
    is_triggered: bool

    @property
    def place(self) -> int:
        return place_of(self.key)

    @property
    def switch(self) -> str:
        return is_on(self.key) if self.is_triggered else holds(self.key)


class Trigger(NamedTuple):
    """Of a change or an event."""

    key: str
    when: str | None
    until: str | None
    is_by_patch: bool

    @property
    def place(self) -> int:
        return place_of(self.key)

    @property
    def is_event(self) -> bool:
        return self.key.startswith("events.")

    @property
    def title(self) -> str:
        return f"{'event' if self.is_event else 'change'} {self.place + 1}"


class Steering(NamedTuple):
    inputs: tuple[str, ...] = ()
    linear: tuple[str, ...] = ()  # those of them that do not hold from row to row
    changes: tuple[Steered, ...] = ()
    triggers: tuple[Trigger, ...] = ()  # the changes' come first
    # Steered parameters that are in no rate: w, and the weights of all the layers if any is.
    drivers: tuple[str, ...] = ()
    drifting: tuple[str, ...] = ()  # parameters

    @property
    def has_drifting_driver(self) -> bool:
        return not set(self.drivers).isdisjoint(self.drifting)

    @property
    def lines(self) -> list[str]:
        return [each for name in self.drifting for each in line_of(name)]


NO_STEERING = Steering()
