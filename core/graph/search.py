"""The frontier search: steps from the nearest seed, through open cells.

The grid of steps is the search's whole state. A closed cell holds `CLOSED`, and an open one
its best count so far, at first its type's largest value. The search only ever lowers a
count, so a tile can be searched again when its neighbour offers a shorter way. Border cells
are closed, so nothing checks bounds.
"""

from __future__ import annotations

from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np

from ..grid.blocks import CHUNK, count_cells, find_cells, spans
from ..grid.neighbours import NE, NW, SE, SW, E, N, S, W, border_cells, offsets
from ..grid.scatter import lower_to
from ..work import Work

CLOSED = -1
UNREACHED = np.iinfo(np.int32).max

# Frontier sizes at which the next gear is quicker.
_FEW, _MANY, _MANY_WITH_FLOOR = 16, 300, 700
_CELLS_BETWEEN_REPORTS = 1 << 19

_CLOCKWISE = (NW, N, NE, E, SE, S, SW, W)
_STRAIGHT_FIRST = (1, 3, 5, 7, 0, 2, 4, 6)
# The moves after which each move must be tried, as slices of SW W NW N ... SW W NW.
_AHEAD = [(way + way % 2, way + 5 - way % 2) for way in range(8)]


def unsearched(is_open: np.ndarray, dtype: type = np.int32) -> np.ndarray:
    """A grid of steps before its search."""
    steps: np.ndarray = np.empty(is_open.shape, dtype)
    flat_steps, flat_open = steps.reshape(-1), is_open.reshape(-1)
    for block in spans(0, steps.size, 2 * CHUNK.block):
        part = flat_steps[block]
        # 0 becomes CLOSED, and 1 wraps round to the largest value.
        np.multiply(flat_open[block], dtype(np.iinfo(dtype).min), out=part, dtype=dtype)
        part -= 1
    return steps


def farthest(steps: np.ndarray) -> int:
    """The largest count of a reached cell, or 0."""
    flat = steps.reshape(-1)
    # Adding 1 wraps an unreached cell round to the smallest value.
    return (
        max(1, *(int((flat[block] + 1).max()) for block in spans(0, flat.size, 2 * CHUNK.block)))
        - 1
    )


def search(
    is_open: np.ndarray,
    seeds: np.ndarray,
    floor: np.ndarray | None,
    work: Work,
    *,
    compact: bool = False,
) -> np.ndarray:
    """Steps through `is_open`, 1 on those of its cells where `seeds` is not 0.

    With a `floor`, a cell passes on `max(steps, floor)`, so the front waits at high cells.
    A `compact` search without one counts in 16 bits for as long as that is enough, which
    halves the memory that it walks through.
    """
    steps = unsearched(is_open, np.int16 if compact and floor is None else np.int32)
    steps[[0, -1]] = steps[:, [0, -1]] = CLOSED
    _mark_seeds(steps, seeds)
    del is_open, seeds
    if floor is None:
        cells = _Front(steps, None).first_level(work.part(0, 0))
    else:
        cells = find_cells(lambda counts: counts == 1, steps)
    cells, done = _spread(steps, cells, floor, work)
    if cells.size:
        steps = _widened(steps)
        _spread(steps, cells, floor, work.part(done, 1))
    return steps


def _mark_seeds(steps: np.ndarray, seeds: np.ndarray) -> None:
    drop = steps.dtype.type(np.iinfo(steps.dtype).max - 1)
    for block in spans(0, steps.size, 2 * CHUNK.block):
        counts = steps.reshape(-1)[block]
        is_seed = (counts > 0) & (seeds.reshape(-1)[block] != 0)
        counts -= np.multiply(is_seed, drop, dtype=steps.dtype)


def _widened(steps: np.ndarray) -> np.ndarray:
    wide = steps.astype(np.int32)
    for block in spans(0, wide.size, 2 * CHUNK.block):
        counts = wide.reshape(-1)[block]
        counts[counts == np.iinfo(steps.dtype).max] = UNREACHED
    return wide


