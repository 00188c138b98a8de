"""basis.json: the populations and the derived values that a run's points were computed on.

With it, a release that reads the inputs or derives a value in another way can tell, and can still
open the run with its own numbers.
"""

import itertools
import json
import math
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from epitui.config.storage import input_paths
from epitui.engine.protocol import Engine
from epitui.engine.stored import Basis, Places, values_of
from epitui.errors import InputError
from epitui.files import write_once
from epitui.runs.plan import Plan
from epitui.store.ownership import BASIS

_ROUNDING = 1e-9


def bases_of(plan: Plan) -> list[Basis]:
    """One for each point."""
    reads_files = bool(input_paths(plan.config))
    places: dict[object, Places | None] = {}
    bases = []
    for point, count in plan.typical_points:
        engine = point.typical
        # Points that share their population and their grouping share these objects.
        key = engine.population, id(engine.contacts) if engine.contacts else None
        if key not in places:
            places[key] = Places.of(engine) if reads_files else None
        # An engine that stands for all has the values of only one point.
        bases += [Basis(places[key], {} if point.varying else values_of(engine))] * count
    return bases


def write_basis(folder: Path, run: str, plan: Plan) -> None:
    """Once. Neighbouring points that are alike share an entry."""
    if os.path.lexists(folder / BASIS):
        return
    bases = bases_of(plan)
    places = list(dict.fromkeys(basis.places for basis in bases))
    numbers = {each: number for number, each in enumerate(places)}
    points = [
        {"count": len(list(alike)), "places": numbers[basis.places], "values": basis.values}
        for basis, alike in itertools.groupby(bases)
    ]
    data = {"run": run, "places": [each and vars(each) for each in places], "points": points}
    write_once(folder / BASIS, json.dumps(data) + "\n")


def read_basis(folder: Path, run: str) -> list[Basis]:
    """One for each point; none if the file is missing, damaged or another run's."""
    try:
        data = json.loads((folder / BASIS).read_bytes())
        places = [each and Places(**each) for each in data["places"]]
        return [
            basis
            for entry in (data["points"] if data["run"] == run else ())
            for basis in [Basis(places[entry["places"]], entry["values"])] * entry["count"]
        ]
    except (OSError, ValueError, LookupError, TypeError):
        return []


def difference(stored: Sequence[Basis], plan: Plan) -> str:
    """How the plan's points would differ from the stored ones, if they would."""
    pairs = list(zip(stored, bases_of(plan), strict=False))
    for then, now in dict.fromkeys((then.places, now.places) for then, now in pairs):
        if then and now and (found := _other_places(then, now)):
            return found
    for old, new in pairs:
        for key in sorted(old.values.keys() & new.values.keys()):
            if not math.isclose(old.values[key], new.values[key], rel_tol=1e-6):
                return f"its {key} was {old.values[key]:.6g}, and would be {new.values[key]:.6g}"
    return ""


def still_has(engine: Engine, places: Places) -> bool:
    """Whether its files are read as they were."""
    try:
        now = Places.of(engine)
    except InputError:
        return False
    return now is None or not _other_places(places, now)


def _other_places(then: Places, now: Places) -> str:
    if not _agree(then.people, now.people):
        return f"its files were read as {then.people:,.0f} people, and now as {now.people:,.0f}"
    labels = itertools.zip_longest(then.labels, now.labels)
    is_same = {
        "labels": all(old == new for old, new in labels if old),
        "sizes": not then.sizes or _agree(then.sizes, now.sizes),
        "links": then.links in ("", now.links)
        and (not then.degrees or _agree(then.degrees, now.degrees)),
        "groups": not then.groups
        or (
            list(then.groups) == list(now.groups)
            and _agree(list(then.groups.values()), list(now.groups.values()))
        ),
        "contacts": not then.contacts
        or _agree(list(then.contacts.values()), list(now.contacts.values())),
    }
    changed = [name for name, holds in is_same.items() if not holds]
    return f"its files are now read with other {' and '.join(changed)}" if changed else ""


def _agree(then: float | Sequence[object], now: float | Sequence[object]) -> bool:
    old, new = np.array(then, float), np.array(now, float)
    return old.shape == new.shape and np.allclose(old, new, rtol=_ROUNDING, atol=0)
