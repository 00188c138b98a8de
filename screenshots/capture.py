"""python -m screenshots.capture: remakes the pictures here, from the real app in tmux."""

import time
from pathlib import Path

from screenshots.tmux import Tmux

FOLDER = Path(__file__).parent
ROOMY = 120, 36
COLOURFUL = {"COLORTERM": "truecolor"}


def paused_at(app: Tmux, tenths: int) -> Tmux:
    app.press("3").wait_for("playing").press("Space", *"<" * 12, *">" * tenths)
    time.sleep(1)
    return app


def main() -> None:
    with Tmux(**COLOURFUL) as app:
        app.settle().save(FOLDER / "start.png")
    with Tmux("", (140, 45), **COLOURFUL) as app:
        app.settle().press(":", "lockdown", "Enter").settle()
        app.press(":", "travel ban", "Enter").settle()
        time.sleep(15)  # the map plays to its end, and rests at the peak
        app.save(FOLDER / "compare.png")
    with Tmux("kudo-4a", ROOMY, **COLOURFUL) as app:
        app.wait_for("done").settle().save(FOLDER / "jump.png")
    with Tmux("kudo-1", ROOMY, **COLOURFUL) as app:
        app.settle().press("Tab", *["Left"] * 6).settle().save(FOLDER / "surface.png")
    with Tmux("", ROOMY, **COLOURFUL) as app:
        app.press("Home", "Enter", "lattice", "Enter").settle()
        paused_at(app, 3).save(FOLDER / "lattice.png")
    with Tmux("sirs-waves", ROOMY, **COLOURFUL) as app:
        paused_at(app.settle(), 2).save(FOLDER / "waves.png")
    with Tmux("book-3", ROOMY, **COLOURFUL) as app:
        app.press(*["Down"] * 5, "Right").settle()
        paused_at(app, 3).save(FOLDER / "cities.png")
    with Tmux("school-1978", ROOMY, **COLOURFUL) as app:
        app.settle().press("F").wait_for("Posterior means").wait_for("done").settle().save(
            FOLDER / "fit.png"
        )
    with Tmux("flu-admissions", ROOMY, **COLOURFUL) as app:
        app.settle().press("F").wait_for("4 places at").wait_for("done").settle()
        app.save(FOLDER / "backtest.png")
    with Tmux("beyond-immunisation", ROOMY, **COLOURFUL) as app:
        app.settle().save(FOLDER / "immunisation.png")
    with Tmux("--ascii", TERM="screen") as app:
        app.settle().press("v").settle().save(FOLDER / "ascii.png")


if __name__ == "__main__":
    main()
