"""The engines. Importing this does not import numba."""

from epitui.config.schema import Config
from epitui.engine.compartments.gillespie.engine import GillespieEngine, MixedGillespieEngine
from epitui.engine.compartments.monte_carlo.engine import (
    GeneralStepEngine,
    MixedStepEngine,
    MonteCarloEngine,
)
from epitui.engine.compartments.ode.engine import OdeEngine
from epitui.engine.individuals.engine import IndividualsEngine
from epitui.engine.lattice.engine import LatticeEngine
from epitui.engine.people.engine import PeopleEngine
from epitui.engine.protocol import Engine
from epitui.engine.uncertain.engine import drawn_type
from epitui.outputs.tables import Table

# A config gets the first that takes it.
ENGINES: list[type[Engine]] = [
    MonteCarloEngine,
    OdeEngine,
    LatticeEngine,
    GeneralStepEngine,
    GillespieEngine,
    MixedStepEngine,
    MixedGillespieEngine,
    IndividualsEngine,
    PeopleEngine,
]


def engine_type(config: Config) -> type[Engine]:
    for engine in ENGINES:
        if engine.takes(config):
            return drawn_type(engine) if config.is_drawn else engine
    raise LookupError(f"no engine runs {config.family} by {config.method}")


def engine_for(config: Config) -> Engine:
    return engine_type(config)(config)


def all_tables() -> dict[str, Table]:
    return {table.name: table for engine in ENGINES for table in engine.tables}
