"""Where the path from each cell ends."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..errors import CellError
from ..grid.blocks import CHUNK, row_spans, spans
from ..grid.edges import outlet_cells
from ..grid.neighbours import NO_FLOW, offsets
from ..work import Work
from .components import follow_to_roots


def stop_at_outlets(directions: np.ndarray, work: Work) -> np.ndarray:
    """A copy in which every direction leads to a valid cell: outlets have none."""
    stopped = directions.copy()
    stopped.put(outlet_cells(directions, work), NO_FLOW)
    return stopped


def moves(columns: int) -> np.ndarray:
    """What to add to a cell, by internal code, to get the cell it drains to, or itself."""
    return np.concatenate([offsets(columns), np.zeros(2, np.intp)])


def path_ends(directions: np.ndarray, work: Work) -> np.ndarray:
    """The last cell of each path; or, for a path into a loop, some cell of the loop.

    No direction may leave the grid: see `stop_at_outlets`.
    """
    codes, steps = directions.reshape(-1), moves(directions.shape[1])
    ends = follow_by_bands(directions.shape, lambda block: steps.take(codes[block]), work)
    return ends.reshape(directions.shape)


def follow_by_bands(
    shape: tuple[int, ...], moves_in: Callable[[slice], np.ndarray], work: Work
) -> np.ndarray:
    """Jump pointers within each band of rows while it is in the cache, then between bands."""
    rows, columns = shape
    ends: np.ndarray = np.empty(rows * columns, np.int32 if rows * columns < 2**31 else np.int64)
    height = max(2 * CHUNK.block, 16 * columns)
    bands = [
        slice(r.start * columns, r.stop * columns) for r in row_spans(0, rows, columns, height)
    ]

    def within(band: slice) -> tuple[np.ndarray, np.ndarray]:
        parent = moves_in(band)
        parent += np.arange(parent.size)
        # Read as unsigned, a cell before the band is also beyond its end.
        leaving = np.flatnonzero(parent.view(np.uintp) >= parent.size)
        beyond = parent[leaving] + band.start
        parent[leaving] = leaving
        np.add(follow_to_roots(parent), band.start, out=ends[band], casting="unsafe")
        return leaving + band.start, beyond

    leaving, beyond = map(np.concatenate, zip(*work.part(0, 0.8).each(within, bands)))
    if not leaving.size:
        return ends
    landing = ends[beyond]
    onward = np.searchsorted(leaving, landing).clip(max=leaving.size - 1)
    onward = np.where(leaving[onward] == landing, onward, np.arange(leaving.size))
    ends[leaving] = landing[follow_to_roots(onward)]

    def across(band: slice) -> None:
        for block in spans(band.start, band.stop, CHUNK.block):
            ends[block] = ends.take(ends[block])

    # Cells that leave a band are final by now, so the bands may go in any order.
    work.part(0.8, 1).each(across, spans(0, ends.size, CHUNK.band))
    return ends


def loop_error(cell: int, columns: int) -> CellError:
    return CellError(
        "The flow directions run in a loop at {place}. Check that the encoding is right, list "
        "the loops with Check drainage, or make new directions with Resolve flats.",
        *divmod(cell, columns),
    )
