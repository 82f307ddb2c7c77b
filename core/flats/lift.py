"""Lifting the cells that a raised flat would dam.

The result is the least surface at or above the target on which each cell that drains has a
lower neighbour. A cell keeps its target height if any neighbour is below that, and otherwise
lies one step above its lowest neighbour. Raising cells until that holds could take a round
per step, so it is done in two sweeps: `lift_clear` lifts along the flow directions, which is
enough, and `lower_to_least` takes back what another way down makes needless.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial, reduce

import numpy as np

from ..grid.blocks import CHUNK, row_spans, spans
from ..grid.floats import raised
from ..grid.neighbours import ALL_EIGHT, NO_FLOW, NODATA, gather, neighbours_in, offsets
from ..grid.scatter import lower_to
from ..work import QUIET, Work

# A batch is this many cells, or this share of those waiting if that is more.
_LEAST_BATCH, _SHARE = 1000, 1 / 64


@dataclass(frozen=True)
class Lift:
    """`directions` are the resolved ones. Both sweeps change `surface` in place."""

    target: np.ndarray
    directions: np.ndarray
    step: float

    def dammed(self, surface: np.ndarray) -> np.ndarray:
        """The cells that drain, and whose target height has no neighbour below it."""
        rows, columns = surface.shape
        found = [np.empty(0, np.intp)]
        for band in row_spans(1, rows - 1, columns, CHUNK.block) if columns > 2 else []:
            heights = surface[band.start - 1 : band.stop + 1].reshape(-1)
            with np.errstate(invalid="ignore"):
                sides = np.minimum(heights[:-2], heights[2:])
                triples = np.minimum(sides, heights[1:-1])
                lowest = np.minimum(triples[: -2 * columns], triples[2 * columns :])
                np.minimum(lowest, sides[columns:-columns], out=lowest)
                high = lowest >= self.target[band].reshape(-1)[1:-1]
            high &= self._movable[band].reshape(-1)[1:-1]
            found.append(np.flatnonzero(high) + band.start * columns + 1)
        return np.concatenate(found)

    def lift_clear(self, surface: np.ndarray, cells: np.ndarray, work: Work) -> None:
        """Start from the `dammed` cells."""
        heights, steps = surface.reshape(-1), offsets(surface.shape[1])
        too_low = np.zeros(heights.size, bool)
        movable, rounds = self._movable.reshape(-1).copy(), 0
        while cells.size:
            cells = cells.compress(heights.take(cells) < self._least(surface, cells, work, rounds))
            too_low[cells] = True
            below = cells + steps.take(self.directions.reshape(-1).take(cells))
            # A cell waits for the one below it, or a long reach would rise a step per round.
            ready = ~too_low.take(below)
            cells, below = cells.compress(ready), below.compress(ready)
            heights[cells] = self._above(cells, heights.take(below))
            too_low[cells] = False
            cells = _beside(cells, steps, movable)
            rounds += 1

    def lower_to_least(self, surface: np.ndarray, work: Work) -> None:
        heights = surface.reshape(-1)
        lifted = ((surface > self.target) & self._movable).reshape(-1)
        cells = np.flatnonzero(lifted)
        if not cells.size:
            return
        least = self._least(surface, cells, work.part(0, 0.1), 0)
        lower = least < heights.take(cells)
        cells = cells.compress(lower)
        heights[cells] = least.compress(lower)
        _lowest_first(cells, heights, partial(self._offer, surface, lifted), work.part(0.1, 1))

    def _offer(self, surface: np.ndarray, lifted: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """Lower the `lifted` neighbours that can drain to `cells`, and return them."""
        heights = surface.reshape(-1)
        around = (cells + offsets(surface.shape[1])[:, None]).reshape(-1)
        below = np.tile(heights.take(cells), 8)
        hits = (lifted.take(around) & (heights.take(around) > below)).nonzero()[0]
        around = around.take(hits)
        least = self._above(around, below.take(hits))
        hits = (least < heights.take(around)).nonzero()[0]
        around = around.take(hits)
        lower_to(heights, around, least.take(hits))
        around.sort()
        return around.compress(np.diff(around, prepend=-1) > 0)

    @cached_property
    def _movable(self) -> np.ndarray:
        """An edge cell needs no lifting: without a lower neighbour it is an outlet."""
        inland = neighbours_in(self.directions != NODATA, QUIET) == ALL_EIGHT
        return inland & (self.directions < NO_FLOW)

    def _above(self, cells: np.ndarray, neighbour: np.ndarray) -> np.ndarray:
        heights = self.target.reshape(-1).take(cells)
        dammed = np.flatnonzero(neighbour >= heights)
        heights[dammed] = raised(neighbour.take(dammed), 1, self.step)
        return heights

    def _least(self, surface: np.ndarray, cells: np.ndarray, work: Work, rounds: int) -> np.ndarray:
        parts = []
        for part in spans(0, cells.size, CHUNK.block):
            # The number of rounds is unknown; about the grid's side is typical.
            work.report(rounds / (rounds + max(surface.shape) / 2))
            parts.append(self._above(cells[part], reduce(np.minimum, gather(surface, cells[part]))))
        return np.concatenate(parts)


def _lowest_first(
    cells: np.ndarray, heights: np.ndarray, spread: Callable[[np.ndarray], np.ndarray], work: Work
) -> None:
    """Call `spread` on batches of the lowest cells, and of the cells that it lowers in turn.

    In strict order each cell would be lowered once, but a few at a time. In no order it would
    be lowered by every wave that passes it.
    """
    levels, expected, done = heights.take(cells), 4 * cells.size, 0
    while cells.size:
        batch = min(max(_LEAST_BATCH, int(cells.size * _SHARE)), cells.size)
        limit = np.partition(levels, batch - 1)[batch - 1]
        waiting = []
        while 2 * np.count_nonzero(now := levels <= limit) >= batch:
            waiting.append((cells.compress(~now), levels.compress(~now)))
            cells = spread(cells.compress(now))
            levels, done = heights.take(cells), done + batch
            work.report(done / (done + expected))
        cells, levels = map(np.concatenate, zip(*waiting, (cells, levels)))
        # A cell that was lowered again while it waited is in the list twice.
        current = heights.take(cells) == levels
        cells, levels = cells.compress(current), levels.compress(current)


def _beside(cells: np.ndarray, steps: np.ndarray, among: np.ndarray) -> np.ndarray:
    """The neighbours of `cells` that are in the mask `among`, each once."""
    found = []
    for step in steps.tolist():
        around = cells + step
        found.append(around.compress(among.take(around)))
        among[found[-1]] = False
    beside = np.concatenate(found)
    among[beside] = True
    return beside
