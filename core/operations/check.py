"""Checking that a DEM or flow directions drain."""

from __future__ import annotations

from dataclasses import dataclass

from ..errors import InputError
from ..flats.routing import Routing
from ..flow.check import Problems, find_problems, on_the_dem
from ..flow.network import FlowNetwork
from ..flow.reading import read_directions
from ..grid.windows import Grid
from ..terrain.dem import Dem
from ..terrain.spacing import CellSize, Spacing
from ..text import tr
from ..tiles.runner import Tiles
from ..tiles.workspace import Need, Workspace
from ..work import Work
from .arrays import (
    GridLike,
    GridResult,
    Places,
    Progress,
    as_grid,
    as_grid_like,
    hand_out,
    load_dem,
    workspace,
)
from .checked import checked
from .flats import D8
from .networks import encoding_for


@dataclass(frozen=True)
class FindProblems:
    need = Need(memory=19, scratch=4)

    def in_dem(self, dem: Dem, work: Work) -> Problems:
        """Its own directions run strictly downhill, so they cannot loop."""
        stage = work.stages(routing=4, listing=1)
        directions = D8(Routing()).run(dem, stage["routing"])[0]
        return find_problems(directions, None, None, dem.space, stage["listing"])

    def in_directions(self, given: Grid, dem: Dem | None, space: Workspace, work: Work) -> Problems:
        stage = work.stages(preparing=2, loops=4, listing=1)
        if dem is not None:
            given = on_the_dem(given, dem, stage["preparing"])
        network = FlowNetwork.of(given, space, Spacing.of(1, space.shape[0]), work.aside)
        # With a DEM, a hole on its land has become no flow, and any other is the DEM's own.
        holes = network.holes(stage["preparing"]).number if dem is None else 0
        loops, heights = network.loops(stage["loops"]), None if dem is None else dem.heights
        problems = find_problems(given, loops, heights, space, stage["listing"])
        loops.remove()
        return problems._replace(holes=holes)


@dataclass(frozen=True)
class DrainageCheck:
    """The result of `check_drainage`.

    `problems` holds, for each cell, the sum of 1 for no flow, 2 on a loop, and 4 for flowing
    uphill. `holes` counts the enclosed regions of NoData in directions given without a DEM.
    """

    problems: GridResult
    no_flow_cells: int
    loop_cells: int
    uphill_cells: int
    holes: int


@checked
def check_drainage(
    dem: GridLike | None = None,
    *,
    directions: GridLike | None = None,
    nodata: float | None = None,
    sea_level: float | None = None,
    drain_to: Places | None = None,
    cell_size: CellSize = 1.0,
    encoding: str = "esri",
    tiles: Tiles | None = None,
    progress: Progress = None,
) -> DrainageCheck:
    """Find a DEM's pits and flats; or the cells of `directions` without one or on a loop.

    With both, also find the cells that flow uphill.

    >>> check_drainage([[9, 9, 9], [9, 1, 9], [9, 9, 9]]).no_flow_cells
    1
    """
    check, loaded = FindProblems(), None
    stage = Work.of(progress).stages(dem=1, directions=1, checking=8)
    if dem is not None:
        loaded = load_dem(
            as_grid(dem, tiles),
            check.need,
            stage["dem"],
            nodata=nodata,
            sea_level=sea_level,
            cell_size=cell_size,
            drain_to=drain_to,
            tiles=tiles,
        )
    if directions is None:
        if loaded is None:
            raise InputError(tr("There is nothing to check. Give a DEM, directions, or both."))
        return _result(check.in_dem(loaded, stage["checking"]), loaded.space)
    codes, reading = as_grid(directions, tiles, "directions"), stage["directions"]
    if loaded is not None:
        codes = as_grid_like(loaded.heights, codes, tiles, "directions")
    space = workspace(codes.shape, tiles, check.need) if loaded is None else loaded.space
    given = read_directions(codes, encoding_for(codes, encoding, reading), space, reading)
    return _result(check.in_directions(given, loaded, space, stage["checking"]), space)


def _result(problems: Problems, space: Workspace) -> DrainageCheck:
    return DrainageCheck(hand_out(problems.grid, space), *problems[1:])
