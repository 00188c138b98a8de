"""Made-up admissions as they were known each week. Run alone, it writes the gallery's example."""

import csv
import datetime
from pathlib import Path

import numpy as np

FIRST_WEEK = datetime.date(2030, 9, 7)  # a Saturday that has yet to come
_SHARES_IN = 0.95, 0.99  # of the last week's count, and of the one before
_STEPS = 10  # in a day
_NAMES = "North", "East", "South", "West"


def weekly_admissions(rng: np.random.RandomState, people: int, weeks: int) -> np.ndarray:
    """SEIR by Euler's method, with a β that wanders and that falls after New Year."""
    beta, share = np.exp(rng.normal([-0.51, -5.8], [0.05, 0.25]))
    knots = [0.0]
    for _ in range(weeks):
        knots.append(0.6 * knots[-1] + 0.06 * rng.standard_normal())
    susceptible, exposed, infectious = 1.0, 0.0, np.exp(rng.normal(-10.0, 0.5))
    onsets = np.zeros(weeks)
    for step in range(7 * _STEPS * weeks):
        day = FIRST_WEEK + datetime.timedelta(step // _STEPS - 6)
        factor = np.exp(np.interp(step / (7 * _STEPS), range(weeks + 1), knots))
        factor *= 0.85 if day.month == 1 and day.day < 13 else 1
        infected = beta * factor * susceptible * infectious / _STEPS
        fallen_ill = exposed / 1.5 / _STEPS
        susceptible -= infected
        exposed += infected - fallen_ill
        infectious += fallen_ill - infectious / 2 / _STEPS
        onsets[step // (7 * _STEPS)] += fallen_ill
    return rng.poisson(rng.gamma(80, share * people * onsets / 80))


def write_season(folder: Path, places: int, dates: range, weeks: int = 34) -> None:
    """`dates` are the weeks, from 0, at whose ends the rows were known."""
    rng = np.random.RandomState(1)
    names = [_NAMES[at] if places <= len(_NAMES) else f"Place {at}" for at in range(places)]
    sizes = {name: int(round(np.exp(rng.normal(15.2, 0.6)), -4)) for name in names}
    days = [(FIRST_WEEK + datetime.timedelta(weeks=week)).isoformat() for week in range(weeks)]
    rows = []
    for name, people in sizes.items():
        counts = weekly_admissions(rng, people, weeks)
        known = [counts, rng.binomial(counts, _SHARES_IN[1])]
        known.append(rng.binomial(known[1], _SHARES_IN[0] / _SHARES_IN[1]))
        for last in dates:
            own = (known[max(2 - last + week, 0)][week] for week in range(last + 1))
            rows += [(days[last], day, name, count) for day, count in zip(days, own, strict=False)]
    tables = {
        "admissions.csv": [("as_of", "date", "location", "value"), *sorted(rows)],
        "places.csv": [("location", "population"), *sizes.items()],
    }
    for name, table in tables.items():
        with (folder / name).open("w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(table)


if __name__ == "__main__":
    write_season(Path(__file__).parents[2] / "epitui" / "examples" / "flu", 4, range(9, 34, 2))
