"""What can be wrong with a DEM, and the cure for each."""

from __future__ import annotations

from ...core.errors import InputError
from ...core.terrain.collar import Edge, find_collar
from ...core.terrain.dem import Dem
from ...core.terrain.voids import measure_voids
from ...core.text import tr
from ...core.work import Work
from ..framework.run import Run
from ..rasters.writer import recorded_encoding

_SPECKS = 1e-4


def refuse_other_layers(run: Run, name: str) -> None:
    band = run.rasters[name].band
    if recorded_encoding(band) is not None:
        text = tr("{} holds flow directions, not heights. Choose the DEM that they were made from.")
    elif band.is_picture:
        text = tr(
            "{} is a colour picture, with red, green and blue bands, and not a DEM. Choose a "
            "raster of heights. If it is a rendered DEM, export that again as raw data."
        )
    else:
        return
    raise InputError(text.format(band.name))


def warn_of_undeclared_nodata(run: Run, name: str) -> None:
    text = tr(
        "The DEM holds the value {0}, which is read as a height. If it means NoData, set "
        "the additional NoData value (NODATA) to {0}."
    )
    if not run.has("NODATA"):
        text = tr(
            "The DEM holds the value {0}, which is read as a height. If it means NoData, say so "
            "in that layer's properties."
        )
    for value in sorted(run.rasters[name].band.likely_nodata):
        run.warn(text.format(f"{value:.7g}" if abs(value) >= 1e30 else int(value)))


def warn_of_edge(run: Run, dem: Dem, edge: Edge, work: Work) -> None:
    """Of a DEM without land, and of sea or a collar that passes for land."""
    if not edge.land_cells:
        run.warn(
            tr("The DEM has no land: every cell is NoData or sea. Check NODATA and SEA_LEVEL.")
        )
        return
    collar = find_collar(dem, edge, work)
    if collar is not None and collar.height not in run.raster.band.likely_nodata:
        text = tr(
            "{0:.1%} of the DEM is level at the value {1:.9g} and reaches its edge, and is taken "
            "for land. If it is the sea, set the sea level (SEA_LEVEL) to {1:.9g}. If it is an "
            "empty margin, set the additional NoData value (NODATA) to {1:.9g}."
        )
        run.warn(text.format(collar.share_of_land, collar.height))


def warn_of_voids(run: Run, dem: Dem, work: Work) -> None:
    voids = measure_voids(dem, work)
    if voids.first is None:
        return
    cause = tr(
        "{:,} cells are voids, NoData that land encloses, the first at {}. Water that reaches "
        "them ends there, and is lost to the rivers below."
    ).format(voids.cells, run.place(*voids.first))
    cure = tr("Unless they are real sinks, first run Fill or Breach depressions with VOIDS=1.")
    # What a few specks take is known only once flow is followed, and is warned of there.
    tell = run.warn if voids.cells >= _SPECKS * dem.space.cells else run.say
    tell(f"{cause} {cure}")


def say_voids_are_crossed(run: Run, dem: Dem) -> None:
    if dem.crossed_cells:
        text = tr("Water crosses the voids: their {:,} cells count as land.")
        run.say(text.format(dem.crossed_cells))
