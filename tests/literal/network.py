"""Walks on ESRI directions, one path at a time."""

import math

import numpy as np

from .grid import NO_FLOW, NODATA, is_edge, moved, neighbours
from .hydrology import path


def cells_of(chosen):
    return list(map(tuple, np.argwhere(chosen).tolist()))


def regions(chosen):
    grid, left = np.zeros(chosen.shape), set(cells_of(chosen))
    while left:
        region = [left.pop()]
        for cell in region:
            joining = left.intersection(neighbours(grid, cell))
            left -= joining
            region += joining
        yield sorted(region)


class Network:
    def __init__(self, directions, width=1.0, height=1.0):
        self.directions, self.land = directions, cells_of(directions != NODATA)
        self.width, self.height = (
            np.broadcast_to(side, len(directions)) for side in (width, height)
        )
        self.paths = {cell: path(directions, cell) for cell in self.land}
        ground = np.where(directions == NODATA, np.nan, 0)
        # Each cell of a sink, with all cells of that sink.
        self.sinks = {
            cell: region
            for region in regions(directions == NO_FLOW)
            if not all(is_edge(ground, cell) for cell in region)
            for cell in region
        }

    def reached(self, cell):
        """The cells that count a cell as upstream."""
        *way, last = self.paths[cell]
        return way + self.sinks.get(last, [last])

    def step(self, cell, to):
        across, down = (
            (to[1] - cell[1]) * self.width[cell[0]],
            (to[0] - cell[0]) * self.height[cell[0]],
        )
        return math.hypot(across, down)

    def length(self, cells):
        return sum(map(self.step, cells, cells[1:]))

    def accumulation(self, weights=None):
        amounts = {cell: [] for cell in self.land}
        for cell in self.land:
            for below in self.reached(cell):
                amounts[below].append(1 if weights is None else weights[cell])
        return self.grid(lambda cell: math.fsum(amounts[cell]), 0)

    def longest(self):
        longest = dict.fromkeys(self.land, 0)
        for way in self.paths.values():
            along = 0
            for cell, below in zip(way, way[1:]):
                along += self.step(cell, below)
                for same in self.sinks.get(below, [below]):
                    longest[same] = max(longest[same], along)
        return self.grid(longest.get)

    def first_stop(self, cell, is_stop):
        """The stop, and the length of the way to it; or None and NaN."""
        way = self.paths[cell]
        for index, below in enumerate(way):
            if is_stop[below]:
                return below, self.length(way[: index + 1])
        on_sink = [same for same in self.sinks.get(way[-1], []) if is_stop[same]]
        return (on_sink[0], self.length(way)) if on_sink else (None, math.nan)

    def ends(self):
        """For each cell, something that names its end."""
        rows, columns = self.directions.shape
        holes = {
            cell: region[0]
            for region in regions(self.directions == NODATA)
            if all(0 < row < rows - 1 and 0 < column < columns - 1 for row, column in region)
            for cell in region
        }

        def end(last):
            if self.directions[last] == NO_FLOW:
                return ("sink", self.sinks[last][0]) if last in self.sinks else ("outlet", last)
            beyond = moved(last, self.directions[last])
            return ("void", holes[beyond]) if beyond in holes else ("outlet", last)

        return {cell: end(way[-1]) for cell, way in self.paths.items()}

    def grid(self, value_of, elsewhere=math.nan):
        values = np.full(self.directions.shape, elsewhere, float)
        for cell in self.land:
            values[cell] = value_of(cell)
        return values
