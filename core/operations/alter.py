"""Altering a DEM so that its flats drain."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import one_of
from ..flats.alter import PRECISIONS, Raising, Tally
from ..flats.raising import raise_flats, tally_rise
from ..flats.resolving import survey_flats
from ..flats.routing import Routing
from ..terrain.dem import Dem
from ..terrain.spacing import CellSize
from ..tiles.runner import Tiles
from ..tiles.workspace import Need, Store
from ..work import Work
from .arrays import GridLike, GridResult, Places, Progress, as_grid, hand_out_heights, load_dem
from .checked import checked
from .flats import Resolve, load_unfilled, need_of_unfilled, unfilled_grid


class Alteration(NamedTuple):
    heights: Store
    raised_cells: int
    undrained_cells: int
    buried_cells: int
    tally: Tally


@dataclass(frozen=True)
class Alter:
    routing: Routing
    raising: Raising

    @property
    def need(self) -> Need:
        """Besides the DEM and the unfilled one."""
        size = self.raising.dtype.itemsize
        raising = Resolve(self.routing).need() + Need(size + 1, size + 1)
        # The target and the lifted heights, and a queue that can hold half of the cells.
        return raising | Need(32 + 3 * size, 6 + 2 * size)

    def run(self, dem: Dem, work: Work, *, unfilled: Dem | None = None) -> Alteration:
        """`unfilled` is for Buried valleys: the DEM before filling, on the same workspace."""
        stage = work.stages(finding=4, raising=15, counting=1)
        flats = survey_flats(dem, self.routing, None, unfilled, stage["finding"])
        altered, undrained = raise_flats(dem, flats, self.routing, self.raising, stage["raising"])
        tally = tally_rise(dem, altered, flats, stage["counting"]).check(self.raising)
        flats.remove()
        return Alteration(altered, flats.no_flow - undrained, undrained, flats.buried_cells, tally)


@dataclass(frozen=True)
class AlteredDem:
    """The result of `alter_dem`."""

    dem: GridResult
    raised_cells: int
    lifted_cells: int
    max_rise: float
    undrained_cells: int


@checked
def alter_dem(
    dem: GridLike,
    *,
    method: str = "barnes",
    unfilled: GridLike | None = None,
    precision: str = "float64",
    step: float = 0.0,
    flats_only: bool = False,
    break_ties: bool = True,
    seed: int = 0,
    nodata: float | None = None,
    sea_level: float | None = None,
    drain_to: Places | None = None,
    cell_size: CellSize = 1.0,
    edges: str = "terrain",
    tiles: Tiles | None = None,
    progress: Progress = None,
) -> AlteredDem:
    """Raise the flats so that every cell that can drain has a lower neighbour or is an outlet.

    `step` is the height of one increment; 0 is the smallest that `precision`, "float64" or
    "float32", can hold. Cells that a raised flat would dam are lifted, or with `flats_only`
    raise an `InputError`. NoData and sea keep their values, and a masked array stays masked.
    "buried-valleys" needs `unfilled`, the DEM before filling; the other methods ignore it.

    >>> alter_dem([[9, 9, 9, 9, 9], [9, 5, 5, 5, 4], [9, 9, 9, 9, 9]], step=0.25).dem[1].tolist()
    [9.0, 6.0, 5.5, 5.0, 4.0]
    """
    one_of("precision", precision, PRECISIONS)
    grid = as_grid(dem, tiles)
    routing = Routing("steepest", edges, method, seed if break_ties else None)
    ground = unfilled_grid(grid, unfilled, routing, tiles)
    alter = Alter(routing, Raising(np.dtype(precision), step, flats_only))
    stage = Work.of(progress).stages(loading=1, altering=9)
    loaded = load_dem(
        grid,
        alter.need + need_of_unfilled(ground),
        stage["loading"],
        nodata=nodata,
        sea_level=sea_level,
        drain_to=drain_to,
        cell_size=cell_size,
        tiles=tiles,
    )
    before = load_unfilled(ground, nodata, loaded, stage["loading"].aside)
    heights, raised, undrained, _, tally = alter.run(loaded, stage["altering"], unfilled=before)
    altered = hand_out_heights(heights, loaded, grid)
    return AlteredDem(altered, raised, tally.lifted_cells, tally.max_rise, undrained)
