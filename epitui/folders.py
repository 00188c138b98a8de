"""epitui keeps a user's things in these folders. Any of them may be missing or read-only."""

import os
import tempfile
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    """Compiled kernels."""
    return Path(os.environ.get("EPITUI_CACHE_DIR") or platformdirs.user_cache_dir("epitui"))


def why_no_cache(folder: Path) -> str:
    """Empty if kernels can be kept there. Makes the folder if need be."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if folder.stat().st_uid != os.getuid():
            return "it holds code to be run, and belongs to another user"
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        return f"it cannot be written ({error.strerror})"
    return ""


def home_folder() -> Path:
    """Preferences, the last workspace and the runs that the app keeps by itself."""
    return Path(os.environ.get("EPITUI_HOME") or platformdirs.user_state_dir("epitui"))
