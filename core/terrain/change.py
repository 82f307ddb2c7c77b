"""What conditioning did to a DEM."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..grid.blocks import CHUNK, row_spans
from ..grid.windows import Grid, View, masked
from ..tiles.scratch import Tile
from ..work import Work
from .dem import Dem
from .sea import with_sea


class Moved(NamedTuple):
    """How many cells moved one way, the most that one did, and the first such row and column."""

    cells: int = 0
    most: float = 0.0
    place: tuple[int, int] | None = None


class Change(NamedTuple):
    land_cells: int
    lowered: Moved
    raised: Moved


def height_change(before: Dem, after: Dem) -> Grid:
    """`after - before` as Float64, masked on NoData."""
    change = View(difference, (before.heights, after.heights), np.dtype(np.float64))
    return masked(change, after.nodata)


def difference(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """`after - before` as Float64, without overflow."""
    if before.dtype.kind == "f" or after.dtype != before.dtype or before.itemsize < 8:
        with np.errstate(invalid="ignore"):
            return np.subtract(after, before, dtype=np.float64)
    # The difference of 64-bit integers may overflow, but is right when read as unsigned.
    size = (np.maximum(before, after) - np.minimum(before, after)).view(np.uint64).astype(float)
    return np.where(after < before, -size, size)


def tally_change(before: Dem, after: Dem, work: Work) -> Change:
    return _total(before.space.each(partial(_in_tile, before, after), work).values())


def tally_new_sea(dem: Dem, sea_level: float, work: Work) -> tuple[int, tuple[int, int] | None]:
    """How many land cells would be sea if the heights were read anew, and the first of them."""
    anew = with_sea(replace(dem, outside=dem.nodata), sea_level, work)
    counts, firsts = zip(*dem.space.each(partial(_lost_land, dem, anew), work).values())
    if anew.outside is not None and anew.outside is not dem.nodata:
        anew.outside.remove()
    return sum(counts), min(filter(None, firsts), default=None)


def _lost_land(dem: Dem, anew: Dem, tile: Tile, _: Work) -> tuple[int, tuple[int, int] | None]:
    is_lost = dem[tile.body].land > anew[tile.body].land
    count, (row, column) = (
        int(np.count_nonzero(is_lost)),
        divmod(int(is_lost.argmax()), is_lost.shape[1]),
    )
    return count, (tile.body[0].start + row, tile.body[1].start + column) if count else None


def _in_tile(before: Dem, after: Dem, tile: Tile, work: Work) -> Change:
    terrain, new = before[tile.body], after.heights[tile.body]
    top, left, columns = tile.body[0].start, tile.body[1].start, new.shape[1]

    def rise(low: np.ndarray, high: np.ndarray, rows: slice) -> Moved:
        low, high = low[rows], high[rows]
        # NoData and sea keep their values, and NaN is not above itself.
        with np.errstate(invalid="ignore"):
            cells = np.flatnonzero(high > low)
        if not cells.size:
            return Moved()
        amounts = difference(low.take(cells), high.take(cells))
        most = amounts.argmax()
        row, column = divmod(int(cells[most]), columns)
        return Moved(cells.size, float(amounts[most]), (top + rows.start + row, left + column))

    def in_rows(rows: slice) -> Change:
        off_land = 0 if terrain.outside is None else int(np.count_nonzero(terrain.outside[rows]))
        old = terrain.heights
        return Change(new[rows].size - off_land, rise(new, old, rows), rise(old, new, rows))

    return _total(work.each(in_rows, row_spans(0, len(new), columns, 4 * CHUNK.block)))


def _total(changes: Iterable[Change]) -> Change:
    land, lowered, raised = zip(*changes)
    return Change(sum(land), _all_moved(lowered), _all_moved(raised))


def _all_moved(parts: tuple[Moved, ...]) -> Moved:
    farthest = min(parts, key=lambda part: (-part.most, part.place or ()))
    return farthest._replace(cells=sum(part.cells for part in parts))