def resume(steps: np.ndarray, floor: np.ndarray | None, work: Work) -> None:
    """Go on, in place, from the counts on a window's border, which belong to other tiles."""
    values, border = steps.reshape(-1), border_cells(steps.shape)
    counts = values[border]
    reached = (counts > 0) & (counts < UNREACHED)
    sources, offers = border[reached], counts[reached]
    if floor is not None:
        offers = np.maximum(offers, floor.reshape(-1)[sources])
    values[border] = CLOSED
    around = (sources[:, None] + offsets(steps.shape[1])).reshape(-1).clip(0, values.size - 1)
    offers = np.repeat(offers + 1, 8)
    seeds = np.unique(around[offers < values[around]])
    lower_to(values, around, offers)
    _spread(steps, seeds, floor, work)
    values[border] = counts


def _spread(
    steps: np.ndarray, seeds: np.ndarray, floor: np.ndarray | None, work: Work
) -> tuple[np.ndarray, float]:
    """Lower `steps` in place, outwards from the cells `seeds`, which hold their counts.

    Returns the frontier that is left if the counts outgrow their type, and the share done.
    """
    if not seeds.size:
        return seeds, 1.0
    front = _Front(steps, floor)
    starts = front.steps.take(seeds)
    if front.floor is not None:
        np.maximum(starts, front.floor.take(seeds), out=starts)
    if starts.min() == starts.max():
        arrivals = [(int(starts[0]), seeds)]
    else:
        order = np.argsort(starts, kind="stable")
        levels, firsts = np.unique(starts[order], return_index=True)
        arrivals = list(zip(levels.tolist(), np.split(seeds[order], firsts[1:])))
    del starts
    expected = count_cells(lambda count: count > 0, steps) if work.callback else 1
    cells, done, last = seeds[:0], 0, np.iinfo(steps.dtype).max - 1
    for (level, arriving), (until, _) in zip(arrivals, [*arrivals[1:], (last, seeds)]):
        cells = np.concatenate([cells, arriving]) if cells.size else arriving
        while cells.size and level < until:
            cells, level, passed = front.advance(cells, level, until)
            done += passed
            work.report(done / expected)
    return cells, min(done / expected, 1.0)


