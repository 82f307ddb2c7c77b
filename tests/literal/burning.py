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

    def slope(cell, other):
        return (dem[cell] - dem[other]) / distance(cell, other, cell_size)

    def banks_of(node):
        return [other for cell in node for other in neighbours(dem, cell) if other not in mapped]

    def highest_allowed(node):
        lowest, banks = min(dem[cell] for cell in node), banks_of(node)
        if node == (mouth,) or all(dem[bank] > lowest for bank in banks):
            return lowest
        for other in set(neighbours(dem, node[0])) & mapped if node != lake else ():
            steeper = all(slope(node[0], other) > slope(node[0], bank) + 1e-9 for bank in banks)
            if steeper and all(dem[other] <= dem[bank] for bank in banks):
                return lowest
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
        level, node = highest_allowed(source), source
        while node is not None:
            is_lowered = level < highest_allowed(node) and node != (mouth,)
            if is_lowered and level == min((dem[bank] for bank in banks_of(node)), default=None):
                level -= 1
            for cell in node:
                burnt[cell] = min(burnt[cell], level)
            level, node = min(level, highest_allowed(node)), below[node]
    return burnt
