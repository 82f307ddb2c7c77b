"""The basins of a tile, and the passes between them.

Cells are ordered by height, and level ones by position, so that a flat acts as a slope. A
*basin* is the cells whose descent ends in one pit; basin 0, the ocean, is all that reach a cell
where water may leave. Basins meet first at *passes*: cells whose lower neighbours fall into
separate groups. There are about as few passes as pits, so the graph is small.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..grid.blocks import CHUNK, find_cells, spans
from ..grid.neighbours import (
    ALL_EIGHT,
    COLUMN_STEP,
    NE,
    NO_FLOW,
    NODATA,
    NW,
    ROW_STEP,
    SE,
    SW,
    E,
    N,
    S,
    Shape,
    W,
    bits,
    border_cells,
    look_up,
    neighbours_in,
    neighbours_where,
    offsets,
)
from ..grid.windows import Window
from ..terrain.window import Terrain
from ..work import Work
from .labelling import label_by_cells, label_by_runs
from .tables import reordered, select, stack

OCEAN = 0
# What stands for the basin beyond a seam: one that a pass leads to, or one that descent does.
PASS_BEYOND, DESCENT_BEYOND = -1, -2


def _groups(lower: int) -> list[list[int]]:
    """The groups of adjacent neighbours in a set, each led by its first direction."""
    left = [way for way in range(8) if lower >> way & 1]
    groups = []
    while left:
        group = [left.pop(0)]
        for way in group:
            touching = [
                other
                for other in left
                if abs(ROW_STEP[way] - ROW_STEP[other]) < 2
                and abs(COLUMN_STEP[way] - COLUMN_STEP[other]) < 2
            ]
            group += touching
            left = [other for other in left if other not in touching]
        groups.append(group)
    return groups


# These three are looked up by a set of lower neighbours.
_GROUPS = [_groups(lower) for lower in range(256)]
_IS_PASS = np.array([len(groups) > 1 for groups in _GROUPS])
_ANY_WAY_DOWN = np.array(
    [
        next((way for way in (W, E, N, S, NW, NE, SE, SW) if lower >> way & 1), NO_FLOW)
        for lower in range(256)
    ],
    np.uint8,
)
# By a cell's way down, and then that set: a way into each of the other groups, as a set.
_WAYS_OVER = np.array(
    [
        [bits(*(group[0] for group in groups if down not in group)) for groups in _GROUPS]
        for down in range(NO_FLOW + 1)
    ],
    np.uint8,
)


class Passes(NamedTuple):
    """Each leads from a `cell` of basin `one`, at `height`, down a `way` into the `other`."""

    cell: np.ndarray
    way: np.ndarray
    one: np.ndarray
    other: np.ndarray
    height: np.ndarray


class Basins(NamedTuple):
    """Cells are those of the tile's body. A descent that crosses a seam ends there, as in a pit."""

    ways: np.ndarray  # each cell's way down
    of_cell: np.ndarray
    pits: np.ndarray  # the lowest cell of each basin but the ocean
    passes: Passes  # lowest first, and level ones by cell and way
    crossings: Passes  # the passes and descents that lead over a seam


def find_basins(
    terrain: Terrain, body: Window, exits: np.ndarray, downhill: np.ndarray | None, work: Work
) -> Basins:
    """The basins in the `body` of a window, which water leaves at the window's cells `exits`.

    Cells descend by the directions `downhill` where those are given, and else by any way down.
    """
    stage = work.stages(comparing=3, labelling=6, passing=2, sorting=1, moving=1)
    lower = _lower_neighbours(terrain, stage["comparing"])
    ways = look_up(_ANY_WAY_DOWN, lower)
    if downhill is not None:
        np.copyto(ways, downhill, where=downhill < NO_FLOW)
    if terrain.outside is not None:
        np.copyto(ways, NODATA, where=terrain.outside)
    # Marked as NoData for now, exits are no pits.
    ways.put(exits, NODATA)
    has_seams = lower[body].size < lower.size
    lower, ways, heights = (
        np.ascontiguousarray(grid[body]) for grid in (lower, ways, terrain.heights)
    )
    rim = border_cells(ways.shape) if has_seams else np.empty(0, np.intp)
    leaving = rim[leaves(ways.shape, rim, ways.take(rim))]
    ways_out = ways.take(leaving)
    ways.put(leaving, NO_FLOW)
    pits = find_cells(lambda way: way == NO_FLOW, ways)
    if downhill is None:
        of_cell = label_by_runs(ways, stage["labelling"])
    else:
        of_cell = label_by_cells(ways, pits, stage["labelling"])
    ways.put(leaving, ways_out)
    passes = _find_passes(heights, lower, ways, of_cell, has_seams, stage["passing"])
    ways.put(leaving, NO_FLOW)
    beyond = np.full(leaving.size, DESCENT_BEYOND, of_cell.dtype)
    descents = Passes(leaving, ways_out, of_cell.take(leaving), beyond, heights.take(leaving))
    crossings = descents
    if has_seams:
        crossings = stack([descents, select(passes, passes.other == PASS_BEYOND)])
        passes = select(passes, passes.other != PASS_BEYOND)
    passes = reordered(passes, ascending(passes.height, stage["sorting"]), stage["moving"])
    ways -= (ways == NODATA).view(np.uint8) * np.uint8(NODATA - NO_FLOW)
    return Basins(ways, of_cell, pits, passes, crossings)


