"""Flow accumulation."""

from __future__ import annotations

import numpy as np

from ..flow.accumulation import accumulate
from ..flow.encodings import encoding_named
from ..terrain.window import Terrain
from ..work import Work
from .arrays import GridLike, GridResult, Progress, as_grid, as_grid_like


def flow_accumulation(
    directions: GridLike,
    *,
    weights: GridLike | None = None,
    encoding: str = "esri",
    progress: Progress = None,
) -> GridResult:
    """The number of cells that drain through each cell, itself included; 0 on NoData.

    With `weights`, their sum instead, as Float64. A weight that is NoData counts as 0.

    >>> flow_accumulation([[1, 1, 1]]).tolist()
    [[1, 2, 3]]
    """
    grid, amounts = as_grid(directions, None, "directions"), None
    if weights is not None:
        given = Terrain.of(as_grid_like(grid, weights, None, "weights")[:, :])
        amounts = np.where(given.land, given.heights, 0).astype(np.float64)
    codes = encoding_named(encoding).decode(grid[:, :])
    return accumulate(codes, amounts, Work.of(progress), np.int64)
