"""Moving the frontier of a search on, in the way that suits its size."""

from __future__ import annotations

from functools import cached_property
from itertools import accumulate

import numpy as np

from ..grid.blocks import CHUNK, spans
from ..grid.neighbours import NE, NW, SE, SW, E, N, S, W, offsets

CLOSED = -1

# Frontier sizes at which the next way is quicker.
_FEW, _MANY, _MANY_WITH_FLOOR = 16, 500, 700
_CELLS_BETWEEN_REPORTS, _LEVELS_AT_ONCE = 1 << 19, 64
# A frontier that has gone straight for this many levels is probably in a straight channel.
_STRETCH = 48
_LONGEST_LEAP = 1024

_CLOCKWISE = (NW, N, NE, E, SE, S, SW, W)
_STRAIGHT_FIRST = (1, 3, 5, 7, 0, 2, 4, 6)
# The clockwise moves, with the last two put before them and the first after, make the ring
# SW W NW N NE E SE S SW W NW. Each move must be tried after those in its slice of the ring.
_AHEAD = [(way + way % 2, way + 5 - way % 2) for way in range(8)]

# Each move as its offset, with the moves that lie ahead after it.
_Moves = list[tuple[int, "_Moves"]]


class Front:
    """Lowers `steps` in place. A cell passes on no less than its `floor`."""

    def __init__(self, steps: np.ndarray, floor: np.ndarray | None) -> None:
        self.steps = steps.reshape(-1)
        self.floor = None if floor is None else floor.reshape(-1)
        self.offsets = offsets(steps.shape[1])
        self.straight_moves = {_STRETCH * move: move for move in self.offsets.tolist()}
        self.column = np.sort(self.offsets)[:, None]
        self.tags = CLOSED - 1 - np.arange(8 * _MANY_WITH_FLOOR, dtype=steps.dtype)
        # Views of the grid, shifted once for each move, save adding the move to every index.
        # A view cannot start before the grid, so they are indexed by `cell - reach`.
        self.reach = steps.shape[1] + 1
        self.shifts = [np.array(self.offsets[way]) for way in _CLOCKWISE]
        self.shifted = [self.steps[self.reach + shift :] for shift in self.shifts]

    def advance(self, cells: np.ndarray, level: int, until: int) -> tuple[np.ndarray, int, int]:
        """Go one level or more. Return the new frontier, its level, and the cells passed."""
        if cells.size < _FEW:
            return self._narrow(cells, level, min(until, level + _CELLS_BETWEEN_REPORTS // 32))
        if self.floor is None:
            if cells.size >= _MANY:
                return self._ahead_only(cells, level, until)
            return self._all_offsets_at_once(cells, level, min(until, level + _LEVELS_AT_ONCE))
        waiting = self.floor.take(cells) > level
        going = cells.take((~waiting).nonzero()[0])
        if going.size < _MANY_WITH_FLOOR:
            found = self._all_offsets_at_once(going, level, level + 1)[0]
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
        """Make each move from its own list of cells, and return what each move found."""
        for way in _STRAIGHT_FIRST:
            hits = sources[way]
            if len(hits):
                neighbour = self.shifted[way]
                sources[way] = hits = hits[neighbour[hits] > count]
                if len(hits):
                    neighbour[hits] = count
                    hits += self.shifts[way]
        return sources

    def _all_offsets_at_once(
        self, cells: np.ndarray, level: int, last: int
    ) -> tuple[np.ndarray, int, int]:
        """Fewer calls. Each find writes its own tag, and of duplicates one tag survives."""
        steps, count, passed = self.steps, np.array(level, self.steps.dtype), 0
        while True:
            passed, level = passed + len(cells), level + 1
            count[()] = level
            around = (cells + self.column).ravel()
            hits = around[(steps[around] > count).nonzero()[0]]
            steps[hits] = tags = self.tags[: len(hits)]
            cells = hits[(steps[hits] == tags).nonzero()[0]]
            steps[cells] = count
            if level == last or not _FEW <= len(cells) < _MANY:
                return cells, level, passed

    def _narrow(self, cells: np.ndarray, level: int, last: int) -> tuple[np.ndarray, int, int]:
        front, first = [(cell, self._every_move) for cell in cells.tolist()], level
        while level < last and 0 < len(front) < _FEW:
            start = min(cell for cell, _ in front)
            front, level = self._one_by_one(front, level, min(last, level + _STRETCH))
            if front and self.floor is None:
                here = [cell for cell, _ in front]
                if move := self.straight_moves.get(min(here) - start):
                    gone = self._leap(here, move, level, min(last - level, _LONGEST_LEAP))
                    front = [(cell + gone * move, self._every_move) for cell in here]
                    level += gone
        return np.array([cell for cell, _ in front], np.intp), level, level - first

    def _one_by_one(self, front: _Moves, level: int, last: int) -> tuple[_Moves, int]:
        """A plain loop beats NumPy's overhead while the frontier is a few cells."""
        steps, floor = self.steps.data, None if self.floor is None else self.floor.data
        while level < last and 0 < len(front) < _FEW:
            level += 1
            found = []
            for cell, moves in front:
                if floor is not None and floor[cell] >= level:
                    found.append((cell, moves))
                    continue
                for offset, onward in moves:
                    if steps[cell + offset] > level:
                        steps[cell + offset] = level
                        found.append((cell + offset, onward))
            front = found
        return front, level

    def _leap(self, cells: list[int], move: int, level: int, most: int) -> int:
        """Slide the frontier down a straight channel, and return by how many levels.

        It slides for as long as all the cells ahead of it are open, and no other neighbour is.
        """
        ahead, behind = ({cell + shift for cell in cells} for shift in (move, -move))
        around = {cell + offset for cell in cells for offset in self.straight_moves.values()}
        beside = around - ahead - behind - set(cells)
        if any(self.steps[cell] > level + 1 for cell in behind):
            return 0
        gone = np.arange(most)
        places, counts = np.array([*ahead, *beside])[:, None] + gone * move, gone + (level + 1)
        is_open = self.steps.take(places, mode="clip") > counts
        slides = is_open[: len(ahead)].all(axis=0) & ~is_open[len(ahead) :].any(axis=0)
        levels = most if slides.all() else int(slides.argmin())
        self.steps[places[: len(ahead), :levels]] = counts[:levels]
        return levels

    @cached_property
    def _every_move(self) -> _Moves:
        moves: _Moves = [(int(shift), []) for shift in self.shifts]
        for way in _STRAIGHT_FIRST:
            for before in range(*_AHEAD[way]):
                moves[(before - 2) % 8][1].append(moves[way])
        return [moves[way] for way in _STRAIGHT_FIRST]
