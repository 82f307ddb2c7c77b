"""The Python peers, each doing one job on an array. Converting the input is not timed."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import numba
import numpy as np
import pyflwdir
import richdem
import surtgis
import topotoolbox
from affine import Affine
from pysheds.grid import Grid
from pysheds.sview import Raster, ViewFinder
from topotoolbox import _grid as libtopotoolbox
from whitebox_workflows import Raster as WhiteboxRaster
from whitebox_workflows import WbEnvironment

from . import undrained
from .measure import Contender

# pyflwdir 0.6.0 leaves this one loop uncompiled, which would flatter FlatDrain.
if not numba.extending.is_jitted(pyflwdir.dem.height_above_nearest_drain):
    pyflwdir.dem.height_above_nearest_drain = numba.njit(pyflwdir.dem.height_above_nearest_drain)


def _pysheds_grid(dem: np.ndarray) -> tuple[Grid, Raster]:
    view = ViewFinder(Affine(1, 0, 0, 0, -1, 0), dem.shape, nodata=np.float32(-9999))
    return Grid(view), Raster(dem, view)


def pysheds_directions(dem: np.ndarray) -> Contender:
    grid, raster = _pysheds_grid(dem)
    return Contender(
        lambda: grid.flowdir(grid.resolve_flats(raster)), lambda found: undrained.inland(found < 0)
    )


def pysheds_alter(dem: np.ndarray) -> Contender:
    grid, raster = _pysheds_grid(dem)
    return Contender(lambda: grid.resolve_flats(raster), undrained.in_heights)


def pysheds_d_infinity(dem: np.ndarray) -> Contender:
    grid, raster = _pysheds_grid(dem)

    def run() -> Raster:
        angles = grid.flowdir(grid.resolve_flats(raster), routing="dinf")
        return grid.accumulation(angles, routing="dinf")

    return Contender(run)


def _richdem_array(dem: np.ndarray) -> richdem.rdarray:
    return richdem.rdarray(dem, no_data=-9999, geotransform=[0, 1, 0, 0, 0, -1])


def richdem_alter(dem: np.ndarray) -> Contender:
    array = _richdem_array(dem)
    return Contender(lambda: richdem.ResolveFlats(array), undrained.in_heights)


def richdem_fill(dem: np.ndarray) -> Contender:
    array = _richdem_array(dem)
    return Contender(lambda: richdem.FillDepressions(array))


def topotoolbox_grid(dem: np.ndarray) -> topotoolbox.GridObject:
    grid = topotoolbox.GridObject()
    grid.z, grid.cellsize = dem, 1.0
    return grid


def topotoolbox_directions(dem: np.ndarray) -> Contender:
    """The steps of its FlowObject that give directions, without its fill and its edge list."""
    dims = topotoolbox_grid(dem).dims

    def run() -> np.ndarray:
        flats, directions = np.zeros(dem.shape, np.int32), np.zeros(dem.shape, np.uint8)
        costs, distances = np.zeros((2, *dem.shape), np.float32)
        labels, heap, back = np.zeros((3, *dem.shape), np.int64)
        libtopotoolbox.identifyflats(flats, dem, dims)
        libtopotoolbox.gwdt_computecosts(costs, labels, flats, dem, dem, dims)
        libtopotoolbox.gwdt(distances, labels, costs, flats, heap, back, dims)
        libtopotoolbox.flow_routing_d8_carve(heap, directions, dem, distances, flats, dims, 1)
        return directions

    return Contender(run, undrained.in_directions)


def topotoolbox_fill(dem: np.ndarray) -> Contender:
    return Contender(topotoolbox_grid(dem).fillsinks)


def topotoolbox_chain(dem: np.ndarray) -> Contender:
    grid = topotoolbox_grid(dem)
    return Contender(lambda: topotoolbox.FlowObject(grid).flow_accumulation())


def topotoolbox_sorted_accumulation(dem: np.ndarray) -> Contender:
    return Contender(topotoolbox.FlowObject(topotoolbox_grid(dem)).flow_accumulation)


def pyflwdir_walk(esri: np.ndarray, walk: Callable[[pyflwdir.FlwdirRaster], object]) -> Contender:
    """From the directions, as FlatDrain starts."""
    return Contender(lambda: walk(pyflwdir.from_array(esri, ftype="d8", check_ftype=False)))


def surtgis_directions(dem: np.ndarray) -> Contender:
    heights = dem.astype(np.float64)
    return Contender(lambda: surtgis.flow_direction_d8(heights), undrained.in_directions)


def surtgis_fill(dem: np.ndarray) -> Contender:
    heights = dem.astype(np.float64)
    return Contender(lambda: surtgis.priority_flood_flat_compute(heights))


def surtgis_accumulation(taudem: np.ndarray) -> Contender:
    codes = taudem.astype(np.uint8)
    return Contender(lambda: surtgis.flow_accumulation_d8(codes))


def surtgis_chain(dem: np.ndarray) -> Contender:
    """Its sloping fill leaves no flats to resolve, and is its quickest way."""
    heights = dem.astype(np.float64)

    def run() -> np.ndarray:
        directions = surtgis.flow_direction_d8(surtgis.priority_flood_fill(heights))
        return surtgis.flow_accumulation_d8(directions)

    return Contender(run)


class Whitebox:
    """whitebox-workflows with one DEM in its memory."""

    def __init__(self, dem: Path) -> None:
        self._environment = WbEnvironment()
        self._environment.verbose = False
        self._dem = self._environment.read_raster(str(dem), file_mode="m")
        self._tools = self._environment.hydrology

    def breach(self, **options: bool) -> WhiteboxRaster:
        breach = self._tools.breach_depressions_least_cost
        return breach(dem=self._dem, max_dist=100, fill_deps=True, **options)

    def breached_directions(self) -> np.ndarray:
        """With the option that follows the mapped rivers best."""
        breached = self.breach(minimize_dist=True)
        return self._tools.d8_pointer(dem=breached, esri_pntr=True).to_numpy()

    def chain(self) -> WhiteboxRaster:
        filled = self._tools.fill_depressions_wang_and_liu(dem=self._dem)
        return self._tools.d8_flow_accum(input=filled, out_type="cells")
