"""Cells are (row, column), NaN is NoData, and directions are ESRI codes."""

import math

import numpy as np

# In the order that breaks ties: W, N, E, S, NW, NE, SE, SW.
STEPS = {
    16: (0, -1),
    64: (-1, 0),
    1: (0, 1),
    4: (1, 0),
    32: (-1, -1),
    128: (-1, 1),
    2: (1, 1),
    8: (1, -1),
}
CODES = {step: code for code, step in STEPS.items()}
NO_FLOW, NODATA = 0, 255


def is_valid(dem, cell):
    return 0 <= cell[0] < dem.shape[0] and 0 <= cell[1] < dem.shape[1] and dem[cell] == dem[cell]


def valid_cells(dem):
    return [cell for cell in np.ndindex(dem.shape) if is_valid(dem, cell)]


def moved(cell, code):
    return cell[0] + STEPS[code][0], cell[1] + STEPS[code][1]


def code_to(cell, other):
    return CODES[other[0] - cell[0], other[1] - cell[1]]


def neighbours(dem, cell):
    return [moved(cell, code) for code in STEPS if is_valid(dem, moved(cell, code))]


def is_edge(dem, cell):
    return len(neighbours(dem, cell)) < 8


def sides(cell_size, row):
    pair = cell_size if isinstance(cell_size, tuple) else (cell_size, cell_size)
    return [float(side[row]) if np.ndim(side) else side for side in pair]


def distance(cell, other, cell_size):
    width, height = sides(cell_size, cell[0])
    return float(np.hypot((other[1] - cell[1]) * width, (other[0] - cell[0]) * height))


def way_down(values, cell, candidates, rule, cell_size):
    best, way = -math.inf, NO_FLOW
    for other in candidates:
        if values[other] < values[cell]:
            drop = values[cell].item() - values[other].item()
            score = drop / distance(cell, other, cell_size)
            if rule == "lowest":
                score = -values[other].item()
            if score > best:
                best, way = score, code_to(cell, other)
    return way


def way_out(dem, cell):
    top, left = cell[0] == 0, cell[1] == 0
    bottom, right = cell[0] == dem.shape[0] - 1, cell[1] == dem.shape[1] - 1
    corners = {32: top and left, 128: top and right, 2: bottom and right, 8: bottom and left}
    for code, applies in {**corners, 16: left, 64: top, 1: right, 4: bottom}.items():
        if applies:
            return code
    return next(code for code in STEPS if not is_valid(dem, moved(cell, code)))


def d8(dem, rule="steepest", edges="terrain", cell_size=1.0):
    directions = np.full(dem.shape, NODATA, np.uint8)
    for cell in valid_cells(dem):
        way = way_down(dem, cell, neighbours(dem, cell), rule, cell_size)
        if is_edge(dem, cell) and (edges == "outward" or way == NO_FLOW):
            way = way_out(dem, cell)
        directions[cell] = way
    return directions


def regions(is_member):
    """The 8-connected regions, as lists of cells."""
    left, found = set(map(tuple, np.argwhere(is_member).tolist())), []
    while left:
        region = [left.pop()]
        for cell in region:
            joining = left.intersection(moved(cell, code) for code in STEPS)
            left -= joining
            region += joining
        found.append(region)
    return found


def voids(dem):
    """NoData that does not reach the border."""
    is_void, everywhere = np.zeros(dem.shape, bool), np.zeros(dem.shape)
    for region in regions(np.isnan(dem)):
        if not any(is_edge(everywhere, cell) for cell in region):
            is_void[tuple(zip(*region))] = True
    return is_void


def without_sea(dem, sea_level):
    low = {cell for cell in valid_cells(dem) if dem[cell] <= sea_level}
    closed = np.where(voids(dem), 0, dem)
    queue = [cell for cell in low if is_edge(closed, cell)]
    land = dem.astype(float)
    while queue:
        cell = queue.pop()
        land[cell] = np.nan
        queue += [other for other in neighbours(land, cell) if other in low]
    return land
