"""Random keys, typed values, clicks and resizes, in sittings that each have a seed."""

import asyncio
import gc
import json
import os
import random
import sys
import threading
import traceback
from collections.abc import Iterator
from multiprocessing.connection import wait
from pathlib import Path

from textual.widgets import Input

from endurance.forking import forked, warm_all
from epitui.cli.examples import EXAMPLES
from epitui.config.dotted import set_values
from epitui.config.families import model_names
from epitui.config.gallery import gallery_config
from epitui.config.scenarios import scenario_configs
from epitui.errors import InputError
from epitui.runs.resources import default_threads
from epitui.ui import key_queue
from epitui.ui.commands import COMMANDS
from epitui.ui.modals.picker import FileModal
from tests.backtests.examples import flu
from tests.fitting.examples import IN_BED, WAVES, fit, school, waves
from tests.ui.driving import User, opened

_SITTING = 500
_PATIENCE_SECONDS = 600
_KEY_PATIENCE_SECONDS = 0.2  # keys then also meet runs and charts that are under way
_COMMANDS = sorted({command.key for command in COMMANDS if command.key} - {"q"})
_KEYLESS = [command.description[:12] for command in COMMANDS if not command.key]
_MOVES = ["up", "down", "down", "left", "right", "enter", "enter", "escape", "tab", "home", "end"]
_MOVES += ["pageup", "pagedown", "delete", "backspace", "shift+left", "shift+right", "ctrl+s"]
_VALUES = ["0", "1", "2", "7", "30", "0.5", "-1", "1e-300", "1e308", "nan", "1-", "", "[b]é😀"]
_VALUES += ["I", "S -> V: 0.1", "2020-03-01", "ode", "gillespie", "measles", "lockdown", "out"]
_VALUES += [
    "report",
    "How it is read",
    "peak",
    "averted",
    "Rt",
    "single",
    "hospital",
    "people",
    "sis",
]
_VALUES += ["trigger", "between a time", "H > 50", "I < cap", "Erlang", "aging", "stages: E = 2"]
_VALUES += ["drift", "Delay", "Weekdays", "Backfill", "Tested", "Knots", "laplace", "waves.csv"]
_VALUES += ["backtest", "For each", "Known on", "Fit until", "location", "5 to 9 every 2", "flu"]
_VALUES += ["cases.csv", "routes.csv", "towns.csv", "ages.csv", "contacts.csv", *model_names()]
_FILES = {
    "cases.csv": "date,cases\n" + "".join(f"2020-03-{d:02},{n}\n" for d, n in enumerate(IN_BED, 1)),
    "waves.csv": "date,cases\n" + "".join(map("{},{}\n".format, *WAVES.table.values())),
    "ages.csv": "age,people\n0-19,300\n20-64,500\n65+,200\n",
    "contacts.csv": ",0-19,20-64,65+\n0-19,8,3,1\n20-64,2,7,1\n65+,1,2,3\n",
    "routes.csv": (EXAMPLES / "network" / "routes.csv").read_text(),
    "towns.csv": (EXAMPLES / "network" / "towns.csv").read_text(),
}
_FEW = {"replicates": 30, "population": {"patches": 30}}
_OPENINGS = [
    _FEW | {"model": "shir"},
    _FEW | {"model": "seir", "method": "ode", "sweep": {"parameters.beta": [0.2, 0.5, 1]}},
    _FEW | {"model": "individuals"},
    {"model": "sihrd", "replicates": 10},
    {"model": "lattice", "replicates": 30, "population": {"side": 21}},
    json.loads((EXAMPLES / "gallery" / "ages.json").read_text()),
    school(),
    flu(),
    waves({"stop.max_time": 140}),
    {"model": "sirs", "replicates": 10, "population": {"kind": "lattice", "side": 21}},
    {"model": "seir", "replicates": 30, "population": {"patches": 30, "nodes": "people"}},
    set_values(
        scenario_configs(gallery_config("circuit-breaker"))["lockdown"].to_dict(),
        {
            "groups.ageing": 365,
            "inputs.mobility": {"table": {"day": [0, 50], "value": [1, 0.8]}, "outside": "hold"},
            "schedule.0.factor": "mobility",
            "events": [{"when": "H > 100", "from": "S", "to": "R", "share": 0.1}],
            "stop.max_time": 200,
        },
    ),
]


