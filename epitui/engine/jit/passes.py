"""A graph is cut into passes over all places, between which its linear operators act."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple, cast

from epitui.engine.jit.codegen import CELL, SHARED, WORK, Cell, Pass
from epitui.language.graph import Graph, Node


class Product(NamedTuple):
    """A linear operator's work on one row."""

    operator: int
    source: Cell
    target: Cell


class Stage(NamedTuple):
    own: Pass
    is_shared: bool  # it works out what all of a set's places have alike
    products: list[Product]  # which follow the pass


def pass_of(
    graph: Graph, stores: list[tuple[Cell, int]], loads: Mapping[int, Cell], period: int
) -> Pass:
    """It stores nodes in cells, after all its loads. Those of `loads` it finds in theirs."""
    places: dict[int, int] = {}
    nodes: list[Node] = []
    for at in graph.needed_for([at for _, at in stores], loads):
        node = Node(CELL, value=loads[at]) if at in loads else graph.nodes[at]
        places[at] = len(nodes)
        nodes.append(node._replace(operands=tuple(places[each] for each in node.operands)))
    return Pass((*nodes, *(Node(CELL, (places[at],), cell) for cell, at in stores)), period)


def stages_of(
    graph: Graph, results: Mapping[Cell, int], free: Mapping[int, Iterator[int]], period: int
) -> list[Stage]:
    """`free` are the rows of WORK and of SHARED that may hold what passes hand on."""
    needed = graph.needed_for(results.values())
    depths = _depths(graph, needed)
    last = max(depths[at] or int(cell.array != SHARED) for cell, at in results.items())
    stores: defaultdict[int, list[tuple[Cell, int]]] = defaultdict(list)
    products: defaultdict[int, list[Product]] = defaultdict(list)
    users: defaultdict[int, set[int]] = defaultdict(set)  # by node, the passes that need it
    loads: defaultdict[int, dict[int, Cell]] = defaultdict(dict)
    for cell, at in results.items():
        stores[last].append((cell, at))
        users[at].add(last)

    def kept(at: int, depth: int) -> Cell:
        array = WORK if depth else SHARED
        cell = Cell(array, next(free[array]))
        stores[depth].append((cell, at))
        return cell

    for at in reversed(needed):
        operation, operands, value = graph.nodes[at]
        if not operands:
            continue
        # Each node is worked out as late as it can be, and once.
        own = depths[at] - 1 if operation == "linear" else depths[at] and min(users[at])
        if operation == "linear":
            cell = Cell(WORK, next(free[WORK]))
            source = graph.nodes[operands[0]].value
            if not (isinstance(source, Cell) and source.array != SHARED):
                source = kept(operands[0], own)
            products[own].append(Product(cast(int, value), source, cell))
        elif users[at] != {own}:
            cell = kept(at, own)
        for depth in users[at] - {own}:
            loads[depth][at] = cell
        for operand in operands:
            users[operand].add(own)
    return [
        Stage(pass_of(graph, stores[depth], loads[depth], period), depth == 0, products[depth])
        for depth in range(last + 1)
    ]


def _depths(graph: Graph, needed: list[int]) -> dict[int, int]:
    """By node, the first pass that could work it out. Pass 0 has only shared cells."""
    depths: dict[int, int] = {}
    for at in needed:
        operation, operands, value = graph.nodes[at]
        is_by_place = isinstance(value, Cell) and value.array != SHARED
        depths[at] = max((depths[each] for each in operands), default=int(is_by_place))
        if operation == "linear":
            depths[at] = max(depths[at], 1) + 1
    return depths
