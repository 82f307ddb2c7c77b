"""Sea or a collar that is not declared: level ground along the edge of a DEM."""

from __future__ import annotations

from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from ..grid.blocks import row_spans
from ..tiles.scratch import Tile
from ..work import Work
from .dem import Dem

# The least shares of the edge cells and of the land. Real ground is seldom level at exactly 0,
# but a lake or a plain at the DEM's lowest or highest edge has to be large to be suspect.
_AT_ZERO, _AT_AN_EXTREME = (0.02, 0.005), (0.25, 0.1)


class Collar(NamedTuple):
    height: float
    share_of_land: float


class Edge(NamedTuple):
    """`heights` counts the edge cells at 0, at their lowest height and at their highest."""

    land_cells: int
    cells: int
    heights: dict[float, int]


def survey_edge(dem: Dem, work: Work) -> Edge:
    parts = list(dem.space.each(partial(_edge_in, dem), work).values())
    found = {height for part in parts for height in part.heights}
    heights = {
        height: sum(part.heights.get(height, 0) for part in parts)
        for height in ([0, min(found), max(found)] if found else [])
    }
    return Edge(sum(part.land_cells for part in parts), sum(part.cells for part in parts), heights)


def find_collar(dem: Dem, edge: Edge, work: Work) -> Collar | None:
    for (height, on_edge), share in zip(edge.heights.items(), work.shares(3)):
        of_edge, of_land = _AT_ZERO if height == 0 else _AT_AN_EXTREME
        if on_edge >= of_edge * edge.cells:
            parts = dem.space.each(partial(_count_level, dem, height), share).values()
            cells, surrounded = map(sum, zip(*parts))
            # A wall one cell thick is no collar, and neither is a DEM that is all level.
            if surrounded >= of_land * edge.land_cells and cells < edge.land_cells:
                return Collar(height, cells / edge.land_cells)
    return None


def _edge_in(dem: Dem, tile: Tile, work: Work) -> Edge:
    terrain, (rows, columns) = dem[tile.window], tile.inner
    row, column = np.divmod(terrain.edge_cells(work)[0], terrain.heights.shape[1])
    own = (rows.start <= row) & (row < rows.stop)
    own &= (columns.start <= column) & (column < columns.stop)
    heights = terrain.heights[row[own], column[own]]
    land = terrain.heights[tile.inner].size
    if terrain.outside is not None:
        land -= int(np.count_nonzero(terrain.outside[tile.inner]))
    wanted = (0, heights.min(), heights.max()) if heights.size else ()
    counts = {np.array(one).item(): int(np.count_nonzero(heights == one)) for one in wanted}
    return Edge(land, heights.size, {one: count for one, count in counts.items() if count})


def _count_level(dem: Dem, height: float, tile: Tile, work: Work) -> tuple[int, int]:
    """The tile's land cells at a height, and those of them whose eight neighbours are too."""
    terrain = dem[tile.window]
    is_level = (terrain.heights == terrain.heights.dtype.type(height)) & terrain.land
    rows, surrounded = len(is_level), 0
    for band in row_spans(1, rows - 1, is_level.shape[1]):
        part = is_level[band.start - 1 : band.stop + 1]
        part = reduce(np.logical_and, (part[:-2], part[1:-1], part[2:]))
        surrounded += int(np.count_nonzero(part[:, :-2] & part[:, 1:-1] & part[:, 2:]))
        work.report(band.stop / rows)
    return int(np.count_nonzero(is_level[tile.inner])), surrounded
