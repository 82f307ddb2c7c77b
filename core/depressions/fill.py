"""An exact level fill, equal to Priority-Flood, that can keep real basins."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError
from ..graph.components import connect
from ..grid.blocks import CHUNK, row_spans
from ..grid.scatter import lower_to
from ..terrain.window import Terrain
from ..work import Work
from .basins import Basins


@dataclass(frozen=True)
class Keep:
    """A depression is kept if it is deeper or larger than a limit, or holds a sink cell."""

    max_depth: float | None = None
    max_cells: int | None = None
    sinks: np.ndarray = field(default_factory=lambda: np.empty(0, np.intp))

    def __post_init__(self) -> None:
        if not all(limit is None or limit >= 0 for limit in (self.max_depth, self.max_cells)):
            raise InputError("The largest depth and size to fill must not be negative.")

    def __bool__(self) -> bool:
        return self.max_depth is not None or self.max_cells is not None or self.sinks.size > 0


def fill(terrain: Terrain, keep: Keep, work: Work) -> np.ndarray:
    """The filled heights. NoData and sea keep their values."""
    heights = terrain.heights
    basins = Basins.find(terrain, work.part(0, 0.4 if keep else 0.7))
    if not basins.pits.size:
        return heights.copy()
    spilling = work.part(0.4, 0.5) if keep else work.part(0.7, 0.9)
    level = _levels(basins, np.empty(0, np.intp), spilling)
    if keep:
        level = _keep_basins(terrain, basins, level, keep, work.part(0.5, 0.9))
    filled = np.empty_like(heights)

    def flood(band: slice) -> None:
        for rows in row_spans(band.start, band.stop, heights.shape[1], CHUNK.block):
            np.maximum(heights[rows], level.take(basins.of_cell[rows]), out=filled[rows])

    work.part(0.9, 1).each(flood, row_spans(0, heights.shape[0], heights.shape[1], CHUNK.band))
    return filled


def _levels(basins: Basins, sinks: np.ndarray, work: Work) -> np.ndarray:
    dtype = basins.height.dtype
    bottom = np.array([-np.inf if dtype.kind == "f" else np.iinfo(dtype).min], dtype)
    # Pass -1, of the ocean and the sinks, picks the bottom.
    return np.concatenate([basins.height, bottom])[basins.spill_passes(sinks, work)]


def _keep_basins(
    terrain: Terrain, basins: Basins, level: np.ndarray, keep: Keep, work: Work
) -> np.ndarray:
    """Drain each kept depression at its lowest cell, and judge those within it in turn."""
    heights = terrain.heights
    pit_height = np.concatenate([level[:1], heights.reshape(-1)[basins.pits]])
    by_depth = np.argsort(pit_height, kind="stable")
    rank = np.argsort(by_depth)
    sink_basin, sink_height = basins.of_cell.flat[keep.sinks], heights.flat[keep.sinks]
    wet_basin, wet_height = basins.of_cell, heights
    sinks = np.empty(0, np.intp)
    while True:
        # Basins that meet under water are one depression.
        drowned = basins.height < level[basins.one]
        lake, lakes = connect(level.size, basins.one[drowned], basins.other[drowned], work.aside)
        deepest = np.full(lakes, level.size)
        lower_to(deepest, lake, rank)
        deepest = by_depth[deepest]
        kept = np.zeros(lakes, bool)
        kept[lake[sink_basin[sink_height < level[sink_basin]]]] = True
        if keep.max_depth is not None:
            kept |= _deeper(level[deepest], pit_height[deepest], keep.max_depth)
        if keep.max_cells is not None:
            wet = wet_height < level[wet_basin]
            wet_basin, wet_height = wet_basin[wet], wet_height[wet]
            per_basin = np.bincount(wet_basin, minlength=level.size)
            kept |= np.bincount(lake, per_basin, lakes) > keep.max_cells
        if not kept.any():
            return level
        sinks = np.concatenate([sinks, deepest[kept]])
        level = _levels(basins, sinks, work.part(0, 0.25))
        work = work.part(0.25, 1)


def _deeper(level: np.ndarray, floor: np.ndarray, limit: float) -> np.ndarray:
    """A pit of 0.2 m is not deeper than 0.2 because Float32 rounds its heights."""
    wet = level > floor
    level, floor = np.where(wet, level, 0), np.where(wet, floor, 0)
    slack = np.spacing(np.maximum(np.abs(level), np.abs(floor))) if level.dtype.kind == "f" else 0
    return wet & ((fill_depth(floor, level) - slack > limit) | (limit == 0))


def fill_depth(heights: np.ndarray, filled: np.ndarray) -> np.ndarray:
    """`filled - heights` as Float64, without overflow."""
    if filled.dtype.kind != "f":
        return (filled - heights).view(f"u{heights.itemsize}").astype(np.float64)
    with np.errstate(invalid="ignore"):
        return np.subtract(filled, heights, dtype=np.float64)
