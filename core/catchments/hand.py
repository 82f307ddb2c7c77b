"""Height above nearest drainage (HAND): Rennó et al. (2008), doi:10.1016/j.rse.2008.03.018."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..flow.network import FlowNetwork
from ..flow.sparse import bands
from ..grid.windows import Grid, View, relative_to
from ..terrain.dem import Dem
from ..tiles.scratch import Tile
from ..tiles.workspace import Store
from ..work import Work


def heights_above_streams(network: FlowNetwork, dem: Dem, is_stream: Grid, work: Work) -> Store:
    """Each cell's height above the first stream cell on its path.

    NaN where flow meets no stream, or the DEM has no height at either end.
    """
    stage = work.stages(following=9, subtracting=1)
    dtype = np.result_type(dem.heights.dtype, np.float32)
    sources = (dem.heights,) if dem.nodata is None else (dem.heights, dem.nodata)
    heights = View(partial(_as_floats, dtype), sources, dtype)
    result = network.value_at_stop(is_stream, heights, np.nan, stage["following"])
    network.space.each(partial(_subtract_from, heights, result), stage["subtracting"])
    return result


def _as_floats(
    dtype: np.dtype, heights: np.ndarray, nodata: np.ndarray | None = None
) -> np.ndarray:
    floats = heights.astype(dtype, copy=False)
    return floats if nodata is None else np.where(nodata, dtype.type(np.nan), floats)


def _subtract_from(heights: Grid, levels: Store, tile: Tile, work: Work) -> None:
    body = levels[tile.body]
    for window in bands(tile):
        part = body[relative_to(window, tile.body)]
        with np.errstate(over="ignore"):
            np.subtract(heights[window], part, out=part)
        work.check()
    levels[tile.body] = body
    work.report(1)
