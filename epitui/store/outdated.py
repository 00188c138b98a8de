"""The plan of a stored run that this release would compute differently."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from epitui.config.scenarios import scenario_configs
from epitui.config.schema import Config
from epitui.config.sweep import sweep_axes, sweep_points
from epitui.engine.registry import engine_for
from epitui.engine.stored import Basis, Places, stored_engine
from epitui.runs.plan import Plan
from epitui.runs.points import Point
from epitui.store.basis import still_has


def outdated_plan(
    config: Config, bases: Sequence[Basis], notice: str, check: Callable[[], None]
) -> Plan:
    """`bases` has one for each point."""
    parts = {}
    for name, own in scenario_configs(config).items():
        parts[name] = _StoredPlan(own, bases, notice, check)
        bases = bases[len(parts[name].points) :]
    return Plan(config, parts=parts) if config.scenarios else parts[""]


class _StoredPlan(Plan):
    """Of one scenario. Unlike a Plan, it checks nothing."""

    def __init__(
        self, config: Config, bases: Sequence[Basis], notice: str, check: Callable[[], None]
    ) -> None:
        self.config = config
        self.axes = sweep_axes(config)
        self.parts = {}
        points: list[Point] = []
        self.points = points
        combinations = list(sweep_points(config))
        is_readable: dict[Places, bool] = {}
        for number, (values, own) in enumerate(combinations):
            check()
            basis = bases[number]
            if basis.places and basis.places not in is_readable:
                is_readable[basis.places] = still_has(engine_for(own), basis.places)
            if basis.places and is_readable[basis.places]:
                basis = replace(basis, places=None)
            engine = stored_engine(own, basis, notice)
            points.append(Point.of(number, values, engine, len(combinations)))
