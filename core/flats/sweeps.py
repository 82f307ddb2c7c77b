"""Changing a surface line by line from one side, each line by the one before it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..grid.blocks import CHUNK, row_spans
from ..work import Work

# From the line before, a line's inner cells, and the same cells of a grid that guides the sweep:
# new heights for the cells, and which of them take theirs. It also serves a stack of lines.
Offer = Callable[[np.ndarray, np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]

# Fewer columns than this would waste most of each read from memory.
_LEAST_LINES = 16


def sweep(
    surface: np.ndarray,
    guide: np.ndarray,
    may_change: np.ndarray,
    turns: int,
    offer: Offer,
    work: Work,
) -> None:
    """From the side that is north once the grids are turned anticlockwise. The border stays."""
    surface, guide, may_change = (np.rot90(grid, turns) for grid in (surface, guide, may_change))
    rows, columns = surface.shape
    for band in row_spans(1, rows - 1, columns, max(CHUNK.block, _LEAST_LINES * columns)):
        if may_change[band].any():
            heights = np.ascontiguousarray(surface[band.start - 1 : band.stop])
            if _sweep_band(heights, np.ascontiguousarray(guide[band, 1:-1]), offer):
                surface[band] = heights[1:]
        work.report(band.stop / rows)


def _sweep_band(heights: np.ndarray, guides: np.ndarray, offer: Offer) -> bool:
    """A look at all lines at once is far cheaper, and shows where changes begin, if anywhere."""
    befores, lines = heights[:-1], heights[1:, 1:-1]
    changing = np.flatnonzero(offer(befores, lines, guides)[1].any(axis=1))
    if not changing.size:
        return False
    first = changing[0]
    for before, line, guide in zip(befores[first:], lines[first:], guides[first:]):
        offered, is_taken = offer(before, line, guide)
        np.copyto(line, offered, where=is_taken)
    return True
