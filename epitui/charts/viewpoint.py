"""A viewpoint says where a playback stands. Importing this does not import NumPy."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Viewpoint:
    """What is None is chosen when the map is drawn."""

    replicate: int | None = None
    is_chosen: bool = False  # else the first major outbreak takes its place, once there is one
    frame: int = 0
    is_playing: bool = True
    zoom: int = 0
    site: tuple[int, int] | None = None
    patch: int | None = None


REPLAY_FLAG = bytearray(1)  # the kernel's flag to cancel


def abandon_replay() -> None:
    """Makes a replay that is being computed on another thread raise CancelledError."""
    REPLAY_FLAG[0] = 1
