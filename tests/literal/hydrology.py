"""Filling, accumulation and the least lift."""

import heapq

import numpy as np

from .grid import NO_FLOW, NODATA, is_edge, is_valid, moved, neighbours, valid_cells


def flood(dem, seeds, height_beside, unreached=None):
    """Priority-Flood. `height_beside(cell, level)` is a cell's height when reached at a level."""
    result, queue = dem.copy(), sorted((dem[cell], cell) for cell in seeds)
    closed = set(seeds)
    if unreached is not None:
        for cell in set(valid_cells(dem)) - closed:
            result[cell] = unreached
    while queue:
        level, cell = heapq.heappop(queue)
        for other in neighbours(dem, cell):
            if other not in closed:
                closed.add(other)
                result[other] = height_beside(other, level)
                heapq.heappush(queue, (result[other], other))
    return result


def edge_cells(dem):
    return [cell for cell in valid_cells(dem) if is_edge(dem, cell)]


def depressions(dem, filled):
    left, found = {cell for cell in valid_cells(dem) if filled[cell] > dem[cell]}, []
    while left:
        lake = [min(left)]
        left.remove(lake[0])
        for cell in lake:
            joining = left.intersection(neighbours(dem, cell))
            left -= joining
            lake += joining
        found.append(sorted(lake))
    return found


def exits(dem, drain_to=None):
    return edge_cells(dem) if drain_to is None else list(drain_to)


def fill_with_sinks(dem, max_depth=np.inf, max_cells=np.inf, sinks=(), drain_to=None):
    """The fill, and the cells to which the kept depressions drain."""
    seeds, drained = exits(dem, drain_to), []
    unreached = None if drain_to is None else np.inf
    while True:
        filled = flood(dem, seeds + drained, lambda cell, level: max(dem[cell], level), unreached)
        kept = [
            min(lake, key=dem.__getitem__)
            for lake in depressions(dem, filled)
            if len(lake) > max_cells
            or filled[lake[0]] == np.inf
            or max(filled[cell].item() - dem[cell].item() for cell in lake) > max_depth
            or set(lake).intersection(sinks)
        ]
        if not kept:
            return filled, drained
        drained = drained + kept


def fill(dem, **options):
    return fill_with_sinks(dem, **options)[0]


def least_lift(target, undrained, step):
    """The lowest surface on which all cells but edge cells and `undrained` ones drain."""
    seeds = list({*edge_cells(target), *map(tuple, np.argwhere(undrained).tolist())})
    return flood(target, seeds, lambda c, level: target[c] if level < target[c] else level + step)


def path(directions, cell):
    """The cells from `cell` to where its flow ends, or first repeats."""
    land, cells = np.where(directions == NODATA, np.nan, 0), {cell: None}
    while directions[cell] != NO_FLOW:
        cell = moved(cell, directions[cell])
        if not is_valid(land, cell) or cell in cells:
            break
        cells[cell] = None
    return list(cells)


def accumulation(directions, weights=None):
    totals = np.zeros(directions.shape)
    for cell in map(tuple, np.argwhere(directions != NODATA).tolist()):
        for below in path(directions, cell):
            totals[below] += 1 if weights is None else weights[cell]
    return totals
