"""Lifting the cells that a raised flat would dam.

The result is the least surface at or above the target on which each cell that drains has a
lower neighbour. A cell keeps its target height if any neighbour is below that, and otherwise
lies one step above its lowest neighbour. Raising cells until that holds could take a round
per step, so it is done in two sweeps: `lift_clear` lifts each cell above the one that it
flows to, which is enough, and `lower_to_least` takes back what another way down makes
needless. Both go from low to high, so that a cell seldom changes twice in one.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from ..graph.least_cost import accept, higher_neighbours, lowest_first
from ..grid.blocks import CHUNK, row_spans, spans
from ..grid.floats import raised
from ..grid.neighbours import NO_FLOW, OPPOSITE, gather, offsets
from ..work import Work

_BACK = np.array(OPPOSITE, np.uint8)[:, None]


@dataclass(frozen=True)
class Lift:
    """`movable` cells need a lower neighbour, and are not on the border.

    Both sweeps change `surface` in place.
    """

    target: np.ndarray
    movable: np.ndarray
    step: float

    def is_needed(self, work: Work) -> bool:
        """Whether any movable cell has no lower neighbour on the target."""
        rows, columns = self.target.shape
        for band in row_spans(1, rows - 1, columns, CHUNK.block) if columns > 2 else []:
            heights = self.target[band.start - 1 : band.stop + 1].reshape(-1)
            with np.errstate(invalid="ignore"):
                sides = np.minimum(heights[:-2], heights[2:])
                triples = np.minimum(sides, heights[1:-1])
                lowest = np.minimum(triples[: -2 * columns], triples[2 * columns :])
                np.minimum(lowest, sides[columns:-columns], out=lowest)
                dammed = lowest >= self.target[band].reshape(-1)[1:-1]
            if (dammed & self.movable[band].reshape(-1)[1:-1]).any():
                return True
            work.report(band.stop / rows)
        return False

    def lift_clear(
        self, surface: np.ndarray, directions: np.ndarray, ground: np.ndarray, work: Work
    ) -> None:
        """`ground` is the DEM. It never rises along the `directions`, so it gives the order."""
        heights, moves = surface.reshape(-1), offsets(surface.shape[1])
        ways = np.where(self.movable, directions, np.uint8(NO_FLOW)).reshape(-1)
        stage = work.stages(starting=1, lifting=5)

        def lift(cells: np.ndarray, below: np.ndarray) -> np.ndarray:
            too_low = (below >= heights.take(cells)).nonzero()[0]
            cells = cells.take(too_low)
            heights[cells] = raised(below.take(too_low), 1, self.step)
            return cells

        def lift_upstream(cells: np.ndarray) -> np.ndarray:
            around = cells + moves[:, None]
            hits = (ways.take(around) == _BACK).reshape(-1).nonzero()[0]
            return lift(around.take(hits), heights.take(cells.take(hits % cells.size)))

        first = []
        for block in spans(0, ways.size, CHUNK.block):
            cells = (ways[block] < NO_FLOW).nonzero()[0] + block.start
            first.append(lift(cells, heights.take(cells + moves.take(ways.take(cells)))))
            stage["starting"].report(block.stop / ways.size)
        cells, order = np.concatenate(first), ground.reshape(-1)
        del first
        lowest_first(cells, heights, lift_upstream, 8 * cells.size, stage["lifting"], order)

    def lower_to_least(self, surface: np.ndarray, work: Work) -> None:
        heights, stage = surface.reshape(-1), work.stages(starting=1, lowering=5)
        with np.errstate(invalid="ignore"):
            lifted = ((surface > self.target) & self.movable).reshape(-1)
        first = []
        for block in spans(0, lifted.size, CHUNK.block):
            cells = lifted[block].nonzero()[0] + block.start
            least = self._above(cells, reduce(np.minimum, gather(surface, cells)))
            lower = (least < heights.take(cells)).nonzero()[0]
            first.append(cells.take(lower))
            heights[first[-1]] = least.take(lower)
            stage["starting"].report(block.stop / lifted.size)
        cells, offer = np.concatenate(first), partial(self._offer, surface, lifted)
        del first
        lowest_first(cells, heights, offer, int(lifted.sum()) // 2, stage["lowering"])

    def _offer(self, surface: np.ndarray, lifted: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """Lower the `lifted` neighbours that can drain to `cells`, and return them."""
        below = surface.take(cells)
        around, places = higher_neighbours(surface, cells, below)
        hits = lifted.take(around).nonzero()[0]
        around = around.take(hits)
        least = self._above(around, below.take(places.take(hits)))
        return accept(surface.reshape(-1), around, least)

    def _above(self, cells: np.ndarray, neighbour: np.ndarray) -> np.ndarray:
        """The least height at which each cell drains to a neighbour of the given height."""
        target = self.target.take(cells)
        return np.where(neighbour < target, target, raised(neighbour, 1, self.step))
