"""All of a table's expressions as one list of operations, with their names resolved."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from enum import IntEnum
from functools import cached_property, lru_cache, reduce
from typing import Any, Literal, NamedTuple, TypeVar

from epitui import limits
from epitui.errors import InputError
from epitui.language.expressions import (
    COMPARISONS,
    ON_NUMBERS,
    ExpressionError,
    Step,
    parse_expression,
    takes_one,
)
from epitui.language.graph import Graph, Node
from epitui.language.products import Product, as_product
from epitui.language.stages import (
    StagedMove,
    Stages,
    compartment_of,
    staged_moves,
    staged_table,
    stages_of,
)
from epitui.language.steering import (
    NO_STEERING,
    Steering,
    Trigger,
    holds,
    is_on,
    line_of,
    unsteered,
)
from epitui.language.table import ModelTable

T = TypeVar("T")
BUILT_IN_NAMES = ("N", "t", "pi")
_QUOTED = 60
_JUMPS = (*COMPARISONS, "floor")
_NOBODY = 1e-200  # keeps a stage's share of an empty compartment at 0


class Level(IntEnum):
    """What a value depends on, beyond the parameters."""

    CONSTANT = 0
    TIME = 1
    SIGNAL = 2  # it may differ from place to place
    GROUP = 3  # a parameter that has a value for each
    STATE = 4


class FormulaError(InputError):
    """`span` is the characters at fault, in the expression that `where` names."""

    def __init__(self, where: str, problem: str, span: tuple[int, int]) -> None:
        super().__init__(where, problem)
        self.span = span


class Use(NamedTuple):
    """Where a parameter is first named."""

    where: str
    what: str


class Source(NamedTuple):
    """All that formulas are made of."""

    table: str  # its identity
    shadowing: frozenset[str]  # the parameters that have a compartment's name, or a built-in one
    by_group: frozenset[str]
    steering: Steering
    stages: tuple[tuple[str, int], ...]


class Formulas(Graph):
    """The first nodes are the state: each compartment or stage, then N, then t.

    The other leaves are a `number` or a `parameter`, which may be a signal. A `define` is worked
    out once, however often it is named.
    """

    def __init__(self, source: Source) -> None:
        super().__init__()
        self.source = source
        self.steering = source.steering
        self.stages: Stages = dict(source.stages)
        self.written = written = ModelTable.model_validate_json(source.table)
        self.table = table = staged_table(written, self.stages)
        self.by_group = source.by_group
        self.levels: list[Level] = []
        self.parameters: dict[str, Use] = {}
        self.products: list[Product] = []
        self.defined: dict[str, int] = {}
        self.leaves: dict[str, int] = {}  # the parameters, and the values of the steering
        self._defining: list[str] = []
        self._stages = {name: self._variable(Level.STATE) for name in table.compartments}
        self.size = self._variable(Level.STATE)
        self.time = self._variable(Level.TIME)
        self.people = {name: self._people_in(name) for name in written.compartments}
        self._variables = {"N": self.size, "t": self.time} | self.people
        rates = [self._formula(move.written, move.where, move.what) for move in written.moves]
        self.rates = [self._staged(each, rates) for each in staged_moves(written, self.stages)]
        weights = {
            name: self._formula(weight, f"model.infectious.{name}", f"the weight of {name}")
            for name, weight in written.infectious.items()
        }
        self.weights = [
            weights.get(compartment_of(name), self._number(0.0)) for name in table.compartments
        ]
        self.defined = {name: self._definition(name) for name in table.define}
        # Of each trigger, what switches it on, and what switches it off.
        self.conditions = [at for each in self.steering.triggers for at in self._conditions(each)]
        self.drivers = {
            name: self._steered(name, unsteered(name)) for name in self.steering.drivers
        }
        self.drifted = {  # the drivers among them have another leaf
            name: self.drivers[name] if name in self.drivers else self._steered(name, name)
            for name in self.steering.drifting
        }
        self.inputs = [name for name in self.steering.inputs if name in self.leaves]
        switches = [is_on(each.key) for each in self.steering.triggers]
        self.signals = {name: self._leaf(name, Level.SIGNAL) for name in (*self.inputs, *switches)}

    def without(self, what: Literal["by_group", "stages"]) -> "Formulas":
        empty: dict[str, Any] = {what: type(getattr(self.source, what))()}
        return _formulas(self.source._replace(**empty))

    @cached_property
    def observed(self) -> dict[str, int]:
        """The defined names that use compartments, which are outputs.

        They are worked out on the totals, for which a parameter by group has no value.
        """
        return {
            name: at
            for name, at in self.defined.items()
            if self.levels[at] == Level.STATE
            and all(self.levels[part] != Level.GROUP for part in self.needed_for([at]))
        }

    @cached_property
    def watched(self) -> tuple[int, ...]:
        """Those whose peaks are sought: the observed, and then the compartments in stages."""
        return *self.observed.values(), *(self.people[name] for name in self.stages)

    @cached_property
    def slots(self) -> list[int]:
        """All that the kernels need to move people."""
        return [*self.rates, *self.weights, *self.conditions, *self.drivers.values()]

    @cached_property
    def names_time(self) -> bool:
        """Whether a rate, a weight or a condition does."""
        return self.time in self.needed_for(self.slots)

    @cached_property
    def flows_with_time(self) -> bool:
        """Whether any of those changes from moment to moment, though nobody moves."""
        linear = set(self.steering.linear)
        return self.names_time or not linear.isdisjoint(self.signals_in(self.slots))

    def signals_in(self, nodes: Iterable[int]) -> list[str]:
        needed = set(self.needed_for(nodes)) if self.signals else ()
        return [name for name, at in self.signals.items() if at in needed]

    @cached_property
    def variable(self) -> set[int]:
        """The nodes that depend on people, on time or on a signal."""
        return self.made_of([*range(self.time + 1), *self.signals.values()])

    @cached_property
    def constants(self) -> list[int]:
        """The other nodes, as far as they are slots, or operands of the `variable`."""
        fixed = set(range(len(self.nodes))) - self.variable
        return [at for at in self.needed_for(self.slots, fixed) if at in fixed]

    @cached_property
    def switches(self) -> list[int]:
        """The nodes at which a rate or a weight jumps."""
        return self.jumps_in([*self.rates, *self.weights])

    def jumps_in(self, nodes: Iterable[int]) -> list[int]:
        needed = (at for at in self.needed_for(nodes) if at in self.variable)
        return [at for at in needed if self.nodes[at].operation in _JUMPS]

    def is_summed(self, flow: int) -> bool:
        """Whether births name both people and a parameter by group, as with fertility by age."""
        return {Level.GROUP, Level.STATE} <= {self.levels[at] for at in self.needed_for([flow])}

    @cached_property
    def uses(self) -> dict[str, list[str]]:
        """For each parameter, the moves whose rates depend on it."""
        found: dict[str, list[str]] = {}
        for move, rate in zip(self.table.moves, self.rates, strict=True):
            for node in map(self.nodes.__getitem__, self.needed_for([rate])):
                if node.operation == "parameter" and node.value in self.parameters:
                    found.setdefault(str(node.value), []).append(str(move))
        return found

    def given(self, parameters: Mapping[str, T]) -> dict[int, T]:
        """By node, the values of these parameters."""
        return {at: parameters[name] for name, at in self.leaves.items() if name in parameters}

    def evaluate(
        self,
        parameters: Mapping[str, Any],
        inputs: Sequence[Any] = (),
        operations: Mapping[str, Callable[..., Any]] = ON_NUMBERS,
    ) -> list[Any]:
        """Every node's value. Without `inputs`, those that are not constant are 0."""
        values: list[Any] = []
        for node, level in zip(self.nodes, self.levels, strict=True):
            if level and not inputs:
                values.append(0.0)
            elif node.operands:
                values.append(operations[node.operation](*[values[at] for at in node.operands]))
            elif node.operation == "parameter":
                values.append(parameters[str(node.value)])
            else:
                values.append(inputs[len(values)] if level else node.value)
        return values

    def _add(self, node: Node, level: Level = Level.CONSTANT) -> int:
        if (at := self.add(node)) == len(self.levels):
            self.levels.append(level)
        return at

    def _variable(self, level: Level) -> int:
        return self._add(Node("input", value=len(self.nodes)), level)

    def _leaf(self, name: str, level: Level = Level.CONSTANT) -> int:
        level = Level.GROUP if name in self.by_group else level
        self.leaves[name] = self._add(Node("parameter", value=name), level)
        return self.leaves[name]

    def _sum(self, nodes: Iterable[int]) -> int:
        return reduce(lambda a, b: self._apply("+", a, b), nodes)

    def _people_in(self, name: str) -> int:
        return self._sum(self._stages[each] for each in stages_of([name], self.stages))

    def _staged(self, staged: StagedMove, written: Sequence[int]) -> int:
        rate = self._sum(written[place] for place in staged.written)
        name = compartment_of(stage := staged.move.source or "")
        if staged.move.is_flow and name in self.stages:
            everybody = self._apply("+", self.people[name], self._number(_NOBODY))
            return self._apply("*", rate, self._apply("/", self._stages[stage], everybody))
        return rate if staged.times == 1 else self._apply("*", self._number(staged.times), rate)

    def _steered(self, name: str, leaf: str) -> int:
        """A parameter after its steered changes and drift. A switch within 0–1 gives the mean."""
        value = self._leaf(leaf)
        for change in (each for each in self.steering.changes if each.parameter == name):
            is_input = change.amount in self.steering.inputs
            changed = self._leaf(change.amount, Level.SIGNAL if is_input else Level.CONSTANT)
            changed = self._apply("*", value, changed) if change.is_factor else changed
            on = self._leaf(change.switch, Level.SIGNAL if change.is_triggered else Level.CONSTANT)
            off = self._apply("-", self._number(1), on)
            value = self._sum([self._apply("*", on, changed), self._apply("*", off, value)])
        if name in self.steering.drifting:
            intercept, slope = map(self._leaf, line_of(name))
            x = self._apply("+", intercept, self._apply("*", slope, self.time))
            value = self._apply("*", value, self._apply("exp", x))
        return value

    def _conditions(self, trigger: Trigger) -> tuple[int, int]:
        when = self._condition(trigger, "when", 1.0 if trigger.when is None else trigger.when)
        until = self._condition(trigger, "until", 0.0 if trigger.until is None else trigger.until)
        if trigger.is_event:
            return when, until
        may_hold = self._leaf(holds(trigger.key))
        is_over = self._apply("-", self._number(1), may_hold)
        return self._apply("*", may_hold, when), self._apply("max", is_over, until)

    def _condition(self, trigger: Trigger, key: str, written: str | float) -> int:
        where = f"{trigger.key}.{key}"
        at = self._formula(written, where, f"the condition of {trigger.title}")
        jumps = {place for place, node in enumerate(self.nodes) if node.operation in _JUMPS}
        parts = self.needed_for([at], jumps)
        smooth = (each for each in parts if each not in jumps and not self.nodes[each].operands)
        if isinstance(written, str) and (
            jumps.isdisjoint(parts) or any(self.levels[each] for each in smooth)
        ):
            raise InputError(
                where,
                f"'{written}' is no condition. Write a comparison, as in I > 2000. Multiply two "
                "in brackets for both to hold, or add them for either.",
            )
        return at

    def _number(self, value: float) -> int:
        return self._add(Node("number", value=float(value)))

    def _apply(self, operation: str, *operands: int) -> int:
        if operation == "mod":  # as a floor, whose jumps the solver looks out for
            wholes = self._apply("floor", self._apply("/", *operands))
            return self._apply("-", operands[0], self._apply("*", operands[1], wholes))
        is_square = operation == "^" and self.nodes[operands[1]] == Node("number", value=2)
        if is_square and self.levels[operands[0]]:
            return self._apply("*", operands[0], operands[0])
        return self._add(Node(operation, operands), max(self.levels[at] for at in operands))

    def _formula(self, written: str | float, where: str, what: str) -> int:
        if not isinstance(written, str):
            if written < 0:
                raise InputError(where, f"{what}, {written:g} is negative. Use 0 or more.")
            return self._number(written)
        try:
            product = None if self._defining else as_product(written)
            if product and all(map(self._is_parameter, product.names)):
                return self._product(product, written, where, what)
            return self._expression(written, where, what)
        except ExpressionError as error:
            quoted = written if len(written) <= _QUOTED else f"{written[: _QUOTED - 1]}…"
            raise FormulaError(where, f"in {what}, '{quoted}', {error}", error.span) from None

    def _expression(self, written: str, where: str, what: str) -> int:
        stack: list[int] = []
        for step in parse_expression(written):
            if step.kind == "number":
                stack.append(self._number(float(step.text)))
            elif step.kind == "name":
                stack.append(self._named(step, where, what))
            else:
                if step.text in ("/", "mod") and self.nodes[stack[-1]] == Node("number", value=0):
                    raise ExpressionError("there is a division by 0. Remove it.", step.span)
                count = 1 if takes_one(step.text) else 2
                stack[-count:] = [self._apply(step.text, *stack[-count:])]
        if len(self.nodes) > limits.OPERATIONS:
            raise InputError(
                where, f"the table has more than {limits.OPERATIONS:,} operations. Use fewer."
            )
        return stack[0]

    def _product(self, product: Product, written: str, where: str, what: str) -> int:
        def parameter(name: str) -> int:
            return self._named(Step("name", name, written.index(name)), where, what)

        def multiplied(factors: list[int]) -> int:
            return reduce(lambda a, b: self._apply("*", a, b), factors)

        self.products.append(product)
        parts = [] if product.constant == 1 else [self._number(product.constant)]
        if product.factors:
            parts.append(multiplied(list(map(parameter, product.factors))))
        if product.complements:
            rests = [self._apply("-", self._number(1), parameter(p)) for p in product.complements]
            parts.append(multiplied(rests))
        node = multiplied(parts or [self._number(1)])
        for name in product.divisors:
            node = self._apply("/", node, parameter(name))
        return node

    def _is_parameter(self, name: str) -> bool:
        is_known = name in self._variables or name in self.table.define or name == "pi"
        return name in self.source.shadowing or not is_known

    def _named(self, step: Step, where: str, what: str) -> int:
        name = step.text
        if name == "w" and name not in self._variables:
            raise ExpressionError("w is the travel rate. Choose another name.", step.span)
        if name in self.steering.inputs:
            return self._leaf(name, Level.SIGNAL)
        if self._is_parameter(name):
            self.parameters.setdefault(name, Use(where, what))
            return self._steered(name, name)
        if name in self._defining:
            cycle = " → ".join([*self._defining[self._defining.index(name) :], name])
            raise ExpressionError(f"the definitions go round: {cycle}. Break the cycle.", step.span)
        if name in self.table.define:
            return self._definition(name)
        return self._variables[name] if name in self._variables else self._number(math.pi)

    def _definition(self, name: str) -> int:
        if name not in self.defined:
            where = f"model.define.{name}"
            written = self.table.define[name]
            if len(self._defining) >= limits.EXPRESSION_DEPTH:
                raise InputError(
                    where,
                    f"more than {limits.EXPRESSION_DEPTH} definitions stand on each other. Join "
                    "some.",
                )
            self._defining.append(name)
            self.defined[name] = self._formula(str(written), where, f"the definition of {name}")
            self._defining.pop()
        return self.defined[name]


def formulas_of(
    table: ModelTable,
    parameters: Collection[str],
    by_group: Collection[str] = (),
    steering: Steering = NO_STEERING,
    stages: Stages | None = None,
) -> Formulas:
    """`parameters` are those that the config declares. They win over any other name."""
    names = (n for n in parameters if n in table.compartments or n in BUILT_IN_NAMES)
    staged = tuple((name, count) for name, count in (stages or {}).items())
    shadowing = frozenset(names) - {"w"}
    return _formulas(Source(table.identity, shadowing, frozenset(by_group), steering, staged))


_formulas = lru_cache(maxsize=32)(Formulas)
