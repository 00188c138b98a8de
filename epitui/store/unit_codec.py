"""Finished units are encoded as a block of a unit file, and decoded again."""

import math
import zlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from epitui.outputs.sample import Arrays
from epitui.runs.computing import UnitResult
from epitui.runs.plan import Unit
from epitui.store.blocks import Block, block_bytes
from epitui.version import __version__


def arrays_of(result: UnitResult) -> Arrays:
    return {
        **{f"outcomes.{name}": array for name, array in result.outcomes.items()},
        **{f"sums.{name}": array for name, array in result.sums.items()},
        "curves.rows": result.curve_rows,
        "curves.lengths": result.curve_lengths,
    }


def encode(results: Sequence[UnitResult], run: str) -> bytes:
    units = []
    pieces = []
    for result in results:
        arrays = arrays_of(result)
        layout = [(name, array.dtype.str, array.shape) for name, array in arrays.items()]
        units.append({**result.unit._asdict(), "arrays": layout})
        pieces += [array.tobytes() for array in arrays.values()]
    return block_bytes({"run": run, "epitui": __version__, "units": units}, b"".join(pieces))


def decode(block: Block) -> Iterator[UnitResult]:
    body = zlib.decompress(block.body)
    offset = 0
    for unit in block.index["units"]:
        groups: dict[str, Any] = {"outcomes": {}, "sums": {}, "curves": {}}
        for key, kind, shape in unit["arrays"]:
            array = np.frombuffer(body, kind, math.prod(shape), offset)
            offset += array.nbytes
            group, _, name = key.partition(".")
            # A copy, so that one kept curve does not keep the whole block.
            groups[group][name] = array.reshape(shape).copy()
        yield UnitResult(
            Unit(unit["point"], unit["first"], unit["end"]),
            groups["outcomes"],
            groups["curves"]["rows"],
            groups["curves"]["lengths"],
            groups["sums"],
        )
