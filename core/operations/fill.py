"""Filling depressions."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..depressions.fill import Keep, fill
from ..terrain.dem import Dem
from ..tiles.workspace import Need
from ..work import Work
from .arrays import (
    GridLike,
    GridResult,
    Places,
    Progress,
    as_grid,
    as_places,
    hand_out_heights,
    load_dem,
)


@dataclass(frozen=True)
class Fill:
    keep: Keep
    need = Need(memory=32, scratch=None)

    def run(self, dem: Dem, work: Work) -> Dem:
        filled = dem.space.grid(dem.heights.dtype)
        filled[:, :] = fill(dem[:, :], self.keep, work)
        return dem.with_heights(filled)


@dataclass(frozen=True)
class FilledDem:
    """The result of `fill_depressions`."""

    dem: GridResult


def fill_depressions(
    dem: GridLike,
    *,
    max_depth: float | None = None,
    max_cells: int | None = None,
    sinks: Places = (),
    nodata: float | None = None,
    sea_level: float | None = None,
    progress: Progress = None,
) -> FilledDem:
    """Fill each depression to the level at which it spills, in the DEM's own type.

    One that is deeper than `max_depth`, has more cells than `max_cells`, or holds one of the
    `sinks` (row, column) is kept; those within it are judged in turn.

    >>> fill_depressions([[9, 9, 9], [9, 1, 4], [9, 9, 9]]).dem[1].tolist()
    [9, 4, 4]
    """
    grid, stage = as_grid(dem, None), Work.of(progress).stages(loading=1, filling=9)
    cells = np.ravel_multi_index(tuple(as_places(sinks, grid.shape, "sinks").T), grid.shape)
    filling = Fill(Keep(max_depth, max_cells, np.asarray(cells)))
    loaded = load_dem(grid, filling.need, stage["loading"], nodata=nodata, sea_level=sea_level)
    filled = filling.run(loaded, stage["filling"]).heights[:, :].astype(grid.dtype, copy=False)
    return FilledDem(hand_out_heights(filled, loaded, grid))
