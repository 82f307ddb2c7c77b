"""The mean height, mean slope and centroid of each zone, weighted by the cells' true areas."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from ..flow.network import FlowNetwork
from ..flow.sparse import values_at
from ..grid.neighbours import NODATA
from ..grid.windows import Grid, View, Window
from ..terrain.dem import Dem
from ..terrain.spacing import Spacing
from ..work import Work
from .zones import Runs, in_windows, padded


class Relief(NamedTuple):
    """One entry per zone from 1. The centroid is in rows and columns of cell centres."""

    height: np.ndarray
    slope: np.ndarray
    row: np.ndarray
    column: np.ndarray
    gaps: int  # cells in a zone that have no height
    unlabelled_area: float  # of the land in no zone


def mean_relief(zones: Grid, count: int, dem: Dem, network: FlowNetwork, work: Work) -> Relief:
    totals = np.zeros((7, count + 1))
    job = partial(_sums, zones, _land_heights(dem), network)
    for _, (labels, sums) in in_windows(job, zones.shape, work):
        totals[:, labels] += sums
    area, row, column, measured, height, slope, gaps = totals[:, 1:]
    measured[measured == 0] = np.nan
    means = height / measured, slope / measured, row / area, column / area
    return Relief(*means, int(gaps.sum()), float(totals[0, 0]))


def heights_at(dem: Dem, cells: np.ndarray, work: Work) -> np.ndarray:
    """NaN where the DEM has none."""
    heights = values_at(dem.heights, cells, dem.space, work).astype(float)
    if dem.outside is not None:
        heights[values_at(dem.outside, cells, dem.space, work)] = np.nan
    return heights


def horn_slope(heights: np.ndarray, spacing: Spacing) -> np.ndarray:
    """Rise over run, by Horn's weights, for all but the outermost cells. NaN is NoData.

    Beside NoData the differences are one-sided, so a plane keeps its slope up to its edge.
    """
    across, down = _rise_along_rows(heights), _rise_along_rows(heights.T).T
    across /= spacing.width[:, None]
    down /= spacing.height[:, None]
    return np.sqrt(across * across + down * down)


def _rise_along_rows(heights: np.ndarray) -> np.ndarray:
    """The weighted mean of the six steps between the cells of each 3 by 3."""
    steps = heights[:, 1:] - heights[:, :-1]
    is_missing = np.isnan(steps)
    steps[is_missing] = 0
    total, weight = (
        pairs[:-2] + 2 * pairs[1:-1] + pairs[2:]
        for pairs in (one[:, 1:] + one[:, :-1] for one in (steps, (~is_missing).view(np.uint8)))
    )
    return total / np.maximum(weight, 1)


def _land_heights(dem: Dem) -> View:
    sources = (dem.heights,) if dem.outside is None else (dem.heights, dem.outside)
    return View(_as_floats, sources, np.dtype(float))


def _as_floats(heights: np.ndarray, outside: np.ndarray | None = None) -> np.ndarray:
    floats = heights.astype(float)
    if outside is not None:
        floats[outside] = np.nan
    return floats


def _sums(
    zones: Grid, heights: Grid, network: FlowNetwork, window: Window
) -> tuple[np.ndarray, np.ndarray]:
    runs, around = Runs(zones[window]), padded(heights, window, 1, np.nan)
    height, slope = around[1:-1, 1:-1], horn_slope(around, network.spacing[window[0]])
    is_gap = np.isnan(height)
    height[is_gap] = slope[is_gap] = 0
    cell_area, gaps = network.cell_areas[window[0]][runs.rows], runs.of(is_gap)
    area = cell_area * runs.of(network.directions[window] != NODATA)
    return runs.labels, runs.totals(
        area,
        area * (window[0].start + runs.rows),
        area * (window[1].start + runs.columns + (runs.lengths - 1) / 2),
        cell_area * (runs.lengths - gaps),
        cell_area * runs.of(height),
        cell_area * runs.of(slope),
        gaps,
    )
