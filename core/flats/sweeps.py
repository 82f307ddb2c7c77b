"""Changing a surface line by line from one side, each line by the one before it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Union

import numpy as np

from ..grid.blocks import CHUNK, row_spans
from ..work import Work

# For an inner line of a band, or a run of them: new heights, and which cells take theirs.
Offer = Callable[[Union[int, slice]], tuple[np.ndarray, np.ndarray]]
# From a band with the line before it, and the band's inner cells of a grid that guides the sweep.
Rule = Callable[[np.ndarray, np.ndarray], Offer]

# Fewer columns than this would waste most of each read from memory.
_LEAST_LINES = 16


def sweep(
    surface: np.ndarray,
    guide: np.ndarray,
    may_change: np.ndarray,
    turns: int,
    rule: Rule,
    work: Work,
) -> None:
    """From the side that is north once the grids are turned anticlockwise. The border stays."""
    surface, guide, may_change = (np.rot90(grid, turns) for grid in (surface, guide, may_change))
    rows, columns = surface.shape
    is_changing = False
    for band in row_spans(1, rows - 1, columns, max(CHUNK.block, _LEAST_LINES * columns)):
        if may_change[band].any():
            heights = np.ascontiguousarray(surface[band.start - 1 : band.stop])
            offer = rule(heights, np.ascontiguousarray(guide[band, 1:-1]))
            if (first := 0 if is_changing else _first_change(offer)) is not None:
                is_changing = _sweep_lines(heights[1:, 1:-1], offer, first)
                surface[band] = heights[1:]
        work.report(band.stop / rows)


def _first_change(offer: Offer) -> int | None:
    """A look at all lines at once is far cheaper than going through them."""
    changing = np.flatnonzero(offer(slice(None))[1].any(axis=1))
    return int(changing[0]) if changing.size else None


def _sweep_lines(lines: np.ndarray, offer: Offer, first: int) -> bool:
    """Whether the last line changed, in which case the next band probably will."""
    for index in range(first, len(lines)):
        offered, is_taken = offer(index)
        np.copyto(lines[index], offered, where=is_taken)
    return bool(is_taken.any())