def leaves(shape: Shape, cells: np.ndarray, ways: np.ndarray) -> np.ndarray:
    """Whether each cell's way leads off a grid of this shape."""
    row, column = np.divmod(cells, shape[1])
    row += ROW_STEP.take(ways, mode="clip")
    column += COLUMN_STEP.take(ways, mode="clip")
    return (ways < NO_FLOW) & ((row < 0) | (row >= shape[0]) | (column < 0) | (column >= shape[1]))


def ascending(heights: np.ndarray, work: Work) -> np.ndarray:
    """A stable `argsort`. On 16-bit keys NumPy sorts by radix, in linear time, in every version."""
    unsigned = np.dtype(f"u{heights.itemsize}")
    sign = unsigned.type(1 << 8 * heights.itemsize - 1)
    if heights.dtype.kind == "f":
        # Adding 0 makes -0.0 level with 0.0.
        keys = (heights + heights.dtype.type(0)).view(unsigned)
        keys = np.where(keys >= sign, ~keys, keys ^ sign)
    else:
        keys = heights.view(unsigned) ^ sign if heights.dtype.kind == "i" else heights
    work.check()
    order = np.argsort(keys.astype(np.uint16), kind="stable")
    for shift in range(16, 8 * heights.itemsize, 16):
        work.report(shift / (8 * heights.itemsize))
        digits = (keys >> unsigned.type(shift)).astype(np.uint16).take(order)
        work.check()
        order = order.take(np.argsort(digits, kind="stable"))
    return order


def _lower_neighbours(terrain: Terrain, work: Work) -> np.ndarray:
    """For each land cell, the set of land neighbours that come before it in the order."""
    values = terrain.heights.reshape(-1)

    def is_lower(earlier: slice, later: slice) -> tuple[np.ndarray, np.ndarray]:
        with np.errstate(invalid="ignore"):
            falls = values[later] < values[earlier]
        return falls, ~falls

    lower = neighbours_where(terrain.heights.shape, is_lower, work)
    if terrain.outside is not None:
        lower &= ALL_EIGHT - neighbours_in(terrain.outside, work.aside)
        np.copyto(lower, 0, where=terrain.outside)
    return lower


def _find_passes(
    heights: np.ndarray,
    lower: np.ndarray,
    ways: np.ndarray,
    of_cell: np.ndarray,
    has_seams: bool,
    work: Work,
) -> Passes:
    """In the order of their cells and ways. At an exit, each group of lower cells counts."""
    sets, codes, steps = lower.reshape(-1), ways.reshape(-1), offsets(ways.shape[1])

    def passes_in(band: slice) -> Passes:
        is_pass = look_up(_IS_PASS, sets[band])
        is_pass |= (codes[band] == NODATA) & (sets[band] != 0)
        cells = np.flatnonzero(is_pass) + band.start
        down = np.minimum(codes.take(cells), NO_FLOW).astype(np.intp)
        over = _WAYS_OVER.take(down << 8 | sets.take(cells))
        found = np.flatnonzero(np.unpackbits(over, bitorder="little").view(bool))
        cells, way = cells.take(found >> 3), found & 7
        one, other = of_cell.take(cells), of_cell.take(cells + steps.take(way), mode="clip")
        if has_seams:
            other[leaves(ways.shape, cells, way)] = PASS_BEYOND
        passes = Passes(
            cells.astype(one.dtype), way.astype(np.uint8), one, other, heights.take(cells)
        )
        return select(passes, one != other)

    return stack(work.each(passes_in, spans(0, sets.size, CHUNK.band)))
