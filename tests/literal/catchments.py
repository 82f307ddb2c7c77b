"""Watersheds, snapping and sub-catchments, cell by cell."""

import math

import numpy as np

from .grid import NO_FLOW, NODATA, neighbours
from .hydrology import path


def cells_of(is_chosen):
    return list(map(tuple, np.argwhere(is_chosen).tolist()))


def closed_flat(directions, cell):
    """The cells without a direction that are joined to `cell`, or else just that."""
    flat, no_flow = [cell], np.where(directions == NO_FLOW, 0, np.nan)
    for one in flat if directions[cell] == NO_FLOW else ():
        flat += [other for other in neighbours(no_flow, one) if other not in flat]
    return flat


def outlets_met(directions, outlets):
    """For each land cell, the sets of outlets on the cells of its path, in order."""
    at = {}
    for index, cells in enumerate(outlets):
        for cell in cells:
            for one in closed_flat(directions, cell):
                at.setdefault(one, set()).add(index)
    return {
        cell: [at[one] for one in path(directions, cell) if one in at]
        for cell in cells_of(directions != NODATA)
    }


def best_cell(cost, point, reach, size):
    """In reach, or the point's own: of least finite cost, then the nearest, then the first."""
    ranked = []
    for row, column in cells_of(np.isfinite(cost)):
        away = np.hypot((row + 0.5 - point[0]) * size[1], (column + 0.5 - point[1]) * size[0])
        if away <= reach or (row, column) == (int(point[0]), int(point[1])):
            ranked.append((cost[row, column], away, row * cost.shape[1] + column))
    return min(ranked)[2] if ranked else -1


def links(directions, is_stream, splits=()):
    """Each link as its own cells, from the top. The directions have no closed flat."""
    inflows = {cell: [] for cell in cells_of(is_stream)}
    for cell in inflows:
        for below in path(directions, cell)[1:2]:
            inflows[below].append(cell)
    heads = [cell for cell, above in inflows.items() if len(above) != 1 or above[0] in splits]
    found = []
    for head in heads:
        cells = path(directions, head)
        stop = next((index for index in range(1, len(cells)) if cells[index] in heads), len(cells))
        found.append(cells[:stop])
    return found


def length(cells, width, height):
    """`width` and `height` are by row, and a step is measured in the row that it leaves."""
    return sum(
        math.hypot((one[0] - other[0]) * height[one[0]], (one[1] - other[1]) * width[one[0]])
        for one, other in zip(cells, cells[1:])
    )


def slope(dem, cell, width, height):
    """Horn's, as the weighted mean of those steps in the 3 by 3 that have both heights."""
    row, column = cell
    around, rises = np.pad(dem, 1, constant_values=np.nan)[row : row + 3, column : column + 3], []
    for grid, side in ((around, width[row]), (around.T, height[row])):
        steps = [
            step
            for line in (0, 1, 1, 2)
            for step in np.diff(grid[line]).tolist()
            if not math.isnan(step)
        ]
        rises.append(np.mean(steps) / side if steps else 0)
    return math.hypot(*rises)
