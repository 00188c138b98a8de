"""The gallery has models beyond the papers', each a whole config that says what to notice."""

from functools import cache
from pathlib import Path

from epitui.config.schema import Config
from epitui.config.storage import load_config

GALLERY = (
    "sis",
    "sirs",
    "measles",
    "hospital-beds",
    "pulse-vaccination",
    "risk-groups",
    "two-strains",
    "mosquitoes",
    "ages",
)
_FOLDER = Path(__file__).parents[1] / "examples" / "gallery"


@cache
def gallery_config(name: str) -> Config:
    return load_config(_FOLDER / f"{name}.json")
