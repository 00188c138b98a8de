"""A model's equations as a graph: who is infected, who travels, what events do, which patch closes.

This is the one statement of them in real numbers. `generated` compiles it, and its derivatives.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import count, filterfalse
from typing import Literal, NamedTuple

import numpy as np

from epitui.arrays import Mask
from epitui.engine.compartments.events import BY_COUNT
from epitui.engine.compartments.ode import rows
from epitui.engine.jit.codegen import CELL, RESULT, SHARED, WORK, Cell
from epitui.language.derivatives import pull_back
from epitui.language.formulas import Level
from epitui.language.graph import Graph, Operand, Term, apply, finite, linear, where
from epitui.language.operations import ON_TERMS
from epitui.models.compartments import ROUNDING, Shape

TIME_AWAY = "population.time_away"
THRESHOLD = "quarantine.threshold"
Constant = int | str  # a node of the formulas, a parameter's name, or a dotted key
Results = Mapping[Cell, Operand]


class Structure(NamedTuple):
    """All that the code depends on."""

    shape: Shape
    layers: tuple[str, ...]  # of contacts; one without a name has no weight
    has_groups: bool  # more than one
    has_patches: bool
    has_newborn: bool  # all births enter one group
    ageing: Literal["none", "rate", "yearly"]
    travel: Literal["none", "moving", "commuting"]
    quarantine: str
    has_events: bool
    has_steps: bool  # of a fixed length
    counts_moves: bool  # each by itself, in place of the named ones
    period: int  # see `Pass`

    @property
    def counted(self) -> Mask:
        """Count × move. A state has a row for each compartment, and then one for each count."""
        counted = self.shape.counted
        each = np.eye(counted.shape[1], dtype=bool)
        return np.vstack([counted[:1], each]) if self.counts_moves else counted

    @property
    def constants(self) -> tuple[list[Constant], list[Constant]]:
        """Those that all groups share, and those that have a value for each."""
        formulas = self.shape.formulas
        names = [*filter(None, self.layers), *["w"] * (self.travel != "none")]
        names = [name for name in names if name not in formulas.drivers]
        names += [TIME_AWAY] * (self.travel == "commuting") + [THRESHOLD] * self.has_quarantine
        by_group: list[Constant] = [at for at in formulas.constants if formulas.levels[at]]
        by_group += [name for name in names if name in formulas.by_group]
        shared: list[Constant] = [*formulas.constants, *names]
        return list(filterfalse(set(by_group).__contains__, shared)), by_group

    @property
    def has_quarantine(self) -> bool:
        return self.quarantine != "none"

    @property
    def crossed(self) -> list[int]:
        """The nodes that jump with the state or a group's value, if steps are to end there."""
        formulas = self.shape.formulas
        switches = () if self.has_steps else formulas.switches
        return [at for at in switches if formulas.levels[at] > Level.TIME]

    @property
    def sides(self) -> int:
        """Births may compare the whole patch's people too, and conditions have two scopes."""
        formulas = self.shape.formulas
        in_conditions = 0 if self.has_steps else 2 * len(formulas.jumps_in(formulas.conditions))
        return len(self.crossed) * (1 + self.has_newborn) + in_conditions

    @property
    def signals(self) -> int:
        """Their rows."""
        formulas = self.shape.formulas
        own = len(formulas.signals) + len(formulas.inputs)
        return own and rows.FIRST_INPUT + own

    @property
    def first_condition(self) -> int:
        return rows.FIRST_WORK + 2 * len(self.constants[1])

    @property
    def first_side(self) -> int:
        return self.first_condition + len(self.shape.formulas.conditions)


class Comparison(NamedTuple):
    """Or a `floor`."""

    value: Term
    side: Cell  # the value that the rates keep to within a step
    deciding: Term  # this is the same wherever it jumps
    distance: Term
    size: Term  # of what is compared
    is_watched: Term  # in this place


