"""D8 flow directions, and resolving their flats."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ..flats.gradients import build_surface
from ..flats.labels import label_flats
from ..flats.methods import GradientMethod
from ..flats.resolving import build_mask, drain_flats
from ..flats.routing import Routing
from ..flats.stored import StoredFlats, count_no_flow, find_flats
from ..flats.surface import heights_matter
from ..flow.d8 import d8_flow_dirs
from ..flow.descent import Descent
from ..flow.encodings import Encoding, encoding_named
from ..grid.windows import Grid
from ..terrain.dem import Dem
from ..terrain.spacing import CellSize
from ..tiles.runner import Tiles
from ..tiles.scratch import Tile
from ..tiles.workspace import Need, Store, Workspace
from ..work import Work
from .arrays import GridLike, GridResult, Progress, as_grid, as_grid_like, hand_out, load_dem


@dataclass(frozen=True)
class D8:
    routing: Routing
    need = Need(memory=8, scratch=1)

    def run(self, dem: Dem, work: Work) -> tuple[Store, int]:
        """Internal codes, and the number of cells without one."""
        directions = dem.space.grid(np.uint8)
        no_flow = dem.space.each(partial(self._in_tile, dem, directions), work)
        return directions, sum(no_flow.values())

    def _in_tile(self, dem: Dem, into: Store, tile: Tile, work: Work) -> int:
        descent = Descent(self.routing.rule, dem.spacing[tile.window[0]])
        directions = d8_flow_dirs(dem[tile.window], descent, self.routing.edges, work)[tile.inner]
        into[tile.body] = directions
        return count_no_flow(directions)


@dataclass(frozen=True)
class Resolution:
    """`directions` are internal codes. The mask and the labels are made when called for."""

    directions: Store
    resolved_cells: int
    undrained_cells: int
    flats: StoredFlats
    routing: Routing
    space: Workspace

    def mask(self, work: Work) -> Store:
        return build_mask(self.flats, self.routing, self.space, work)

    def labels(self, work: Work) -> Store:
        return label_flats(self.flats, self.space, work)


@dataclass(frozen=True)
class Resolve:
    routing: Routing

    def need(self, *, given: bool = False, mask: bool = False, labels: bool = False) -> Need:
        method = self.routing.method
        extra_memory = 16 * (given or mask or labels)
        if not isinstance(method, GradientMethod):
            return Need(44 + extra_memory, None)
        searches = 4 * (1 + (method.rim is not None) + method.stalls)
        extras = mask * (8 if method.subdivisions > 1 else 4) + labels * 4
        memory = 20 + 8 * method.stalls + extra_memory
        return Need(memory, 2 + max(9 * given, searches + 1 + extras))

    def run(
        self, dem: Dem, work: Work, given: Grid | None = None, *, use_up_dem: bool = False
    ) -> Resolution:
        """With `use_up_dem`, the heights are removed early, and the searches get their room."""
        stage = work.stages(finding=6, searching=11, draining=3)
        flats, gaps = find_flats(dem, self.routing, given, stage["finding"])
        if use_up_dem:
            dem.heights.remove()
        exact = heights_matter(flats.descent)
        surface = build_surface(flats, self.routing, exact, dem.space, stage["searching"])
        directions, undrained = drain_flats(flats, surface, dem.space, stage["draining"])
        surface.remove()
        return Resolution(directions, gaps - undrained, undrained, flats, self.routing, dem.space)


class ResolvedFlats:
    """The result of `resolve_flats`. `mask` and `labels` are computed when first read."""

    def __init__(self, directions: GridResult, resolution: Resolution) -> None:
        self.directions = directions
        self.resolved_cells = resolution.resolved_cells
        self.undrained_cells = resolution.undrained_cells
        self._resolution = resolution

    @cached_property
    def mask(self) -> GridResult:
        """Each cell's increments: 0 off the drained flats, and -1 on NoData."""
        return hand_out(self._resolution.mask(Work.of(None)), self._resolution.space)

    @cached_property
    def labels(self) -> GridResult:
        """The flats with an outlet, numbered from 1: 0 elsewhere, and -1 on NoData."""
        return hand_out(self._resolution.labels(Work.of(None)), self._resolution.space)


def d8_directions(
    dem: GridLike,
    *,
    nodata: float | None = None,
    sea_level: float | None = None,
    cell_size: CellSize = 1.0,
    rule: str = "steepest",
    edges: str = "terrain",
    encoding: str = "esri",
    tiles: Tiles | None = None,
    progress: Progress = None,
) -> GridResult:
    """D8 flow directions. Flats and pits are left without one.

    >>> d8_directions([[9, 9, 9], [9, 5, 4], [9, 9, 9]])[1].tolist()
    [1, 1, 1]
    """
    grid, codes, d8 = as_grid(dem, tiles), encoding_named(encoding), D8(Routing(rule, edges))
    stage = Work.of(progress).stages(loading=1, routing=9)
    loaded = load_dem(
        grid,
        d8.need,
        stage["loading"],
        nodata=nodata,
        sea_level=sea_level,
        cell_size=cell_size,
        tiles=tiles,
    )
    return _encoded(d8.run(loaded, stage["routing"])[0], codes, loaded.space)


def resolve_flats(
    dem: GridLike,
    *,
    method: str = "barnes",
    directions: GridLike | None = None,
    break_ties: bool = True,
    seed: int = 0,
    nodata: float | None = None,
    sea_level: float | None = None,
    cell_size: CellSize = 1.0,
    rule: str = "steepest",
    edges: str = "terrain",
    encoding: str = "esri",
    tiles: Tiles | None = None,
    progress: Progress = None,
) -> ResolvedFlats:
    """D8 flow directions that also cross every flat with an outlet.

    With `directions`, in `encoding`, only their gaps are resolved. The default method is that
    of Barnes, Lehman and Mulla (2014), doi:10.1016/j.cageo.2013.01.009.

    >>> resolve_flats([[9, 9, 9, 9, 9], [9, 5, 5, 5, 4], [9, 9, 9, 9, 9]]).mask[1].tolist()
    [0, 6, 4, 2, 0]
    """
    grid, codes, given = as_grid(dem, tiles), encoding_named(encoding), None
    resolve = Resolve(Routing(rule, edges, method, seed if break_ties else None))
    if directions is not None:
        given = codes.decoded(as_grid_like(grid, directions, tiles, "directions"))
    stage = Work.of(progress).stages(loading=1, resolving=9)
    need = resolve.need(given=given is not None)
    loaded = load_dem(
        grid,
        need,
        stage["loading"],
        nodata=nodata,
        sea_level=sea_level,
        cell_size=cell_size,
        tiles=tiles,
    )
    resolution = resolve.run(loaded, stage["resolving"], given)
    return ResolvedFlats(_encoded(resolution.directions, codes, loaded.space), resolution)


def _encoded(directions: Grid, encoding: Encoding, space: Workspace) -> GridResult:
    return hand_out(encoding.encoded(directions), space)
