"""The least-cost search: Dijkstra's, a batch of the lowest cells at a time.

As in the frontier search, the grid is the whole state, its border is closed, and a value is
only ever lowered. The result is thus the same in any order, and in tiles. Order is for speed:
a cell that goes before its turn is lowered again later.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from ..grid.blocks import CHUNK, find_cells, spans
from ..grid.neighbours import border_cells, offsets
from ..grid.scatter import lower_to
from ..work import Work
from .front import CLOSED

# Below this many cells, a heap beats NumPy's overhead.
_FEW = 12
_CELLS_BETWEEN_REPORTS = 1 << 14
_BATCHES_PER_BLOCK = 32

# Changes the values of some neighbours of the given cells, and returns those, each once.
Spread = Callable[[np.ndarray], np.ndarray]


class StepCosts(Protocol):
    """What a step from a cell to its neighbour costs: a whole number above 0."""

    def of_all(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray: ...

    def of_one(self, source: int, target: int) -> int: ...


def least_costs(costs: np.ndarray, steps: StepCosts, work: Work) -> None:
    """Go on, in place, from every cell that is neither closed nor at its type's largest value."""
    costs[[0, -1]] = costs[:, [0, -1]] = CLOSED
    unreached = np.iinfo(costs.dtype).max
    _search(costs, find_cells(lambda cost: (cost > 0) & (cost < unreached), costs), steps, work)


def resume_least_costs(costs: np.ndarray, steps: StepCosts, work: Work) -> None:
    """Go on, in place, from the costs on a window's border, which belong to other tiles."""
    values, border = costs.reshape(-1), border_cells(costs.shape)
    kept = values[border]
    reached = (kept > 0) & (kept < np.iinfo(costs.dtype).max)
    values[border] = CLOSED
    _search(costs, _step_from(costs, steps, border[reached], kept[reached]), steps, work)
    values[border] = kept


def lowest_first(
    cells: np.ndarray,
    values: np.ndarray,
    spread: Spread,
    work: Work,
    *,
    order: np.ndarray | None = None,
    most: float = math.inf,
) -> bool:
    """`spread` from `cells`, and from those that it changes in turn, lowest `values` first.

    `order` gives other keys to go by. False if it gave up, after `most` cells.
    """
    queue, done = _Queue(values, values if order is None else order), 0
    while (cells := queue.exchange(cells)).size:
        found = []
        # Ties can make a batch of any size.
        for part in spans(0, cells.size, CHUNK.block):
            found.append(spread(cells[part]))
            done += part.stop - part.start
            # How many cells will change is unknown. A quarter of all is typical.
            work.report(done / (done + values.size / 4))
        if done > most:
            return False
        cells = found[0] if len(found) == 1 else each_once(values, np.concatenate(found))
    return True


def each_once(values: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Drop repeats without sorting: each writes its own tag, and one tag survives."""
    tags = values.view(f"i{values.itemsize}")
    kept, own = tags.take(cells), np.arange(cells.size, dtype=tags.dtype)
    tags[cells] = own
    survivors = (tags.take(cells) == own).nonzero()[0]
    cells = cells.take(survivors)
    tags[cells] = kept.take(survivors)
    return cells


class _Pile(NamedTuple):
    """Cells whose key is above `limit`, in parts, each with the values that they then had."""

    limit: np.generic
    parts: list[tuple[np.ndarray, np.ndarray]]


class _Queue:
    """A quicksort that goes only as far as the next batch needs. The last pile is the lowest."""

    def __init__(self, values: np.ndarray, keys: np.ndarray) -> None:
        self.values, self.keys = values, keys
        self.piles: list[_Pile] = []
        self.batch = max(CHUNK.block // _BATCHES_PER_BLOCK, 4)

    def exchange(self, cells: np.ndarray) -> np.ndarray:
        """Take in `cells`, and give out the next batch: none when the queue is empty."""
        cells = self._without_high(cells)
        while self.piles and cells.size < self.batch // 4:
            waited, then = map(np.concatenate, zip(*self.piles.pop().parts))
            # A cell that has changed since then has been queued again.
            waited = waited.compress(self.values.take(waited) == then)
            cells = self._without_high(np.concatenate([cells, waited]))
        while cells.size > self.batch and (limit := self._middle(cells)) is not None:
            self.piles.append(_Pile(limit, []))
            cells = self._without_high(cells)
        return cells

    def _without_high(self, cells: np.ndarray) -> np.ndarray:
        if not self.piles:
            return cells
        is_high = self.keys.take(cells) > self.piles[-1].limit
        high = cells.compress(is_high)
        if not high.size:
            return cells
        self.piles[-1].parts.append((high, self.values.take(high)))
        return cells.compress(~is_high)

    def _middle(self, cells: np.ndarray) -> np.generic | None:
        """A key near the median that is not the highest, from a sample."""
        keys = np.sort(self.keys.take(cells[:: 1 + cells.size // 100]))
        below_highest = int(keys.searchsorted(keys[-1]))
        return keys[min(keys.size // 2, below_highest - 1)] if below_highest else None


def _search(costs: np.ndarray, cells: np.ndarray, steps: StepCosts, work: Work) -> None:
    lowest_first(cells, costs.reshape(-1), partial(_spread, costs, steps), work)


def _spread(costs: np.ndarray, steps: StepCosts, cells: np.ndarray) -> np.ndarray:
    if cells.size < _FEW:
        return _one_by_one(costs, steps, cells)
    return _step_from(costs, steps, cells, costs.take(cells))


def _step_from(
    costs: np.ndarray, steps: StepCosts, cells: np.ndarray, so_far: np.ndarray
) -> np.ndarray:
    values, around = costs.reshape(-1), cells[:, None] + offsets(costs.shape[1])
    old = values.take(around, mode="clip")
    hits = (old > so_far[:, None]).reshape(-1).nonzero()[0]
    targets, sources = around.take(hits), hits >> 3
    offers = so_far.take(sources) + steps.of_all(cells.take(sources), targets)
    better = (offers < old.take(hits)).nonzero()[0]
    targets = targets.take(better)
    lower_to(values, targets, offers.take(better))
    return each_once(values, targets)


def _one_by_one(costs: np.ndarray, steps: StepCosts, cells: np.ndarray) -> np.ndarray:
    values, moves = costs.reshape(-1).data, offsets(costs.shape[1]).tolist()
    heap, cost_of = sorted((values[cell], cell) for cell in cells.tolist()), steps.of_one
    for _ in range(_CELLS_BETWEEN_REPORTS):
        if not 0 < len(heap) < 2 * _FEW:
            break
        so_far, cell = heapq.heappop(heap)
        if so_far != values[cell]:
            continue
        for move in moves:
            if (old := values[cell + move]) > so_far:
                offer = so_far + cost_of(cell, cell + move)
                if offer < old:
                    values[cell + move] = offer
                    heapq.heappush(heap, (offer, cell + move))
    return np.array([cell for cost, cell in heap if cost == values[cell]], np.intp)
