"""The seven ways across a flat."""

import heapq
from collections import deque

import numpy as np

from .grid import (
    NO_FLOW,
    NODATA,
    code_to,
    d8,
    distance,
    is_edge,
    moved,
    neighbours,
    sides,
    valid_cells,
    way_down,
    way_out,
)

MARKER = None
INLAND_DRAIN = 3


class Flats:
    """Barnes's Algorithms 1, 3 and 4."""

    def __init__(self, dem, directions):
        self.dem, self.directions = dem, directions
        self.low_edges, high_edges = [], []
        for cell in valid_cells(dem):
            for other in neighbours(dem, cell):
                if directions[cell] and not directions[other] and dem[cell] == dem[other]:
                    self.low_edges.append(cell)
                    break
                if not directions[cell] and dem[cell] < dem[other]:
                    high_edges.append(cell)
                    break
        self.labels = np.zeros(dem.shape, int)
        for cell in self.low_edges:
            if not self.labels[cell]:
                self.label(cell, self.labels.max() + 1)
        self.high_edges = [cell for cell in high_edges if self.labels[cell]]
        self.cells = [c for c in valid_cells(dem) if self.labels[c] and not directions[c]]

    def label(self, start, label):
        queue = deque([start])
        while queue:
            cell = queue.popleft()
            if self.dem[cell] == self.dem[start] and not self.labels[cell]:
                self.labels[cell] = label
                queue.extend(neighbours(self.dem, cell))

    def same_flat(self, cell):
        return [n for n in neighbours(self.dem, cell) if self.labels[n] == self.labels[cell]]

    def flat_neighbours(self, cell):
        return [other for other in self.same_flat(cell) if self.directions[other] == NO_FLOW]


def barnes(flats):
    """Algorithms 5 and 6."""
    mask, height = np.zeros(flats.dem.shape, int), {}

    def sweep(edges, visit):
        queue, loops = deque([*edges, MARKER]), 1
        while len(queue) > 1:
            cell = queue.popleft()
            if cell is MARKER:
                loops += 1
                queue.append(MARKER)
            elif mask[cell] <= 0:
                visit(cell, loops)
                queue.extend(flats.flat_neighbours(cell))

    def away_from_higher(cell, loops):
        mask[cell] = height[flats.labels[cell]] = loops

    def towards_lower(cell, loops):
        mask[cell] = (height[flats.labels[cell]] + mask[cell] if mask[cell] else 0) + 2 * loops

    sweep(flats.high_edges, away_from_higher)
    mask *= -1
    sweep(flats.low_edges, towards_lower)
    return mask


def raise_until_drained(flats, mask, increment):
    """Garbrecht and Martz's step 1: pass after pass, raise the cells with no lower neighbour."""
    around = {cell: flats.same_flat(cell) for cell in flats.cells}
    while stuck := [c for c in flats.cells if all(mask[n] >= mask[c] for n in around[c])]:
        for cell in stuck:
            mask[cell] += increment
    return mask


def grow_inwards(flats, rim):
    """Their step 2: raise the cells raised before, and their neighbours, until none is left."""
    mask = np.zeros(flats.dem.shape)
    for label in {flats.labels[cell] for cell in rim}:
        raised, new = set(), {cell for cell in rim if flats.labels[cell] == label}
        while new:
            raised |= new
            for cell in raised:
                mask[cell] += 1
            new = {other for cell in new for other in flats.flat_neighbours(cell)} - raised
    return mask


def towards_lower(flats):
    return raise_until_drained(flats, np.zeros(flats.dem.shape), 1)


def garbrecht_martz(flats):
    both = towards_lower(flats) + grow_inwards(flats, flats.high_edges)
    return raise_until_drained(flats, both, 0.5)


def liu(flats):
    """Steps 1 to 3."""
    boundary = [cell for cell in flats.cells if len(flats.flat_neighbours(cell)) < 8]
    return 2 * np.maximum(towards_lower(flats) - 1, 0) + grow_inwards(flats, boundary)


def lake_straight(flats, cell_size):
    directions, steps = flats.directions.copy(), np.zeros(flats.dem.shape, int)
    to_check = [(0.0, cell, cell) for cell in flats.low_edges]
    while to_check:
        _, cell, outflow = heapq.heappop(to_check)
        width, height = sides(cell_size, outflow[0])
        for other in flats.same_flat(cell):
            if directions[other] == NO_FLOW:
                directions[other], steps[other] = code_to(other, cell), steps[cell] + 1
                down, across = (other[0] - outflow[0]) * (height / width), other[1] - outflow[1]
                heapq.heappush(to_check, (down * down + across * across, other, outflow))
    return directions, steps