class Equations:
    """`people` are the cells that hold the compartments."""

    def __init__(self, structure: Structure, people: Sequence[Cell]) -> None:
        self.structure = structure
        self.shape = structure.shape
        self.graph = Graph()
        self.people = [self.cell(*each) for each in people]
        # A stage within a step may dip below zero, where a root or a power has no value.
        self._present = [apply("max", each, 0) for each in self.people]
        self._size = sum(self._present[1:], self._present[0])
        self._is_open = self.cell(WORK, rows.OPEN) if structure.has_quarantine else 1.0
        shared, by_group = structure.constants
        self.constants = {
            each: self.cell(array, first + place)
            for array, first, own in (
                (SHARED, rows.FIRST_SHARED, shared),
                (WORK, rows.FIRST_WORK, by_group),
            )
            for place, each in enumerate(own)
        }
        self._comparisons: dict[tuple[Term, Term], Comparison] = {}

    def cell(self, array: int, row: int) -> Term:
        return self.graph.leaf(CELL, Cell(array, row))

    @cached_property
    def _signals(self) -> dict[int, Term]:
        """By node."""
        structure = self.structure
        formulas = self.shape.formulas
        first = structure.first_side + structure.sides
        start, end = (self.cell(WORK, first + row) for row in (rows.PIECE_START, rows.PIECE_END))
        since = apply("min", self.cell(SHARED, rows.TIME), end) - start
        cells = (self.cell(WORK, row) for row in count(first + rows.FIRST_INPUT))
        found = {}
        for name, at in formulas.signals.items():
            found[at] = next(cells)
            slope = next(cells) if name in formulas.inputs else 0
            found[at] += since * slope if name in formulas.steering.linear else 0
        return found

    def _values(
        self,
        wanted: Sequence[int],
        people: Sequence[Term],
        time: int = rows.TIME,
        given: Mapping[int, Term] = {},
    ) -> dict[int, Term]:
        """Nodes of the formulas. `time` is a shared row."""
        inputs = [*people, sum(people[1:], people[0]), self.cell(SHARED, time)]
        constants = {at: term for at, term in self.constants.items() if isinstance(at, int)}
        known = {**dict(enumerate(inputs)), **constants, **self._signals, **given}
        return self.shape.formulas.values(wanted, known, ON_TERMS)

    def _driver(self, name: str) -> Operand:
        """w, or a layer's weight."""
        at = self.shape.formulas.drivers.get(name)
        return self.constants.get(name, 1) if at is None else self._values([at], self.people)[at]

    def _side_of(
        self, at: int, value: Term, unclamped: Mapping[int, Term], is_watched: Term
    ) -> Term:
        """That which a comparison keeps to within a step."""
        cell = Cell(WORK, self.structure.first_side + len(self._comparisons))
        side = self.cell(*cell)
        left, *right = (unclamped[each] for each in self.shape.formulas.nodes[at].operands)
        deciding = left - sum(right)
        distance = deciding if right else apply("min", left - side, side + 1 - left)
        # However it is written, as I > 2000 or as I - 2000 > 0, the people give it a scale.
        people = [unclamped[each] for each in range(self.shape.formulas.size + 1)]
        size = apply("abs", left)
        for each, slope in zip(people, pull_back([(deciding, 1)], people), strict=True):
            size = apply("max", size, apply("abs", each * slope)) if slope != 0 else size
        new = Comparison(value, cell, deciding, apply("abs", distance), size, is_watched)
        return self.cell(*self._comparisons.setdefault((value, is_watched), new).side)

    def _on_sides(self, wanted: Sequence[int], of_patch: bool = False) -> dict[int, Term]:
        """As `_values`, with each comparison of the state on the side that is kept."""
        present, people = (
            list(map(self._of_patch, each)) if of_patch else each
            for each in (self._present, self.people)
        )
        values = self._values(wanted, present)
        crossed = [at for at in self.structure.crossed if at in values]
        unclamped = self._values(crossed, people)  # S still has a slope where `S > 0` ends
        is_sliding = self.cell(SHARED, rows.IS_SLIDING)
        is_watched = where(is_sliding, 0, self.cell(WORK, rows.PLACE))
        kept = {
            at: where(is_sliding, values[at], self._side_of(at, values[at], unclamped, is_watched))
            for at in crossed
        }
        return self._values(wanted, present, given=kept) if kept else values

    @cached_property
    def conditions(self) -> Results:
        """Each holds in the first place of its patch, or of its set."""
        structure = self.structure
        formulas = self.shape.formulas
        found: dict[Cell, Operand] = {}
        for place, at in enumerate(formulas.conditions):
            is_by_patch = formulas.steering.triggers[place // 2].is_by_patch
            total = self._of_patch if is_by_patch else self._of_set
            people = list(map(total, self.people))
            given = {formulas.size: total(sum(self.people[1:], self.people[0]))}
            values = self._values([at], people, given=given)
            is_watched = self.cell(WORK, rows.FIRST_OF_PATCH if is_by_patch else rows.FIRST_OF_SET)
            for jump in () if structure.has_steps else formulas.jumps_in([at]):
                given[jump] = self._side_of(jump, values[jump], values, is_watched)
            cell = Cell(WORK, structure.first_condition + place)
            found[cell] = self._values([at], people, given=given)[at]
        return found

    def _of_set(self, term: Term) -> Term:
        return linear(rows.SET_TOTAL, term) if self.structure.has_patches else self._of_patch(term)

    def _of_patch(self, term: Term) -> Term:
        """Summed over the groups."""
        return linear(rows.PATCH_TOTAL, term) if self.structure.has_groups else term

    @cached_property
    def _slots(self) -> list[Term]:
        """Each move's rate or flow, and then each compartment's weight."""
        formulas = self.shape.formulas
        nodes = formulas.rates + formulas.weights
        values = self._on_sides(nodes)
        slots = [values[at] for at in nodes]
        for place, move in enumerate(formulas.table.moves):
            if move.is_birth and self.structure.has_newborn:
                slots[place] = where(self.cell(WORK, rows.NEWBORN), self._births(nodes[place]), 0)
        return slots

    def _births(self, flow: int) -> Term:
        """Of the whole patch."""
        if self.shape.formulas.is_summed(flow):
            own = self._on_sides([flow])[flow]
            return self._of_patch(where(self._size, own, finite(own)))
        return self._on_sides([flow], of_patch=True)[flow]

    def _usable(self, slot: int, present: Term) -> Term:
        """Where there is nobody, a share of them is nothing."""
        value = self._slots[slot]
        is_constant = self.graph.nodes[value.at].operation == CELL
        return value if is_constant else where(present, value, finite(value))

    def _exchanged(self, direction: int, term: Operand) -> Operand:
        """Along the commutes, who is at each place; against them, the mean over one's places."""
        if self.structure.travel != "commuting" or not isinstance(term, Term):
            return term
        away = self._driver("w") * self.constants[TIME_AWAY]
        at_home = apply("max", 1 - away * self.cell(WORK, rows.LEAVING), 0)
        if direction == rows.ALONG and self._is_travel_steered:
            return at_home * term + self._along(away * term)
        return at_home * term + away * self._is_open * linear(direction, term * self._is_open)

    @property
    def _is_travel_steered(self) -> bool:
        """Then w may differ from home to home."""
        return "w" in self.shape.formulas.drivers

    def _along(self, term: Term) -> Term:
        """What arrives by the open arcs."""
        return linear(rows.ALONG, term * self._is_open) * self._is_open

    def _at_places(self, by_compartment: Mapping[int, Term]) -> Operand:
        travels = self.shape.travels
        staying = sum(each for at, each in by_compartment.items() if not travels[at])
        travelling = sum(each for at, each in by_compartment.items() if travels[at])
        return staying + self._exchanged(rows.ALONG, travelling)

    @cached_property
    def _force(self) -> Term:
        """The infectious share, times the contacts, that a person meets at each place."""
        shape = self.shape
        is_mixed = self.structure.layers or self.structure.travel == "commuting"
        is_clamped = is_mixed or shape.varies[shape.by_contact].any()
        people = self._present if is_clamped else self.people
        infectious = {
            at: self._usable(len(shape.sources) + at, people[at])
            * people[at]
            * (self._is_open if shape.symptomatic[at] else 1)
            for at in np.flatnonzero(shape.infectious).tolist()
        }
        size = self._at_places(dict(enumerate(people)))
        # Rounding, or a stage within a long step, may leave a patch below zero. That must not grow.
        share = where(size, apply("max", self._at_places(infectious), self._zero) / size, 0)
        met = [
            linear(rows.FIRST_LAYER + 2 * place, share) * self._driver(name)
            for place, name in enumerate(self.structure.layers)
        ]
        return sum(met[1:], met[0]) if met else share

    @property
    def _zero(self) -> Term:
        return self.graph.leaf("number", 0.0)

    @cached_property
    def _flows(self) -> list[Term]:
        shape = self.shape
        flows = []
        for move, source in enumerate(shape.sources.tolist()):
            present = [*(self._present if shape.varies[move] else self.people), self._size][source]
            flow = self._usable(move, present)
            flow = (
                where(self.cell(WORK, rows.PLACE), flow, 0)
                if shape.is_flow[move]
                else flow * present
            )
            if shape.by_contact[move]:
                travels = shape.travels[source]
                flow *= self._exchanged(rows.AGAINST, self._force) if travels else self._force
            flows.append(flow)
        return flows

    def _total(self, gains: Mask, losses: Mask | None = None) -> Operand:
        """Of some moves, less some others."""
        gained = sum(self._flows[move] for move in np.flatnonzero(gains))
        lost = () if losses is None else np.flatnonzero(losses)
        return gained - sum(self._flows[move] for move in lost)

    def slopes(self) -> Results:
        shape = self.shape
        slopes = []
        for at, people in enumerate(self.people):
            slope = self._total(shape.targets == at, shape.sources == at)
            if self.structure.travel == "moving" and shape.travels[at]:
                w = self._driver("w")
                moving, scale = (w * people, 1.0) if self._is_travel_steered else (people, w)
                slope += (self._along(moving) - self.cell(WORK, rows.LEAVING) * moving) * scale
            if self.structure.ageing == "rate" and not shape.dead[at]:
                slope += linear(rows.AGEING, people)
            slopes.append(slope)
        slopes += map(self._total, self.structure.counted)
        return {Cell(RESULT, row): slope for row, slope in enumerate(slopes)}

    def faults(self, first_largest: int) -> Results:
        """The first slot whose value will not do, from 1; negative if it takes what is not there.

        The solver's error may take a value below 0, by a share of the largest that it has had.
        """
        shape = self.shape
        formulas = shape.formulas
        is_strict, slack = (self.cell(SHARED, row) for row in (rows.IS_STRICT, rows.SLACK))
        is_place = self.cell(WORK, rows.PLACE)
        results: dict[Cell, Operand] = {}
        slot_at_fault: Operand = 0
        value_at_fault: Operand = 0
        whose = [*shape.sources.tolist(), *range(len(shape.names))]
        for slot, at in reversed(list(enumerate(formulas.rates + formulas.weights))):
            is_move = slot < len(shape.sources)
            if at not in formulas.variable and not (is_move and shape.varies[slot]):
                continue
            value = self._slots[slot]
            matters = is_place
            if whose[slot] == len(shape.names):
                matters = where(self._size, 1, is_place * apply("==", finite(value), value))
            elif formulas.levels[at] != Level.TIME:
                matters = self._present[whose[slot]]
            cell = Cell(SHARED, first_largest + slot)
            largest = self.cell(*cell)
            least = where(is_strict, -slack * largest - ROUNDING, -np.inf)
            will_do = where(matters, (value > least) * (value < np.inf), 1)
            results[cell] = where(
                is_strict * matters, apply("max", finite(value), largest), largest
            )
            code = where(will_do, 0, slot + 1)
            # Only a flow, or a fixed step that is too long, can take more than there is.
            can_overdraw = is_move and (shape.is_flow[slot] or self.structure.has_steps)
            if can_overdraw and whose[slot] < len(shape.names):
                is_deep = is_strict * (-self.people[whose[slot]] > slack * self._size)
                code = where(is_deep * (1 if self.structure.has_steps else value), -slot - 1, code)
            is_at_fault = apply("abs", code)
            slot_at_fault = where(is_at_fault, code, slot_at_fault)
            value_at_fault = where(is_at_fault, value, value_at_fault)
        found = {
            Cell(WORK, rows.FAULT): slot_at_fault,
            Cell(WORK, rows.FAULT_VALUE): value_at_fault,
        }
        return results and results | found

    def switches(self) -> list[tuple[Term, Term]]:
        """For what jumps with time alone: whether it differs at two times, and what decides it."""
        formulas = self.shape.formulas
        switches = [at for at in formulas.switches if formulas.levels[at] == Level.TIME]
        now, then = (self._values(switches, self.people, row) for row in (rows.TIME, rows.EARLIER))
        found = []
        for at in switches:
            left, *right = (now[operand] for operand in formulas.nodes[at].operands)
            found.append((apply("!=", now[at], then[at]), left - sum(right)))
        return found

    def comparisons(self) -> list[tuple[Term, Comparison]]:
        """Those of the state, inner ones first, each with whether it has been crossed."""
        self._slots, self.conditions  # noqa: B018 (they find them)
        return [
            (each.is_watched * apply("!=", each.value, self.cell(*each.side)), each)
            for each in self._comparisons.values()
        ]

    def after_event(self) -> Results:
        """A share of the chosen groups of a patch moves, or else a count, from each in proportion.

        Those from outside join the groups in proportion to their sizes, or evenly if all are 0.
        """
        own_rows = range(rows.SOURCE, rows.COUNT + 1)
        source, target, is_infection, stages, share, amount = (
            self.cell(SHARED, r) for r in own_rows
        )
        outside = len(self.people)
        is_source = [apply("<=", source, at) * (source + stages > at) for at in range(outside + 1)]
        pools = zip(is_source, [*self._present, self._size + 1e-200], strict=True)
        own = where(self.cell(WORK, rows.CHOSEN), sum(chosen * pool for chosen, pool in pools), 0)
        pool = self._of_patch(own)
        counted = where(pool, amount * (own / pool), 0)
        counted = where(is_source[outside], counted, apply("min", counted, own))
        moving = where(apply("==", share, BY_COUNT), counted, share * own)
        if self.shape.formulas.stages:
            pairs = zip(is_source, self._present, strict=False)
            is_source = [chosen * where(own, present / own, 0) for chosen, present in pairs]
        changed = [
            each + (apply("==", target, at) - is_source[at]) * moving
            for at, each in enumerate(self.people)
        ]
        is_new_year = self.cell(WORK, rows.CHOSEN) * apply("==", source, target)
        for at in np.flatnonzero(~self.shape.dead) if self.structure.ageing == "yearly" else ():
            changed[at] += where(is_new_year, linear(rows.AGEING, self.people[at]), 0)
        infections = self.cell(RESULT, outside) + is_infection * moving
        return {Cell(RESULT, row): each for row, each in enumerate([*changed, infections])}

    def quarantine(self) -> Results:
        """Book's rule, for the sets that are due."""
        shape = self.shape
        threshold = self.constants[THRESHOLD]
        is_ill = np.append(shape.symptomatic, False)
        enters, leaves = is_ill[shape.targets], is_ill[shape.sources]
        growth = self._zero + self._total(enters & ~leaves, leaves & ~enters)
        ill = sum((self._present[at] for at in np.flatnonzero(shape.symptomatic)), self._zero)
        size = self._of_patch(self._size)
        level = self._of_patch(ill) / size
        trend = self._of_patch(growth) / (size * threshold)
        pressure = (
            apply("max", level, trend) if self.structure.quarantine == "either" else level + trend
        )
        decided = where(size, 1 - (pressure > threshold), 1)
        is_open = where(self.cell(SHARED, rows.IS_DUE), decided, self._is_open)
        results = {Cell(WORK, rows.OPEN): is_open}
        if self.structure.travel != "none":
            results[Cell(WORK, rows.LEAVING)] = is_open * linear(rows.AGAINST, is_open)
        return results
