"""Rasters of what is measured along flow paths: lengths, and heights above the streams."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...core.flow.network import FlowNetwork
from ...core.grid.windows import Grid, View
from ...core.text import tr
from ..framework.run import Run
from . import raster_styles
from .ranges import FLOAT_NODATA, value_range


def save_lengths(run: Run, name: str, network: FlowNetwork, lengths: Grid) -> None:
    _save(run, name, lengths, raster_styles.lengths)
    if missing := _land_without(run, network, lengths):
        run.say(tr("{:,} cells are NoData, since their flow meets no stream.").format(missing))


def save_heights_above_streams(run: Run, name: str, network: FlowNetwork, heights: Grid) -> None:
    low = _save(run, name, heights, raster_styles.heights_above_streams)
    if missing := _land_without(run, network, heights):
        text = tr(
            "{:,} cells are NoData, since their flow meets no stream or the DEM has no height."
        )
        run.say(text.format(missing))
    if low < 0:
        text = tr(
            "Some cells lie below their stream, by up to {:.4g}: flow climbs on this DEM. That is "
            "right in its depressions. For no negative heights, give the filled or breached DEM "
            "that the directions were made from."
        )
        run.warn(text.format(-low))


def _save(run: Run, name: str, values: Grid, style: Callable[[float], str]) -> float:
    """NaN is NoData. Returns the least value."""
    stage = run.stage(name).stages(scanning=1, writing=6)
    grid = View(_without_nan, (values,), values.dtype)
    low, high = value_range(grid, stage["scanning"])
    run.outputs.raster(name, grid, style(high), stage["writing"], nodata=FLOAT_NODATA)
    return low


def _without_nan(values: np.ndarray) -> np.ndarray:
    return np.ma.MaskedArray(values, ~np.isfinite(values))


def _land_without(run: Run, network: FlowNetwork, values: Grid) -> int:
    has_value = View(np.isfinite, (values,), np.dtype(bool))
    return network.land_cells - network.count_on_land(has_value, run.aside)
