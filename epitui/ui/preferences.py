"""How the user likes the app drawn, remembered between sessions."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from textual.message import Message

from epitui.config.storage import read_json
from epitui.errors import InputError
from epitui.files import write_text
from epitui.folders import home_folder
from epitui.settings.messages import validated
from epitui.settings.section import Section, setting


class Preferences(Section):
    theme: Literal["auto", "dark", "light", "terminal"] = setting(
        "auto", "Theme", "`terminal` keeps your terminal's own background and its 16 colours."
    )
    characters: Literal["auto", "unicode", "ascii"] = setting(
        "auto", "Characters", "`auto` uses ASCII where the terminal's encoding is not UTF-8."
    )
    markers: Literal["braille", "block"] = setting(
        "braille", "Markers", "Braille is finer; blocks suit fonts that lack it."
    )
    heatmaps: Literal["colour", "shaded"] = setting(
        "colour", "Heatmaps", "Coloured squares, two to a cell; or shaded characters."
    )
    link: Literal["normal", "slow"] = setting(
        "normal",
        "Link",
        "Live updates send at most 50 kB/s, or 10 kB/s and 16 colours if it is slow.",
    )


@dataclass
class PreferencesChanged(Message):
    preferences: Preferences
    key: str


def _path() -> Path:
    return home_folder() / "preferences.json"


def load_preferences() -> Preferences:
    """A missing or damaged file gives the defaults."""
    try:
        return validated(Preferences, read_json(_path()))
    except InputError:
        return Preferences()


def save_preference(key: str, value: str) -> None:
    """The rest stay as they are on disk, where another app may have changed them."""
    preferences = load_preferences().model_copy(update={key: value})
    with suppress(OSError):  # the write below explains it
        home_folder().mkdir(parents=True, exist_ok=True)
    write_text(_path(), preferences.model_dump_json(indent=2) + "\n")
