"""The way on from a mouth that lies inland.

A burnt river is lower than the land around its mouth, so a fill would raise it again. A level
cut of the least volume therefore leads on to ground that drains lower, or to another river.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...graph.components import follow_to_roots
from ...grid.neighbours import COLUMN_STEP, ROW_STEP
from ...terrain.dem import Dem
from ...work import Work
from .courses import NO_NODE, Courses
from .graph import LAKE, Graph
from .ground import Ground, exits_in, grown, patch
from .runs import block_at

# A mouth that lies deeper than this in a depression is taken to end in a real basin.
DEEP = 10.0
# After so many cells a search keeps its way to the best place so far, and starts anew there.
_MOST_CELLS = 50_000
# Bytes for the search's tables and the blocks that it keeps.
SEARCH_MEMORY = 40e6
_SIDE, _BLOCKS_KEPT = 64, 128
# What a step costs besides its cut, in depths that a fill would add: anywhere, and on or beside
# the river itself, which the water would then leave before its end.
_STEP_COST, _BACK_COST = 0.05, 4
# Lowering another river to join it costs as much as cutting this many cells as deep.
_JOIN_CELLS = 10
_STEPS = list(zip(ROW_STEP.tolist(), COLUMN_STEP.tolist()))

Place = tuple[int, int]


class _Cell(NamedTuple):
    height: float
    # The level from which water here leaves the DEM.
    spill: float
    node: int
    is_beside_map: float


class Outflows(NamedTuple):
    """The level that each cut cell may have at most, and the mouths that have no way on."""

    cells: np.ndarray
    levels: np.ndarray
    closed: np.ndarray


def cut_outflows(
    graph: Graph,
    ground: Ground,
    courses: Courses,
    levels: np.ndarray,
    mouths: np.ndarray,
    land: Land,
    work: Work,
) -> Outflows:
    """Lead on from the inland `mouths`. A river that a cut joins is lowered in `levels`."""
    rivers = _Rivers(graph, ground, courses, levels)
    waiting, cuts, closed = sorted((-levels[one], one) for one in mouths.tolist()), {}, set()
    while waiting:
        work.report(1 - len(waiting) / mouths.size)
        key, mouth = heapq.heappop(waiting)
        if -key != levels[mouth] or rivers.below[mouth] != mouth:
            continue
        level, starts = float(-key), rivers.starts(mouth)
        spill = min(land[start].spill for start in starts)
        if spill <= level:
            continue
        search = _Search(land, rivers, mouth, starts, spill, work.aside)
        if spill - ground.mean[mouth] > DEEP or not search.run():
            closed.add(mouth)
            continue
        for row, column in search.way:
            # The mouths come highest first.
            cuts[row * graph.runs.shape[1] + column] = level
        if search.joins != NO_NODE:
            lowered = rivers.join(mouth, search.joins)
            if lowered != NO_NODE and not ground.is_exit[lowered]:
                heapq.heappush(waiting, (key, lowered))
    cells = np.array(sorted(cuts), np.int64)
    depths = np.array([cuts[cell] for cell in cells.tolist()], np.float64)
    return Outflows(cells, depths, np.array(sorted(closed), np.intp))


class Land:
    """The burnt DEM and its fill, cell by cell. Water also ends at the `sinks`."""

    def __init__(self, burnt: Dem, filled: Dem, graph: Graph, sinks: np.ndarray) -> None:
        self._burnt, self._filled, self._graph, self._sinks = burnt, filled, graph, sinks
        self._block = lru_cache(_BLOCKS_KEPT)(self._read)

    def __getitem__(self, place: Place) -> _Cell:
        (down, row), (across, column) = divmod(place[0], _SIDE), divmod(place[1], _SIDE)
        height, spill, node, is_beside_map = self._block(down, across)[row, column].tolist()
        return _Cell(height, spill, int(node), is_beside_map)

    def around(self, place: Place) -> Iterator[Place]:
        rows, columns = self._graph.runs.shape
        for down, across in _STEPS:
            row, column = place[0] + down, place[1] + across
            if 0 <= row < rows and 0 <= column < columns:
                yield row, column

    def forget(self) -> None:
        self._block.cache_clear()

    def _read(self, down: int, across: int) -> np.ndarray:
        window = block_at(self._graph.runs.shape, _SIDE, down, across)
        heights, spills = patch(self._burnt, window, 1), patch(self._filled, window, 0)
        spills[exits_in(self._burnt, window, Work())] = -np.inf
        row, column = (self._sinks - (window[0].start, window[1].start)).T
        inside = (row >= 0) & (row < spills.shape[0]) & (column >= 0) & (column < spills.shape[1])
        spills[row[inside], column[inside]] = -np.inf
        nodes = np.where(heights < np.inf, self._graph.runs.paint(grown(window, 1)) - 1, NO_NODE)
        near = nodes != NO_NODE
        near = near[:-2] | near[1:-1] | near[2:]
        near = near[:, :-2] | near[:, 1:-1] | near[:, 2:]
        return np.dstack([heights[1:-1, 1:-1], spills, nodes[1:-1, 1:-1], near])


class _Rivers:
    """The courses, as cuts join them to each other."""

    def __init__(self, graph: Graph, ground: Ground, courses: Courses, levels: np.ndarray) -> None:
        self.graph, self.ground, self.levels = graph, ground, levels
        self.below = np.where(courses.below == NO_NODE, np.arange(graph.size), courses.below)
        self._mouth = follow_to_roots(self.below.copy())
        # An end that is level with its mouth may as well be the mouth.
        ends = np.flatnonzero(graph.is_end & (levels == levels[self._mouth]))
        self._ends = _Groups(self._mouth[ends], graph.cells[ends])
        self._shores = _Groups(graph.runs.at(ground.shores) - 1, ground.shores)

    def mouth_of(self, node: int) -> int:
        mouth = node
        while self._mouth[mouth] != mouth:
            mouth = int(self._mouth[mouth])
        self._mouth[node] = mouth
        return mouth

    def starts(self, mouth: int) -> list[Place]:
        if self.graph.kinds[mouth] == LAKE:
            cells = self._shores[mouth]
        else:
            cells = self._ends[mouth]
            cells = cells[self.levels[self.graph.runs.at(cells) - 1] == self.levels[mouth]]
            cells = np.union1d(cells, self.graph.cells[mouth])
        return [divmod(cell, self.graph.runs.shape[1]) for cell in cells.tolist()]

    def join(self, mouth: int, node: int) -> int:
        """Lower the river below `node` to the level of `mouth`. Return its mouth, if lowered."""
        self.below[mouth], self._mouth[mouth], level = node, node, self.levels[mouth]
        while self.levels[node] > level:
            self.levels[node] = level
            if self.below[node] == node:
                return node
            node = int(self.below[node])
        return NO_NODE


class _Groups:
    def __init__(self, keys: np.ndarray, values: np.ndarray) -> None:
        order = np.argsort(keys, kind="stable")
        self._keys, self._values = keys[order], values[order]

    def __getitem__(self, key: int) -> np.ndarray:
        return self._values[slice(*np.searchsorted(self._keys, [key, key + 1]))]


class _Search:
    """Dijkstra's search from a mouth. It passes under no ground far higher than a fill."""

    def __init__(
        self, land: Land, rivers: _Rivers, mouth: int, starts: list[Place], spill: float, work: Work
    ) -> None:
        self.land, self.rivers, self.mouth, self.work = land, rivers, mouth, work
        self.level, self.spill, self.starts = float(rivers.levels[mouth]), spill, set(starts)
        self.depth = spill - self.level
        self.way: list[Place] = []
        self.joins = NO_NODE

    def run(self) -> bool:
        sources = sorted(self.starts)
        while True:
            came_from: dict[Place, Place | None] = dict.fromkeys(sources)
            place, has_arrived = self._spread(came_from)
            if place is None:
                return False
            sources = [place]
            while place is not None and came_from[place] is not None:
                self.way.append(place)
                place = came_from[place]
            if has_arrived:
                return True

    def _spread(self, came_from: dict[Place, Place | None]) -> tuple[Place | None, bool]:
        land, level, best = self.land, self.level, None
        heap = [(0.0, place, NO_NODE) for place in came_from]
        most = len(heap) + _MOST_CELLS
        while heap and len(came_from) < most:
            cost, place, self.joins = heapq.heappop(heap)
            spill = land[place].spill
            if self.joins != NO_NODE or spill <= level:
                return place, True
            if spill < self.spill:
                best, self.spill = place, spill
            # A cell costs the same from every side, so the first way to it is the cheapest.
            for other in land.around(place):
                if other in came_from:
                    continue
                cell = land[other]
                joins, toll = self._meets(other) if cell.is_beside_map else (NO_NODE, 0.0)
                cut, came_from[other] = max(cell.height - level, 0), place
                if toll < math.inf and cut <= self.depth + DEEP:
                    toll += cut + _STEP_COST * self.depth
                    heapq.heappush(heap, (cost + toll, other, joins))
                if not len(came_from) & 0xFFF:
                    self.work.check()
        return best, False

    def _meets(self, place: Place) -> tuple[int, float]:
        """The lowest node of another river at a cell, and what it costs to cut there."""
        around = [place, *self.land.around(place)]
        nodes = [node for one in around if (node := self.land[one].node) != NO_NODE]
        others = [node for node in nodes if self.rivers.mouth_of(node) != self.mouth]
        node = self.land[place].node
        if node not in (NO_NODE, *others) and self.rivers.graph.kinds[node] == LAKE:
            return NO_NODE, math.inf
        if not others:
            turns_back = node != NO_NODE or self.starts.isdisjoint(around)
            return NO_NODE, turns_back * _BACK_COST * self.depth
        height, node = min((float(self.rivers.levels[node]), node) for node in others)
        cells = _JOIN_CELLS + float(self.rivers.ground.cells[node])
        return node, cells * max(height - self.level, 0)
