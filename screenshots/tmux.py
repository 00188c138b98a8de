"""Runs the app in a tmux server of its own."""

import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from screenshots.picture import save_picture

_BUSY_WORDS = ("Starting", "Compiling", " left", "running")
_QUIET_LOOKS = 6  # in a row: before a run begins, the screen is quiet too


class Tmux:
    def __init__(self, arguments="", size=(80, 24), **environment) -> None:
        self._scratch = tempfile.TemporaryDirectory()
        self._socket = str(Path(self._scratch.name) / "socket")
        self.size = size
        settings = {"TERM": "xterm-256color", "LANG": "C.UTF-8", "EPITUI_HOME": self._scratch.name}
        pairs = [f"{name}={value}" for name, value in (settings | environment).items()]
        command = shlex.join(
            ["env", *pairs, sys.executable, "-m", "epitui", *shlex.split(arguments)]
        )
        where = ["-x", size[0], "-y", size[1], "-c", self._scratch.name]
        script = f"{command}; echo exit $?; read end"
        self._call("-u", "-f", "/dev/null", "new-session", "-d", *where, script)
        self.wait_for("epitui")

    def __enter__(self):
        return self

    def __exit__(self, *_) -> None:
        try:
            if "exit " not in self.text():
                self.press("C-q").wait_for("exit ", 10)
        finally:
            self._call("kill-server")
            self._scratch.cleanup()

    def _call(self, *arguments) -> str:
        command = ["tmux", "-S", self._socket, *map(str, arguments)]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout

    def press(self, *keys: str):
        """tmux's names for keys; any other word is typed."""
        for key in keys:
            self._call("send-keys", "--", key)
            time.sleep(0.2 if key == "Escape" else 0.02)
        return self

    def text(self) -> str:
        return self._call("capture-pane", "-p")

    def wait_for(self, words: str, seconds: float = 60):
        deadline = time.monotonic() + seconds
        while words not in self.text():
            if time.monotonic() > deadline:
                raise TimeoutError(f"no {words!r} on this screen:\n{self.text()}")
            time.sleep(0.1)
        return self

    def settle(self, seconds: float = 90):
        """Until the run is done, or these seconds are over."""
        deadline = time.monotonic() + seconds
        quiet_looks = 0
        while quiet_looks < _QUIET_LOOKS and time.monotonic() < deadline:
            time.sleep(0.2)
            is_busy = any(word in self.text() for word in _BUSY_WORDS)
            quiet_looks = 0 if is_busy else quiet_looks + 1
        return self

    def save(self, path: Path):
        save_picture(self._call("capture-pane", "-p", "-e", "-N"), *self.size, path)
        return self