def lake_shortest(flats, cell_size):
    directions, steps = flats.directions.copy(), np.zeros(flats.dem.shape, int)
    lengths, queue = {}, [(0.0, cell) for cell in flats.low_edges]
    while queue:
        length, cell = heapq.heappop(queue)
        if cell in lengths:
            continue
        if directions[cell] == NO_FLOW:
            directions[cell] = next(
                code_to(cell, other)
                for other in flats.same_flat(cell)
                if other in lengths
                and lengths[other] + distance(cell, other, cell_size) < length + 1e-9
            )
            steps[cell] = steps[moved(cell, directions[cell])] + 1
        lengths[cell] = length
        for other in flats.flat_neighbours(cell):
            heapq.heappush(queue, (length + distance(other, cell, cell_size), other))
    return directions, steps


def buried_valleys(flats, unfilled):
    """Dijkstra's search from the sills, which have 2 as in Barnes's mask."""
    depth = {cell: float(flats.dem[cell]) - float(unfilled[cell]) for cell in flats.cells}
    deepest = dict.fromkeys(range(flats.labels.max() + 1), 0)
    for cell in flats.cells:
        if depth[cell] > deepest[flats.labels[cell]]:
            deepest[flats.labels[cell]] = depth[cell]
    weight = dict.fromkeys(flats.cells, 1)
    for cell in flats.cells:
        if (most := deepest[flats.labels[cell]]) and not np.isnan(depth[cell]):
            weight[cell] += round(31 * (1 - max(depth[cell], 0) / most) ** 3)
    from_rim = np.maximum(grow_inwards(flats, flats.high_edges) - 1, 0).astype(int)
    mask, queue = np.zeros(flats.dem.shape, int), [(2, cell) for cell in flats.low_edges]
    while queue:
        cost, cell = heapq.heappop(queue)
        if mask[cell]:
            continue
        mask[cell] = cost
        for other in flats.flat_neighbours(cell):
            is_level = weight.get(cell, weight[other]) == weight[other]
            drop = 2 + is_level * (from_rim[other] - from_rim[cell])
            heapq.heappush(queue, (cost + weight[other] * drop, other))
    return mask


def masked_directions(flats, mask, rule, cell_size):
    """Algorithm 7."""
    directions = flats.directions.copy()
    for cell in flats.cells:
        directions[cell] = way_down(mask, cell, flats.same_flat(cell), rule, cell_size)
    return directions


GRADIENTS = {
    "barnes": barnes,
    "garbrecht-martz": garbrecht_martz,
    "liu": liu,
    "towards-lower": towards_lower,
}
LAKES = {"lake-straight": lake_straight, "lake-shortest": lake_shortest}


def resolve(dem, method="barnes", rule="steepest", edges="terrain", cell_size=1.0, unfilled=None):
    """Directions, mask and labels."""
    return cross(Flats(dem, d8(dem, rule, edges, cell_size)), method, rule, cell_size, unfilled)


def resolve_within_walls(dem, drain_to, method, rule="steepest", cell_size=1.0, unfilled=None):
    """NoData, and a ring around the DEM, are infinitely high."""
    directions = np.full(dem.shape, NODATA, np.uint8)
    for cell in valid_cells(dem):
        down = way_down(dem, cell, neighbours(dem, cell), rule, cell_size)
        if cell in drain_to:
            down = way_out(dem, cell) if is_edge(dem, cell) else INLAND_DRAIN
        directions[cell] = down
    walled = np.pad(np.where(np.isnan(dem), np.inf, dem), 1, constant_values=np.inf)
    flats = Flats(walled, np.pad(directions, 1, constant_values=NODATA))
    if isinstance(cell_size, tuple):
        cell_size = tuple(np.pad(side, 1, "edge") if np.ndim(side) else side for side in cell_size)
    unfilled = None if unfilled is None else np.pad(unfilled, 1)
    directions, mask, labels = cross(flats, method, rule, cell_size, unfilled)
    directions[directions == INLAND_DRAIN] = NO_FLOW
    return [grid[1:-1, 1:-1] for grid in (directions, mask, labels)]


def cross(flats, method, rule, cell_size, unfilled):
    if method in LAKES:
        directions, mask = LAKES[method](flats, cell_size)
    else:
        is_buried = method == "buried-valleys"
        mask = buried_valleys(flats, unfilled) if is_buried else GRADIENTS[method](flats)
        directions = masked_directions(flats, mask, rule, cell_size)
    void = directions == NODATA
    return directions, np.where(void, -1, mask), np.where(void, -1, flats.labels)
