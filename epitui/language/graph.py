"""A graph holds operations on earlier nodes. Equal parts share a node."""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeVar

T = TypeVar("T")


class Node(NamedTuple):
    """An operation on earlier nodes; or a leaf, such as a `number`, with its value."""

    operation: str
    operands: tuple[int, ...] = ()
    value: Hashable = ""


class Graph:
    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self._places: dict[Node, int] = {}

    def add(self, node: Node) -> int:
        if node not in self._places:
            self._places[node] = len(self.nodes)
            self.nodes.append(node)
        return self._places[node]

    def leaf(self, kind: str, value: Hashable) -> "Term":
        return Term(self, self.add(Node(kind, value=value)))

    def needed_for(self, wanted: Iterable[int], given: Collection[int] = ()) -> list[int]:
        """These nodes and all that they are made of, in order, as far back as those `given`."""
        needed = set()
        waiting = list(wanted)
        while waiting:
            place = waiting.pop()
            if place not in needed:
                needed.add(place)
                waiting += () if place in given else self.nodes[place].operands
        return sorted(needed)

    def made_of(self, leaves: Collection[int]) -> set[int]:
        """These nodes, and all that depend on any of them."""
        found = set(leaves)
        for at, node in enumerate(self.nodes):
            if not found.isdisjoint(node.operands):
                found.add(at)
        return found

    def values(
        self,
        wanted: Iterable[int],
        given: Mapping[int, T],
        operations: Mapping[str, Callable[..., T]],
    ) -> dict[int, T]:
        """By node. Every leaf but a number must be `given`."""
        found = dict(given)
        for at in self.needed_for(wanted, given):
            if at not in given:
                operation, operands, value = self.nodes[at]
                arguments = [found[each] for each in operands]
                found[at] = operations[operation](*arguments) if operands else value  # type: ignore[assignment]
        return found


@dataclass(frozen=True)
class Term:
    """A node, on which arithmetic adds further nodes. A plain 0 or 1 adds none that is idle."""

    graph: Graph
    at: int

    def __add__(self, other: "Operand") -> "Term":
        return self if other == 0 else apply("+", self, other)

    def __sub__(self, other: "Operand") -> "Term":
        return self if other == 0 else apply("-", self, other)

    def __rsub__(self, other: float) -> "Term":
        return -self if other == 0 else apply("-", other, self)

    def __mul__(self, other: "Operand") -> "Term":
        return self if other == 1 else apply("*", self, other)

    def __truediv__(self, other: "Operand") -> "Term":
        return apply("/", self, other)

    def __neg__(self) -> "Term":
        return apply("negate", self)

    def __lt__(self, other: "Operand") -> "Term":
        return apply("<", self, other)

    def __gt__(self, other: "Operand") -> "Term":
        return apply(">", self, other)

    __radd__ = __add__
    __rmul__ = __mul__


Operand = Term | float


def apply(operation: str, *operands: Operand, value: Hashable = "") -> Term:
    """At least one operand must be a Term."""
    graph = next(each.graph for each in operands if isinstance(each, Term))
    places = (as_term(graph, each).at for each in operands)
    return Term(graph, graph.add(Node(operation, tuple(places), value)))


def as_term(graph: Graph, operand: Operand) -> Term:
    return operand if isinstance(operand, Term) else graph.leaf("number", float(operand))


# Beyond those of expressions, a graph has these three operations.
where = partial(apply, "where")  # the second operand where the first is above 0, else the third
finite = partial(apply, "finite")  # 0 in place of an infinity or NaN


def linear(operator: int, operand: Term) -> Term:
    """A matrix times the operand's values in all places. The transposed one is `operator ^ 1`."""
    return apply("linear", operand, value=operator)