class _Front:
    """Moves a frontier on, in the gear that suits its size."""

    def __init__(self, steps: np.ndarray, floor: np.ndarray | None) -> None:
        self.steps = steps.reshape(-1)
        self.floor = None if floor is None else floor.reshape(-1)
        self.offsets = offsets(steps.shape[1])
        self.column = np.sort(self.offsets)[:, None]
        self.tags = CLOSED - 1 - np.arange(8 * _MANY_WITH_FLOOR, dtype=steps.dtype)
        # A cell is named by its north-west neighbour, and the grid is shifted to suit.
        self.reach = steps.shape[1] + 1
        self.shifts = [np.array(self.offsets[way]) for way in _CLOCKWISE]
        self.shifted = [self.steps[self.reach + shift :] for shift in self.shifts]

    def first_level(self, work: Work) -> np.ndarray:
        """The cells beside the seeds. Half of all cells can be seeds, so they go by blocks."""
        found, count = [], np.array(2, self.steps.dtype)
        for block in spans(0, self.steps.size, 4 * CHUNK.block):
            corners = (self.steps[block] == 1).nonzero()[0] + (block.start - self.reach)
            found.append(np.concatenate(self._try([corners] * 8, count)) + self.reach)
            work.report(0)
        return np.concatenate(found)

    def advance(self, cells: np.ndarray, level: int, until: int) -> tuple[np.ndarray, int, int]:
        """Go one level or more. Return the new frontier, its level, and the cells passed."""
        if cells.size < _FEW:
            return self._one_by_one(cells, level, min(until, level + _CELLS_BETWEEN_REPORTS // 32))
        if self.floor is None:
            if cells.size >= _MANY:
                return self._ahead_only(cells, level, until)
            return self._all_offsets_at_once(cells, level + 1), level + 1, cells.size
        waiting = self.floor.take(cells) > level
        going = cells.take((~waiting).nonzero()[0])
        if going.size < _MANY_WITH_FLOOR:
            found = self._all_offsets_at_once(going, level + 1)
        else:
            found = self._ahead_only(going, level, level + 1)[0]
        return np.concatenate([cells.take(waiting.nonzero()[0]), found]), level + 1, going.size

    def _ahead_only(self, cells: np.ndarray, level: int, until: int) -> tuple[np.ndarray, int, int]:
        """Offset by offset. One offset finds no cell twice, and marks its finds for the next.

        A cell's parent has seen all its neighbours but those ahead: three after a straight
        move and five after a diagonal one. The frontier is kept in the order of the move that
        found each cell, so the cells that must try an offset are one slice of it.
        """
        found: list[np.ndarray] = []
        count, passed = np.array(level + 1, self.steps.dtype), cells.size
        for part in spans(0, cells.size, CHUNK.block):
            found += self._try([cells[part] - self.reach] * 8, count)
        found = [np.concatenate(found[way::8]) for way in range(8)]
        size, level = sum(map(len, found)), level + 1
        while size >= _MANY and level < until and passed < _CELLS_BETWEEN_REPORTS:
            passed, level = passed + size, level + 1
            count += 1
            ring = [*found[6:], *found, found[0]]
            ends = [0, *accumulate(map(len, ring))]
            corners = np.concatenate(ring)
            found = self._try([corners[ends[a] : ends[b]] for a, b in _AHEAD], count)
            size = sum(map(len, found))
        return np.concatenate(found) + self.reach, level, passed

    def _try(self, sources: list[np.ndarray], count: np.ndarray) -> list[np.ndarray]:
        for way in _STRAIGHT_FIRST:
            hits = sources[way]
            if len(hits):
                neighbour = self.shifted[way]
                fresh = (neighbour.take(hits, mode="wrap") > count).nonzero()[0]
                sources[way] = hits = hits.take(fresh, mode="wrap")
                if len(hits):
                    neighbour[hits] = count
                    hits += self.shifts[way]
        return sources

    def _all_offsets_at_once(self, cells: np.ndarray, count: int) -> np.ndarray:
        """Fewer calls. Each find writes its own tag, and of duplicates one tag survives."""
        around = (cells + self.column).reshape(-1)
        hits = around.take((self.steps.take(around, mode="wrap") > count).nonzero()[0])
        self.steps[hits] = tags = self.tags[: hits.size]
        hits = hits.take((self.steps.take(hits) == tags).nonzero()[0])
        self.steps[hits] = count
        return hits

    def _one_by_one(self, start: np.ndarray, level: int, last: int) -> tuple[np.ndarray, int, int]:
        """A plain loop beats NumPy's overhead while the frontier is a few cells."""
        steps, floor = self.steps.data, None if self.floor is None else self.floor.data
        cells, first = [(cell, self.every_move) for cell in start.tolist()], level
        while level < last and 0 < len(cells) < _FEW:
            level += 1
            found = []
            for cell, moves in cells:
                if floor is not None and floor[cell] >= level:
                    found.append((cell, moves))
                    continue
                for offset, onward in moves:
                    if steps[cell + offset] > level:
                        steps[cell + offset] = level
                        found.append((cell + offset, onward))
            cells = found
        return np.array([cell for cell, _ in cells], np.intp), level, level - first

    @cached_property
    def every_move(self) -> list[tuple[int, Any]]:
        """Each move as its offset and the list of the moves that lie ahead after it."""
        moves: list[tuple[int, Any]] = [(int(shift), []) for shift in self.shifts]
        for way in _STRAIGHT_FIRST:
            for before in range(*_AHEAD[way]):
                moves[(before - 2) % 8][1].append(moves[way])
        return [moves[way] for way in _STRAIGHT_FIRST]
