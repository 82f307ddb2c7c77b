"""Flow accumulation as a result."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...core.flow.network import FlowNetwork
from ...core.flow.sparse import largest
from ...core.grid.neighbours import NODATA
from ...core.grid.windows import Grid, View
from ..framework.run import Run
from . import raster_styles
from .ranges import FLOAT_NODATA


def save_accumulation(run: Run, name: str, network: FlowNetwork, totals: Grid, unit: str) -> None:
    if name not in run.outputs:
        return
    stage = run.stage(name).stages(scanning=1, writing=9)
    high = largest(totals, network.space, stage["scanning"])
    # QGIS misreads Int64, and Float64 holds any count.
    is_count = totals.dtype.kind == "i"
    dtype = np.dtype(np.int32 if is_count and high < 2**31 else np.float64)
    stored = View(partial(_on_land, dtype), (totals, network.directions), dtype)
    style, nodata = raster_styles.accumulation(high, unit), -1 if is_count else FLOAT_NODATA
    run.outputs.raster(name, stored, style, stage["writing"], nodata=nodata)


def _on_land(dtype: np.dtype, totals: np.ndarray, directions: np.ndarray) -> np.ndarray:
    return np.ma.MaskedArray(totals.astype(dtype, copy=False), directions == NODATA)
