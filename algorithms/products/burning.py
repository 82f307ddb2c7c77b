"""A DEM with the run's map layers burnt in, and what the log says about it."""

from __future__ import annotations

import numpy as np

from ...core.depressions.burning.findings import shared_cells
from ...core.depressions.burning.outflows import DEEP
from ...core.depressions.burning.scale import Scale
from ...core.depressions.burning.strays import LONGEST_DETOUR
from ...core.operations.burn import DEFAULT_GAP, Burn, Burning
from ...core.terrain.dem import Dem
from ...core.text import tr
from ..framework.run import Run
from ..inputs import map_layers

_MOST_NAMED = 5


def burn_map_layers(run: Run, dem: Dem, sinks: np.ndarray) -> Burning:
    """This is the stage "burning". `dem` is left as it is, and needs room for `Burn.need`.

    `sinks` are the n by 2 rows and columns where a river may end.
    """
    stage = run.stage("burning").stages(mapping=3, comparing=1, burning=12)
    water, lines = map_layers.load(run, stage["mapping"])
    gap = run.integer("MAX_GAP") if run.has("MAX_GAP") else None
    burn = Burn(_scale(run, dem), DEFAULT_GAP if gap is None else gap, sinks)
    burn.require_room(dem, water)
    shared = shared_cells(lines, water.lakes, dem, stage["comparing"])
    burnt = burn.run(dem, water, stage["burning"])
    if water.size and not burnt.mapped_cells:
        run.warn(
            tr(
                "The map layers lie only on NoData or sea, so nothing is burnt. Check their CRS, "
                "NODATA and SEA_LEVEL."
            )
        )
    text = tr("The map covers {:,} cells. Burning lowered {:,} cells, by up to {:.4g}.")
    run.say(text.format(burnt.mapped_cells, burnt.lowered_cells, burnt.deepest_cut))
    _warn(run, burnt, shared)
    return burnt


def _scale(run: Run, dem: Dem) -> Scale:
    """A cut must survive in the type and the scaling that the DEM is saved with."""
    band, level = run.raster.band, run.number("SEA_LEVEL")
    return Scale(
        band.stored_dtype if band.is_scaled else dem.heights.dtype,
        None if level is None else band.exact_height(level),
        tuple(value for value in (band.declared, band.rules.value) if value is not None),
        band.scale,
        band.offset,
    )


def _warn(run: Run, burnt: Burning, shared: np.ndarray) -> None:
    sharing = tr(
        "Places where two rivers share cells or run side by side without joining: {count:,}, at "
        "{places}. One may take the other's water there. Use a finer DEM, or remove the lesser "
        "line from RIVERS."
    )
    ridge = tr(
        "Places where a line crosses a ridge, or two rivers share cells on one: {count:,}, at "
        "{places}. The ridge is kept, and water runs both ways from it. If water does pass under "
        "it, draw that stretch in CULVERTS."
    )
    deep = tr(
        "Places where a line or a lake is cut more than {deep:g} deep: {count:,}, at {places}. It "
        "crosses a ridge or a high dam there, comes out of a pit, or misses its valley. Correct "
        "RIVERS or LAKES, or draw the stretch in CULVERTS if it is right."
    )
    closed = tr(
        "Places where a river ends in a basin that is too deep or wide to cut open: {count:,}, at "
        "{places}. A fill will flood its last reach. Draw the river on to lower ground, or mark "
        "a real sink with SINKS."
    )
    culverts = tr(
        "Culverts that lead into a depression: {count:,}, at {places}. Water passes them only if "
        "that depression spills lower than the ground behind them. Check for a missing culvert "
        "downstream, or draw the ditch in RIVERS."
    )
    inlets = tr(
        "Places where a line climbs to the DEM's edge from a depression: {count:,}, at {places}. "
        "The river is taken to enter there, and a cut off the map leads on from its inland end. "
        "If it leaves there, mark that place with DRAIN_TO. If not, draw it on to lower ground."
    )
    sunken = tr(
        "Stretches of river whose banks lie at or below sea level, or at the least height that "
        "the DEM can store: {count:,}, at {places}. No cut goes lower, so flow can leave the line "
        "there. To burn them, make the sea NoData and leave SEA_LEVEL unset, or convert the DEM "
        "to Float32."
    )
    for text, places in (
        (sharing, shared),
        (ridge, burnt.ridges),
        (deep, burnt.deep_cuts),
        (closed, burnt.closed_ends),
        (culverts, burnt.flooded_culverts),
        (inlets, burnt.doubtful_inlets),
        (sunken, burnt.sunken_rivers),
    ):
        _warn_of_places(run, text, places, deep=DEEP)


def warn_of_strays(run: Run, places: np.ndarray) -> None:
    text = tr(
        "Places where a cut of the breach takes the water off a mapped river or lake, for more "
        "than {detour} cells or for good: {count:,}, at {places}. Catchments below them may be "
        "too small. Fill instead (CONDITIONING=0), or mark the pit beside the river with SINKS."
    )
    _warn_of_places(run, text, places, detour=LONGEST_DETOUR)


def _warn_of_places(run: Run, text: str, places: np.ndarray, **facts: float) -> None:
    if len(places):
        named = [run.place(row, column) for row, column in places[:_MOST_NAMED].tolist()]
        named += ["…"] * (len(places) > _MOST_NAMED)
        run.warn(text.format(count=len(places), places="; ".join(named), **facts))