async def _press(user: User, key: str) -> None:
    """Never out of the sitting's own folder, where a key might write or delete a file."""
    if key == "/" and isinstance(user.app.focused, Input):
        key = "-"
    if isinstance(user.dialog, FileModal) and ".." in user.dialog.line.value:
        key = "escape"
    if key == "q" and not isinstance(user.app.focused, Input):
        key = "u"
    await user.press(key)


async def _act(user: User, rng: random.Random) -> int:
    """Returns how many keys, clicks or resizes that was."""
    draw = rng.random()
    if draw < 0.02:
        await user.pilot.resize_terminal(rng.randint(20, 200), rng.randint(5, 60))
    elif draw < 0.04 and not user.dialog:
        await user.pilot.click(offset=tuple(map(rng.randrange, user.app.size)))
    elif draw < 0.12:
        keys = [rng.choice(["enter", "enter", ":", "o"]), *rng.choice(_VALUES), "enter"]
        for key in keys:
            await _press(user, key)
        return len(keys)
    elif draw < 0.13 and not user.dialog:  # only the palette has these
        keys = [":", *rng.choice(_KEYLESS), "enter", "enter"]
        for key in keys:
            await _press(user, key)
        return len(keys)
    elif user.dialog and draw < 0.3:
        await _press(user, "escape")
    else:
        await _press(user, rng.choice(_COMMANDS if draw < 0.65 else _MOVES))
    return 1


async def _decline_to_quit() -> None:
    print("Asked to quit; going on.", flush=True)


async def _sit(seed: int, count: int) -> None:
    rng = random.Random(seed)
    size = rng.choice([(80, 24), (140, 45)])
    async with opened(_OPENINGS[seed % len(_OPENINGS)], size, threads=1) as user:
        user.app.action_quit = _decline_to_quit  # a click or the palette may ask to
        while count > 0:
            count -= await _act(user, rng)
            if not user.app.is_running:
                raise RuntimeError("the app ended")
            for error in (user.workspace.active.failure, *user.app.faults):
                if error and not isinstance(error, InputError):
                    raise error


def _sitting(folder: Path, seed: int, count: int) -> None:
    def fail(*_: object) -> None:
        traceback.print_exc()
        os._exit(1)

    (folder / "work").mkdir(parents=True)
    os.chdir(folder / "work")
    os.environ |= {"EPITUI_HOME": str(folder / "home"), "PATH": ""}  # and so no Slurm
    for name, text in _FILES.items():
        Path(name).write_text(text)
    gc.freeze()  # as the app does when it owns the process
    sys.setswitchinterval(0.0005)
    key_queue.PATIENCE_SECONDS = _KEY_PATIENCE_SECONDS
    threading.excepthook = fail
    loop = asyncio.new_event_loop()
    try:
        loop.run_until_complete(_sit(seed, count))
    except BaseException:
        fail()
    sys.stdout.flush()
    os._exit(0)  # a large run may still be under way


def faults(folder: Path, count: int, seed: int) -> Iterator[str]:
    warm_all()
    fit()
    sizes = [min(_SITTING, count - done) for done in range(0, count, _SITTING)]
    waiting = list(enumerate(sizes, seed))
    running = {}
    while waiting or running:
        while waiting and len(running) < default_threads().count:
            number, size = waiting.pop(0)
            running[forked(_sitting, folder / str(number), number, size)] = number
        ended = wait([process.sentinel for process in running], _PATIENCE_SECONDS)
        for process in [each for each in running if each.sentinel in ended or not ended]:
            if not ended:
                process.kill()
            process.join()
            number = running.pop(process)
            print(f"Sitting {number}: exit status {process.exitcode}", flush=True)
            if process.exitcode:
                yield f"in the sitting of --seed {number} --count {_SITTING}"
