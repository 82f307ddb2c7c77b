"""The range of a result's values, which its style needs."""

from __future__ import annotations

import numpy as np

from ...core.grid.windows import Grid
from ...core.work import Work
from ..rasters.writer import windows

FLOAT_NODATA = float(np.finfo(np.float32).min)


def value_range(grid: Grid, work: Work) -> tuple[float, float]:
    """Of the cells that are not masked; zeros if there are none."""
    extremes = []
    for window, done in windows(grid.shape):
        values = grid[window]
        values = np.ma.compressed(values) if np.ma.is_masked(values) else np.ma.getdata(values)
        extremes += [values.min().item(), values.max().item()] if values.size else []
        work.report(done)
    return min(extremes, default=0), max(extremes, default=0)
