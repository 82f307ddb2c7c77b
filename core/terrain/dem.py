"""A DEM on a workspace."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..grid.blocks import CHUNK, row_spans
from ..grid.windows import Grid, Window, bounded, read_whole
from ..tiles.scratch import Tile
from ..tiles.workspace import Store, Workspace
from ..work import Work
from .spacing import Spacing
from .window import Terrain, working_type


@dataclass(frozen=True)
class Dem:
    """`nodata` and `outside`, which adds the sea, are None if they hold no cell.

    `drains` are rows and columns: see `Terrain`. Jobs may be bound to a `Dem`, but cannot use
    its `space`, which stays in the calling process.
    """

    space: Workspace
    spacing: Spacing
    heights: Store
    nodata: Store | None = None
    outside: Store | None = None
    drains: np.ndarray | None = None
    crossed_cells: int = 0  # of the voids that have become land
    lowest_edge: tuple[int, int] | None = None  # a row and a column, once it has been looked for

    def __getitem__(self, window: Window) -> Terrain:
        outside = None if self.outside is None else self.outside[window]
        if outside is not None and not outside.any():
            outside = None
        return Terrain(self.heights[window], outside, self._drains_in(window))

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "space": None}

    def with_heights(self, heights: Store) -> Dem:
        return replace(self, heights=heights)

    def _drains_in(self, window: Window) -> np.ndarray | None:
        return None if self.drains is None else cells_in(self.drains, window, self.heights.shape)


def cells_in(places: np.ndarray, window: Window, shape: tuple[int, ...]) -> np.ndarray:
    """Of n by 2 rows and columns in the whole grid, those in a window, as its sorted cells."""
    rows, columns = bounded(window, shape)
    row, column = (places - (rows.start, columns.start)).T
    height, width = rows.stop - rows.start, columns.stop - columns.start
    inside = (row >= 0) & (row < height) & (column >= 0) & (column < width)
    return np.unique((row * width + column)[inside])


def copy_dem(
    source: Grid, nodata: float | None, spacing: Spacing, space: Workspace, work: Work
) -> Dem:
    """Bring heights onto a workspace. In memory, an array is used as it is and never changed."""
    heights, missing = space.grid(working_type(source.dtype)), space.grid(bool)
    if space.is_whole:
        terrain = Terrain.of(read_whole(source, work), nodata)
        heights[:, :], has_nodata = terrain.heights, terrain.outside is not None
        if terrain.outside is not None:
            missing[:, :] = terrain.outside
    else:
        # Tile by tile, a file that is stored in rows would be decoded once per column of tiles.
        in_rows = getattr(source, "stored_in_rows", False)
        places = [place for place in space.tiling.places() if not (in_rows and place[1])]
        job = partial(_copy, source, nodata, in_rows, heights, missing)
        has_nodata = any(space.each(job, work, places).values())
    if not has_nodata:
        missing.remove()
        return Dem(space, spacing, heights)
    return Dem(space, spacing, heights, missing, missing)


def _copy(
    source: Grid,
    nodata: float | None,
    in_rows: bool,
    heights: Store,
    missing: Store,
    tile: Tile,
    work: Work,
) -> bool:
    rows, columns = tile.body
    if in_rows:
        columns = slice(0, source.shape[1])
    has_nodata = False
    for band in row_spans(rows.start, rows.stop, columns.stop - columns.start, 8 * CHUNK.band):
        terrain = Terrain.of(source[band, columns], nodata)
        heights[band, columns] = terrain.heights
        missing[band, columns] = ~terrain.land
        has_nodata |= terrain.outside is not None
        work.check()
    return has_nodata
