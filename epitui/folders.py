"""Where epitui keeps things for a user. Any of these may be missing or read-only."""

import os
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    """Compiled kernels."""
    return Path(os.environ.get("EPITUI_CACHE_DIR") or platformdirs.user_cache_dir("epitui"))


def home_folder() -> Path:
    """Preferences, the last workspace and the runs that the app keeps by itself."""
    return Path(os.environ.get("EPITUI_HOME") or platformdirs.user_state_dir("epitui"))
