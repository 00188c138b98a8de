"""Those who arrive in each patch.

A state keeps a compartment's patches side by side. For travel it is regrouped by patch, so that one
load fetches four compartments of an arc's origin.
"""

from typing import Any

from epitui.engine.compartments.ode.system import Flows, Layout
from epitui.engine.compartments.problem import NO_QUARANTINE, Problem
from epitui.engine.jit import simd
from epitui.engine.jit.helpers import inline, routine
from epitui.engine.jit.primitives import Pointer, advance, pointer
from epitui.engine.jit.simd import QUAD, WIDTH, load, load_quad, store, store_quad

Rows = tuple[int, int, int, int]  # where four compartments lie in a block


@inline
def _four_travellers(problem: Problem, first: int) -> Rows:
    """If there are fewer, the last is repeated."""
    travellers = pointer(problem.travellers)
    last = len(problem.travellers) - 1
    return (
        travellers[first] * WIDTH,
        travellers[min(first + 1, last)] * WIDTH,
        travellers[min(first + 2, last)] * WIDTH,
        travellers[min(first + 3, last)] * WIDTH,
    )


@inline
def _offer(layout: Layout, flows: Flows, rows: Rows, people: Pointer, quads: Pointer) -> None:
    offering = pointer(flows.offering)
    a, b, c, d = rows
    for block in range(len(flows.leaving) // WIDTH):
        for lane in range(0, WIDTH, QUAD):
            place = block * WIDTH + lane
            here = advance(people, block * layout.block + lane)
            rates = load_quad(offering, place)
            four = simd.transposed(
                simd.multiply_quads(rates, load_quad(here, a)),
                simd.multiply_quads(rates, load_quad(here, b)),
                simd.multiply_quads(rates, load_quad(here, c)),
                simd.multiply_quads(rates, load_quad(here, d)),
            )
            to = advance(quads, place * QUAD)
            store_quad(to, 0, four[0])
            store_quad(to, QUAD, four[1])
            store_quad(to, 2 * QUAD, four[2])
            store_quad(to, 3 * QUAD, four[3])


@inline
def _into_slice(layout: Layout, quads: Pointer, arc: int, end: int) -> Any:
    """By compartment, those who arrive in four patches by these arcs."""
    origins = pointer(layout.arc_origins)
    rates = pointer(layout.arc_rates)
    a = b = c = d = simd.spread_quad(0.0)
    if layout.is_even:
        while arc < end:
            a = simd.add_quad(a, quads, origins[arc])
            b = simd.add_quad(b, quads, origins[arc + 1])
            c = simd.add_quad(c, quads, origins[arc + 2])
            d = simd.add_quad(d, quads, origins[arc + 3])
            arc += QUAD
    else:
        while arc < end:
            a = simd.add_scaled_quad(a, quads, origins[arc], rates[arc])
            b = simd.add_scaled_quad(b, quads, origins[arc + 1], rates[arc + 1])
            c = simd.add_scaled_quad(c, quads, origins[arc + 2], rates[arc + 2])
            d = simd.add_scaled_quad(d, quads, origins[arc + 3], rates[arc + 3])
            arc += QUAD
    return simd.transposed(a, b, c, d)


@inline
def _gather(layout: Layout, rows: Rows, quads: Pointer, change: Pointer) -> None:
    first_arcs = pointer(layout.first_arcs)
    a, b, c, d = rows
    for block in range(len(layout.first_arcs) // QUAD):
        for part in range(QUAD):
            arcs = advance(first_arcs, block * QUAD + part)
            four = _into_slice(layout, quads, arcs[0], arcs[1])
            here = advance(change, block * layout.block + part * QUAD)
            store_quad(here, a, four[0])
            store_quad(here, b, four[1])
            store_quad(here, c, four[2])
            store_quad(here, d, four[3])


@routine
def find_arrivals(
    problem: Problem, layout: Layout, flows: Flows, people: Pointer, quads: Pointer, change: Pointer
) -> None:
    """Leaves them in `change`. As a pass of its own, it finds `quads` in the nearest cache."""
    for first in range(0, len(problem.travellers), QUAD):
        rows = _four_travellers(problem, first)
        _offer(layout, flows, rows, people, quads)
        _gather(layout, rows, quads, change)
    if problem.quarantine_rule == NO_QUARANTINE:
        return
    for block in range(len(flows.leaving) // WIDTH):
        is_open = load(pointer(flows.is_open), block * WIDTH)
        for compartment in problem.travellers:
            at = block * layout.block + compartment * WIDTH
            store(change, at, simd.multiply(is_open, load(change, at)))
