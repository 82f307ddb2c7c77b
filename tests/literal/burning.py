"""Burning, cell by cell, for one network of rivers and a lake that has one known mouth."""

import heapq
import math

import numpy as np

from .grid import NO_FLOW, NODATA, distance, is_valid, moved, neighbours


def path(directions, cell, steps=math.inf):
    cells = [cell]
    while directions[cell] != NO_FLOW and len(cells) <= steps:
        cell = moved(cell, directions[cell])
        if not is_valid(directions, cell) or directions[cell] == NODATA:
            break
        cells.append(cell)
    return cells


def burn(dem, rivers, lake, mouth, cell_size):
    """`dem` holds whole numbers. `rivers` and `lake` are sets of cells."""
    mapped, lake = rivers | lake, tuple(sorted(lake))
    node_of = {cell: lake if cell in lake else (cell,) for cell in mapped}

    def slope(height, cell, other):
        return (height - dem[other]) / distance(cell, other, cell_size)

    def settle(node, height):
        """That height, or one below the banks if water would run over one from there."""
        around = [other for cell in node for other in neighbours(dem, cell)]
        banks = [other for other in around if other not in mapped]
        if node == (mouth,) or all(dem[bank] > height for bank in banks):
            return height
        if node != lake:
            cell, ways = node[0], [other for other in around if other in mapped]
            way = max(ways, key=lambda other: slope(dem[cell], cell, other))
            for level in (dem[cell], height):
                if slope(level, cell, way) < max(slope(level, cell, b) for b in banks) + 1e-9:
                    break
            else:
                return height
        return min(dem[bank] for bank in banks) - 1

    below, heap = {(mouth,): None}, [(0, 0, (mouth,))]
    while heap:
        node = heapq.heappop(heap)[2]
        beside = {node_of[one] for cell in node for one in neighbours(dem, cell) if one in mapped}
        for other in sorted(beside - set(below), key=lambda one: (one == lake, one)):
            below[other] = node
            heapq.heappush(heap, (np.mean([dem[cell] for cell in other]), len(below), other))

    burnt = dem.copy()
    for source in below:
        level, node = math.inf, source
        while node is not None:
            level = settle(node, min(level, *(dem[cell] for cell in node)))
            for cell in node:
                burnt[cell] = min(burnt[cell], level)
            node = below[node]
    return burnt
