"""Lifting the cells that a raised flat would dam.

The result is the least surface at or above the target on which each cell that drains has a
lower neighbour. A cell keeps its target height if any neighbour is below that, and otherwise
lies one step above its lowest neighbour. Raising cells until that holds could take a round
per step, so it is done in two passes: `lift_clear` lifts each cell above the one that it
flows to, which is enough, and `lower_to_least` takes back what another way down makes
needless. Both go from low to high, so that a cell seldom changes twice in one.

Where much of the DEM is lifted, whole rows and columns are far quicker than picking cells. A
pass then sweeps the grid line by line from each side, and goes in order only for what is left.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ..graph.least_cost import each_once, lowest_first
from ..grid.blocks import CHUNK, row_spans, spans
from ..grid.floats import raised
from ..grid.neighbours import (
    COLUMN_STEP,
    NE,
    NO_FLOW,
    NW,
    OPPOSITE,
    ROW_STEP,
    SE,
    SW,
    E,
    N,
    S,
    W,
    look_up,
    offsets,
)
from ..work import Work
from .sweeps import sweep

_SHARE_TO_SWEEP = 1 / 32
# With the grid turned anticlockwise 0 to 3 times, the directions that are then N, NW and NE.
_TO_THE_LINE_BEFORE = ((N, NW, NE), (E, NE, SE), (S, SE, SW), (W, SW, NW))
_STRAIGHT, _LEFT, _RIGHT, _ELSEWHERE = range(4)
_BACK = np.array(OPPOSITE, np.uint8)[:, None]


@dataclass(frozen=True)
class Lift:
    """`movable` cells need a lower neighbour, and are not on the border.

    Both passes change `surface` in place.
    """

    target: np.ndarray
    movable: np.ndarray
    step: float

    def is_needed(self, work: Work) -> bool:
        """Whether any movable cell has no lower neighbour on the target."""
        target, movable = self.target.reshape(-1), self.movable.reshape(-1)
        with np.errstate(invalid="ignore"):
            return any(
                ((lowest >= target[run]) & movable[run]).any()
                for run, lowest in _lowest_neighbours(self.target, work)
            )

    def lift_clear(
        self, surface: np.ndarray, directions: np.ndarray, ground: np.ndarray, work: Work
    ) -> None:
        """`ground` is the DEM. It never rises along the `directions`, so it gives the order."""
        ways = np.where(self.movable, directions, np.uint8(NO_FLOW))
        stage = work.stages(trying=1, sweeping=2, lifting=3)
        lift = partial(self._lift_in_order, surface, ways.reshape(-1), ground.reshape(-1))
        with np.errstate(all="ignore"):
            if not lift(surface.size * _SHARE_TO_SWEEP, stage["trying"]):
                self._lift_by_lines(surface, ways, stage["sweeping"])
                lift(math.inf, stage["lifting"])

    def lower_to_least(self, surface: np.ndarray, work: Work) -> None:
        stage = work.stages(trying=1, sweeping=2, lowering=3)
        with np.errstate(all="ignore"):
            lifted = (surface > self.target) & self.movable
            lower = partial(self._lower_in_order, surface, lifted.reshape(-1))
            if not lower(surface.size * _SHARE_TO_SWEEP, stage["trying"]):
                self._lower_by_lines(surface, lifted, stage["sweeping"])
                lower(math.inf, stage["lowering"])

    def too_high(self, surface: np.ndarray, border: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Those of the `border` cells that could be lower, for all that this window shows."""
        around = _around(surface, border)
        with np.errstate(all="ignore"):
            least = self._least(self.target.take(border), np.fmin.reduce(around))
            could_fall = least < surface.take(border)
        return border[could_fall], least[could_fall]

    def _lift_in_order(
        self, surface: np.ndarray, ways: np.ndarray, ground: np.ndarray, most: float, work: Work
    ) -> bool:
        """False if it gave up, after lifting `most` cells."""
        heights, moves = surface.reshape(-1), offsets(surface.shape[1])

        def lift(cells: np.ndarray) -> np.ndarray:
            below = heights.take(cells + moves.take(ways.take(cells)))
            too_low = (below >= heights.take(cells)).nonzero()[0]
            cells = cells.take(too_low)
            heights[cells] = self._step_above(below.take(too_low))
            return cells

        def lift_upstream(cells: np.ndarray) -> np.ndarray:
            around = cells + moves[:, None]
            return lift(around.compress((ways.take(around) == _BACK).reshape(-1)))

        first = []
        for block in spans(0, ways.size, CHUNK.block):
            first.append(lift((ways[block] < NO_FLOW).nonzero()[0] + block.start))
            work.check()
        cells = np.concatenate(first)
        del first
        return lowest_first(cells, heights, lift_upstream, work, order=ground, most=most)

    def _lower_in_order(
        self, surface: np.ndarray, lifted: np.ndarray, most: float, work: Work
    ) -> bool:
        heights, moves = surface.reshape(-1), offsets(surface.shape[1])[:, None]

        def lower(cells: np.ndarray) -> np.ndarray:
            least = self._least(self.target.take(cells), heights.take(cells + moves).min(axis=0))
            too_high = (least < heights.take(cells)).nonzero()[0]
            cells = cells.take(too_high)
            heights[cells] = least.take(too_high)
            return cells

        def lower_neighbours(cells: np.ndarray) -> np.ndarray:
            around = cells + moves
            higher = around.compress((heights.take(around) > heights.take(cells)).reshape(-1))
            return lower(each_once(heights, higher.compress(lifted.take(higher))))

        first = [np.empty(0, np.intp)]
        for run, lowest in _lowest_neighbours(surface, work.aside):
            if lifted[run].any():
                too_high = self._least(self.target.reshape(-1)[run], lowest) < heights[run]
                first.append(lower((too_high & lifted[run]).nonzero()[0] + run.start))
        cells = np.concatenate(first)
        del first
        return lowest_first(cells, heights, lower_neighbours, work, most=most)

    def _lift_by_lines(self, surface: np.ndarray, ways: np.ndarray, work: Work) -> None:
        for turns, share in enumerate(work.shares(4)):
            sides = np.full(NO_FLOW + 1, _ELSEWHERE, np.int8)
            sides[list(_TO_THE_LINE_BEFORE[turns])] = _STRAIGHT, _LEFT, _RIGHT
            side = look_up(sides, ways)
            sweep(surface, side, side != _ELSEWHERE, turns, self._offer_higher, share)

    def _lower_by_lines(self, surface: np.ndarray, lifted: np.ndarray, work: Work) -> None:
        for turns, share in enumerate(work.shares(4)):
            sweep(surface, self.target, lifted, turns, self._offer_lower, share)

    def _offer_higher(
        self, before: np.ndarray, line: np.ndarray, side: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        below = np.where(side == _STRAIGHT, before[..., 1:-1], line.dtype.type(np.nan))
        np.copyto(below, before[..., :-2], where=side == _LEFT)
        np.copyto(below, before[..., 2:], where=side == _RIGHT)
        return self._step_above(below), below >= line

    def _offer_lower(
        self, before: np.ndarray, line: np.ndarray, target: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """A cell that is not lifted is at its target, and no offer is below that."""
        below = np.minimum(before[..., :-2], before[..., 2:])
        least = self._least(target, np.minimum(below, before[..., 1:-1], out=below))
        return least, least < line

    def _least(self, target: np.ndarray, below: np.ndarray) -> np.ndarray:
        """The least height at which a cell drains to a neighbour of the height `below`."""
        return np.where(below < target, target, self._step_above(below))

    def _step_above(self, heights: np.ndarray) -> np.ndarray:
        return heights + self.step if self._adding_is_safe else raised(heights, 1, self.step)

    @cached_property
    def _adding_is_safe(self) -> bool:
        """Whether the step is far above the smallest safe one, so that `raised` only adds it."""
        if self.target.dtype != np.float64 or not self.step:
            return False
        lowest, highest = (
            extreme(self.target, where=self.movable, initial=2) for extreme in (np.min, np.max)
        )
        return bool(max(-lowest, highest) < self.step * 2.0**48)


def too_low(surface: np.ndarray, directions: np.ndarray, border: np.ndarray) -> np.ndarray:
    """Those of the `border` cells that are not above the cell of the window that they flow to."""
    below = _around(surface, border)[directions.take(border), np.arange(border.size)]
    heights = surface.take(border)
    with np.errstate(invalid="ignore"):
        # A height that has overflowed can rise no further.
        return border[(below >= heights) & (heights < np.inf)]


def _around(surface: np.ndarray, border: np.ndarray) -> np.ndarray:
    """The heights of each border cell's eight neighbours, and NaN beyond the inner cells."""
    row, column = np.divmod(border, surface.shape[1])
    rows, columns = row + ROW_STEP[:, None], column + COLUMN_STEP[:, None]
    is_inner = (rows > 0) & (rows < len(surface) - 1)
    is_inner &= (columns > 0) & (columns < surface.shape[1] - 1)
    heights = surface.take(rows * surface.shape[1] + columns, mode="clip")
    return np.where(is_inner, heights, surface.dtype.type(np.nan))


def _lowest_neighbours(surface: np.ndarray, work: Work) -> Iterator[tuple[slice, np.ndarray]]:
    """Runs of cells, and the lowest height beside each: meaningless in the border columns."""
    rows, columns = surface.shape
    for band in row_spans(1, rows - 1, columns, CHUNK.block) if columns > 2 else []:
        heights = surface[band.start - 1 : band.stop + 1].reshape(-1)
        sides = np.minimum(heights[:-2], heights[2:])
        triples = np.minimum(sides, heights[1:-1])
        lowest = np.minimum(triples[: -2 * columns], triples[2 * columns :])
        np.minimum(lowest, sides[columns:-columns], out=lowest)
        yield slice(band.start * columns + 1, band.stop * columns - 1), lowest
        work.report(band.stop / rows)
