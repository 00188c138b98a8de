"""Reverse-mode differentiation turns a graph's nodes into further nodes of the same graph."""

from collections.abc import Callable, Iterable, Sequence

from epitui.language.graph import Graph, Operand, Term, apply, as_term, finite, linear, where

# Each takes the cotangent g of a result r, and the operands. It gives the operands' cotangents.
# An operation that is not listed is flat wherever it has a slope.
_RULES: dict[str, Callable[..., Sequence[Operand]]] = {
    "+": lambda g, r, a, b: (g, g),
    "-": lambda g, r, a, b: (g, -g),
    "negate": lambda g, r, a: (-g,),
    "*": lambda g, r, a, b: (finite(g * b), finite(g * a)),
    "/": lambda g, r, a, b: (finite(g / b), -finite(g / b * r)),
    "^": lambda g, r, a, b: (finite(g * b * apply("^", a, b - 1)), finite(g * r * apply("log", a))),
    "sin": lambda g, r, a: (finite(g * apply("cos", a)),),
    "cos": lambda g, r, a: (-finite(g * apply("sin", a)),),
    "exp": lambda g, r, a: (finite(g * r),),
    "log": lambda g, r, a: (finite(g / a),),
    "sqrt": lambda g, r, a: (finite(g / (r + r)),),
    "abs": lambda g, r, a: (where(a < 0, -g, g),),
    "min": lambda g, r, a, b: (where(a > b, 0, g), where(a > b, g, 0)),
    "max": lambda g, r, a, b: (where(a < b, 0, g), where(a < b, g, 0)),
    "where": lambda g, r, c, a, b: (0, where(c, g, 0), where(c, 0, g)),
    "finite": lambda g, r, a: (where(apply("==", r, a), g, 0),),
}


def pull_back(
    cotangents: Iterable[tuple[Operand, Operand]], leaves: Sequence[Term]
) -> list[Operand]:
    """For each leaf, the slope of the sum of these terms, each times its cotangent.

    A slope that is not finite, as of a root at 0, counts as 0.
    """
    graph = leaves[0].graph
    relevant = graph.made_of([leaf.at for leaf in leaves])
    sums: dict[int, Operand] = {}
    for term, cotangent in cotangents:
        at = as_term(graph, term).at
        sums[at] = sums.get(at, 0) + cotangent
    for at in reversed(graph.needed_for(list(sums))):
        if at in relevant and at in sums:
            for operand, part in _parts(graph, at, sums[at]):
                if operand in relevant and part != 0:
                    sums[operand] = sums.get(operand, 0) + part
    return [sums.get(leaf.at, 0) for leaf in leaves]


def _parts(graph: Graph, at: int, cotangent: Operand) -> list[tuple[int, Operand]]:
    operation, operands, value = graph.nodes[at]
    own = as_term(graph, cotangent)
    if operation == "linear":
        assert isinstance(value, int)
        return [(operands[0], linear(value ^ 1, own))]
    if operation not in _RULES:
        return []
    parts = _RULES[operation](own, Term(graph, at), *(Term(graph, each) for each in operands))
    return list(zip(operands, parts, strict=True))


def degrees(graph: Graph, leaf: int) -> list[set[int] | None]:
    """For each node, the powers of the leaf in it; None if it is no polynomial in that."""
    found: list[set[int] | None] = []
    for at, (operation, operands, _) in enumerate(graph.nodes):
        parts = [part for each in operands if (part := found[each]) is not None]
        powers = None
        if len(parts) < len(operands):
            pass
        elif all(part == {0} for part in parts):
            powers = {int(at == leaf)}
        elif operation in ("+", "-", "negate"):
            powers = set().union(*parts)
        elif operation == "*" or (operation == "/" and parts[1] == {0}):
            powers = {min(a + b, 2) for a in parts[0] for b in parts[1]}  # 2 stands for more too
        found.append(powers)
    return found
