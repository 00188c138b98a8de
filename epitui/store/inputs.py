"""A run has its own copies of its input files, each at inputs/DIGEST/NAME."""

import hashlib
from pathlib import Path

from epitui import limits
from epitui.config.parsing import parse_config
from epitui.config.schema import Config
from epitui.config.storage import input_paths, map_paths
from epitui.errors import InputError
from epitui.files import make_folder, read_bytes, replacing

FOLDER = "inputs"


def digests_of(config: Config) -> dict[str, str]:
    """Each input file's digest, by its path."""
    return {str(path): digest_of(path) for path in input_paths(config)}


def with_copies(config: Config, digests: dict[str, str], folder: Path) -> Config:
    """The config as it is in a run folder."""

    def copy_of(path: str) -> str:
        return str(folder / FOLDER / digests[str(Path(path))] / Path(path).name)

    return parse_config(map_paths(config.to_dict(), copy_of))


def by_content(config: Config) -> Config:
    """For comparing run folders' configs: the same content is the same input, under any name."""
    return parse_config(map_paths(config.to_dict(), lambda p: f"content {Path(p).parent.name}"))


def copy_inputs(digests: dict[str, str], copies: list[Path]) -> None:
    """Make those of the copies that are missing or damaged."""
    sources = {digest: Path(path) for path, digest in digests.items()}
    for copy in copies:
        if is_intact(copy):
            continue
        source = sources[copy.parent.name]
        data = _content(source)
        if _digest(data) != copy.parent.name:
            raise InputError(str(source), "changed while it was being copied. Try again.")
        make_folder(copy.parent)
        with replacing(copy) as file:
            file.write(data)


def check_copies(config: Config) -> None:
    for copy in input_paths(config):
        if not is_intact(copy):
            raise InputError(
                str(copy),
                "the run's copy of this input is missing or has been changed. Put the original "
                "back, or repeat the command that began it, which copies it again.",
            )


def is_intact(copy: Path) -> bool:
    try:
        return digest_of(copy) == copy.parent.name
    except InputError:
        return False


def digest_of(path: Path) -> str:
    return _digest(_content(path))


def _content(path: Path) -> bytes:
    return read_bytes(path, limits.INPUT_BYTES)


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
