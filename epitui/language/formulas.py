"""All of a table's expressions as one list of operations, with their names resolved."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from enum import IntEnum
from functools import cached_property, lru_cache, reduce
from typing import Any, NamedTuple, TypeVar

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
from epitui.language.table import ModelTable

T = TypeVar("T")
BUILT_IN_NAMES = ("N", "t", "pi")
_QUOTED = 60


class Level(IntEnum):
    """What a value depends on, beyond the parameters."""

    CONSTANT = 0
    TIME = 1
    GROUP = 2  # a parameter that has a value for each
    STATE = 3


class FormulaError(InputError):
    """`span` is the characters at fault, in the expression that `where` names."""

    def __init__(self, where: str, problem: str, span: tuple[int, int]) -> None:
        super().__init__(where, problem)
        self.span = span


class Use(NamedTuple):
    """Where a parameter is first named."""

    where: str
    what: str


class Formulas(Graph):
    """The first nodes are the inputs: each compartment, then N, then t.

    The other leaves are a `number` or a `parameter`. A `define` is worked out once, however often
    it is named.
    """

    def __init__(
        self, table: ModelTable, shadowing: Collection[str], by_group: Collection[str]
    ) -> None:
        """`shadowing` are the parameters that have a compartment's name, or a built-in one."""
        super().__init__()
        self.table = table
        self.by_group = by_group
        self.levels: list[Level] = []
        self.parameters: dict[str, Use] = {}
        self.products: list[Product] = []
        self.defined: dict[str, int] = {}
        self._parameters: dict[str, int] = {}
        self._shadowing = shadowing
        self._defining: list[str] = []
        self._inputs: dict[str, int] = {}
        for name in table.compartments:
            self._inputs[name] = self._add(Node("input", value=len(self.nodes)), Level.STATE)
        self.size = self._add(Node("input", value=len(self.nodes)), Level.STATE)
        self.time = self._add(Node("input", value=len(self.nodes)), Level.TIME)
        self._inputs = {"N": self.size, "t": self.time} | self._inputs
        self.rates = [self._formula(move.written, move.where, move.what) for move in table.moves]
        weights = {
            name: self._formula(weight, f"model.infectious.{name}", f"the weight of {name}")
            for name, weight in table.infectious.items()
        }
        self.weights = [weights.get(name, self._number(0.0)) for name in table.compartments]
        self.defined = {name: self._definition(name) for name in table.define}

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
    def names_time(self) -> bool:
        """Whether a rate or a weight does."""
        return self.time in self.needed_for([*self.rates, *self.weights])

    @cached_property
    def variable(self) -> set[int]:
        """The nodes that depend on people or on time."""
        return self.made_of(range(self.time + 1))

    @cached_property
    def constants(self) -> list[int]:
        """The other nodes, as far as they are rates, weights, or operands of the `variable`."""
        slots = [*self.rates, *self.weights]
        fixed = set(range(len(self.nodes))) - self.variable
        return [at for at in self.needed_for(slots, fixed) if at in fixed]

    @cached_property
    def switches(self) -> list[int]:
        """The nodes at which a rate or a weight jumps."""
        needed = (at for at in self.needed_for([*self.rates, *self.weights]) if at in self.variable)
        return [at for at in needed if self.nodes[at].operation in (*COMPARISONS, "floor")]

    def is_summed(self, flow: int) -> bool:
        """Whether births name both people and a parameter by group, as with fertility by age."""
        return {Level.GROUP, Level.STATE} <= {self.levels[at] for at in self.needed_for([flow])}

    @cached_property
    def uses(self) -> dict[str, list[str]]:
        """For each parameter, the moves whose rates depend on it."""
        found: dict[str, list[str]] = {}
        for move, rate in zip(self.table.moves, self.rates, strict=True):
            for node in map(self.nodes.__getitem__, self.needed_for([rate])):
                if node.operation == "parameter":
                    found.setdefault(str(node.value), []).append(str(move))
        return found

    def given(self, parameters: Mapping[str, T]) -> dict[int, T]:
        """By node, the values of these parameters."""
        return {at: parameters[name] for name, at in self._parameters.items() if name in parameters}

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
        is_known = name in self._inputs or name in self.table.define or name == "pi"
        return name in self._shadowing or not is_known

    def _named(self, step: Step, where: str, what: str) -> int:
        name = step.text
        if name == "w" and name not in self._inputs:
            raise ExpressionError("w is the travel rate. Choose another name.", step.span)
        if self._is_parameter(name):
            self.parameters.setdefault(name, Use(where, what))
            level = Level.GROUP if name in self.by_group else Level.CONSTANT
            self._parameters[name] = self._add(Node("parameter", value=name), level)
            return self._parameters[name]
        if name in self._defining:
            cycle = " → ".join([*self._defining[self._defining.index(name) :], name])
            raise ExpressionError(f"the definitions go round: {cycle}. Break the cycle.", step.span)
        if name in self.table.define:
            return self._definition(name)
        return self._inputs[name] if name in self._inputs else self._number(math.pi)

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
    table: ModelTable, parameters: Collection[str], by_group: Collection[str] = ()
) -> Formulas:
    """`parameters` are those that the config declares. They win over any other name."""
    shadowing = (n for n in parameters if n in table.compartments or n in BUILT_IN_NAMES)
    return _formulas(table.identity, frozenset(shadowing) - {"w"}, frozenset(by_group))


@lru_cache(maxsize=32)
def _formulas(identity: str, shadowing: frozenset[str], by_group: frozenset[str]) -> Formulas:
    return Formulas(ModelTable.model_validate_json(identity), shadowing, by_group)
