"""The arrays of a config's equations, and the room that a thread solves them in."""

import math
import threading
from typing import Literal

import numpy as np

from epitui import limits
from epitui.arrays import Floats, Ints
from epitui.config.compartments import CompartmentConfig
from epitui.engine.compartments.events import ageing_of
from epitui.engine.compartments.ode import rows
from epitui.engine.compartments.ode.equations import Structure
from epitui.engine.compartments.ode.generated import code_of
from epitui.engine.compartments.ode.implicit import Matrices
from epitui.engine.compartments.ode.places import arcs_of, places_of
from epitui.engine.compartments.ode.polynomials import TERMS
from epitui.engine.compartments.ode.recording import Tallies
from epitui.engine.compartments.ode.state import LANES, RUN, Stages
from epitui.engine.compartments.ode.system import System
from epitui.engine.compartments.ode.tableaus import POWERS, STATE
from epitui.engine.jit.simd import QUAD, WIDTH
from epitui.models.compartments import shape_of
from epitui.populations.strata import Strata

_SETTLED = 0.01  # of the tolerance, for Newton's method
_MOST_KEPT = 4096  # numbers in a state
Room = tuple[System, Stages, Matrices, Tallies]


def _aligned(*sizes: int) -> list[Floats]:
    """Zeros that begin on a cache line, so that no vector straddles more lines than it must."""
    room = np.zeros(sum(sizes) + 8)
    first = -room.ctypes.data % 64 // 8
    return [room[first : (first := first + size)] for size in sizes]


def _in_vectors(count: int) -> int:
    return -(-count // WIDTH) * WIDTH


class SystemSetup:
    """`parts` has each stratum's, where they are tallied apart."""

    def __init__(
        self,
        config: CompartmentConfig,
        strata: Strata,
        parts: Ints | None,
        counts_moves: bool,
    ) -> None:
        self._travel = travel = strata.commutes if config.commutes else strata.moves
        self.places = places = places_of(travel, strata.groups)
        self._kept = threading.local()
        self._tolerance = config.tolerance
        grouping = strata.grouping
        layers = grouping.layers if grouping else {}
        kind: Literal["commuting", "moving"] = "commuting" if config.commutes else "moving"
        self.structure = Structure(
            shape=shape_of(config.formulas),
            layers=tuple(layers),
            has_groups=strata.groups > 1,
            has_patches=len(strata.sizes) > 1,
            ageing="yearly" if config.ages_yearly else "rate" if strata.ageing else "none",
            has_newborn=bool(grouping and grouping.newborn is not None),
            travel=kind if len(travel.arc_rates) else "none",
            quarantine=config.quarantine.rule,
            has_events=bool(config.all_events),
            has_steps=config.method != "ode",
            counts_moves=counts_moves,
            period=QUAD if places.sets == 1 else WIDTH,
        )
        self.compartments = len(self.structure.shape.names)
        self._ageing = ageing_of(config, strata)[config.ages_yearly]
        self.rows = self.compartments + len(self.structure.counted)
        operators = [np.ones((strata.groups,) * 2), *layers.values()]
        both_ways = np.array([each for matrix in operators for each in (matrix.T, matrix)], float)
        self._matrices = np.zeros((*both_ways.shape[:2], _in_vectors(strata.groups)))
        self._matrices[..., : strata.groups] = both_ways
        patches, groups = np.divmod(places.strata, strata.groups)
        self.first_work = np.zeros((rows.CHOSEN, places.stride))
        at = np.arange(0, WIDTH, places.span)[:, None] + np.arange(len(patches))
        self.first_work[rows.OPEN] = self.first_work[rows.PLACE, at] = 1
        self.first_work[rows.LEAVING, at] = travel.leaving_rates[patches]
        self.first_work[rows.NEWBORN, at] = groups == (grouping and grouping.newborn)
        self.first_work[rows.FIRST_OF_PATCH, at] = groups == 0
        self.first_work[rows.FIRST_OF_SET, at[:, 0]] = 1
        self.parts = np.zeros(0, np.int64) if parts is None else parts[places.strata]
        self.columns = self.rows * (2 + int(self.parts.max(initial=-1)))
        period = math.lcm(WIDTH, strata.groups if len(self.parts) else 1)
        repeats = np.array_equal(self.parts[period:], self.parts[:-period])
        self._bins = min(period, places.stride) if repeats else places.stride
        equations = self.compartments * len(patches)
        self.can_be_implicit = config.method == "ode" and equations <= limits.IMPLICIT_EQUATIONS
        unknowns = np.arange(len(patches) * self.can_be_implicit)[:, None]
        self._unknowns = (unknowns + places.stride * np.arange(self.compartments)).ravel()

    def room(self, sets: int, is_backward: bool) -> Room:
        """A thread keeps a small one, which takes longer to make than to solve in."""
        kind = min(sets, self.places.sets), is_backward
        if self.rows * self.places.stride > _MOST_KEPT:
            return self._new_room(*kind)
        kept: dict[object, Room] = vars(self._kept)  # type: ignore[assignment]
        return kept.get(kind) or kept.setdefault(kind, self._new_room(*kind))

    def _new_room(self, members: int, is_backward: bool) -> Room:
        structure, places = self.structure, self.places
        code = code_of(structure, is_backward)
        length = self.rows * places.stride
        # Terms a whole number of pages apart would all compete for the same sets of the cache.
        spacing = length if length < 512 else -(-length // 512) * 512 + 40
        terms = POWERS + TERMS * (is_backward or structure.sides > 0)
        binned = self.rows * self._bins
        sizes = (
            *(code.work_rows * places.stride + WIDTH, code.shared_rows * WIDTH),
            *((places.stride + QUAD) * QUAD, LANES * WIDTH, terms * spacing, *[length] * 3),
            *((STATE + 1) * binned * (self._bins < places.stride), TERMS * binned),
            *((self.rows + 2) * TERMS * WIDTH, TERMS * _in_vectors(self.columns), self.columns),
            self.compartments * WIDTH,
        )
        work, shared, quads, lanes, all_terms, *others = _aligned(*sizes)
        trial, between, weights, by_term, by_bin, totals, table, last_row, highs = others
        work[: self.first_work.size] = self.first_work.ravel()
        in_use = -(-((members - 1) * places.span + len(places.strata)) // QUAD) * QUAD
        needs_both = is_backward or structure.has_quarantine or structure.travel == "commuting"
        system = System(
            code,
            places,
            arcs_of(self._travel, places.groups, False),
            arcs_of(self._travel, places.groups, needs_both),
            self._matrices,
            self._ageing,
            self.compartments,
            self.rows,
            in_use,
            min(in_use, structure.period),
            work,
            shared,
            quads,
        )
        stages = Stages(
            np.zeros(members, RUN),
            structure.shape.infected,
            structure.shape.is_plain,
            lanes.reshape(LANES, WIDTH),
            all_terms.reshape(terms, spacing),
            trial,
            between,
            weights,
        )
        size = len(self._unknowns)
        matrices = Matrices(
            self._unknowns,
            np.empty((members, size, size)),
            np.empty((members, size), np.int64),
            np.empty(max(size, WIDTH)),
            size * max(_SETTLED * self._tolerance, 1e-14) ** 2,
        )
        tallies = Tallies(
            self.parts[: self._bins],
            self._bins,
            by_term.reshape(STATE + 1, -1),
            by_bin,
            totals,
            table.reshape(TERMS, -1),
            last_row,
            highs,
        )
        return system, stages, matrices, tallies
