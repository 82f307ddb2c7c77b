"""Each job on a DEM, and on one with ten times the cells."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import terrains

from flatdrain import core

from . import dems
from .dems import FARMLANDS, SQUARES, TERRACES, cells_in
from .in_memory import STREAM_CELLS
from .measure import race, score_once
from .processes import here, inside_qgis
from .results import measuring

# The most that still counts as linear, since a larger grid suits the processor's caches less.
LINEAR = 12


def _grow(job: str, function: Callable[..., object], *pairs: Sequence[np.ndarray]) -> None:
    """Each of `pairs` is one argument, small and large. Every run takes its memory afresh."""
    with measuring("scaling", job, LINEAR) as row:
        runs = {cells_in(grids[0].shape): partial(function, *grids) for grids in zip(*pairs)}
        row.figures = race({size: partial(score_once, run) for size, run in runs.items()}, None)


def scaling() -> None:
    raw = [terrains.farmland(*shape) for shape in FARMLANDS]
    filled = [core.fill_depressions(dem).dem for dem in raw]
    esri = [core.resolve_flats(dem).directions for dem in filled]
    is_stream = [core.flow_accumulation(codes) >= STREAM_CELLS for codes in esri]
    noise = [terrains.noise(*shape) for shape in SQUARES]

    def hand(codes: np.ndarray, dem: np.ndarray, streams: np.ndarray) -> np.ndarray:
        return core.height_above_drainage(codes, dem, streams=streams)

    _grow("Fill", core.fill_depressions, raw)
    _grow("Breach", core.breach_depressions, raw)
    _grow("Breach, noise", core.breach_depressions, noise)
    _grow("D8 and flats", core.resolve_flats, filled)
    _grow("Accumulation", core.flow_accumulation, esri)
    _grow("Flow length", core.flow_length, esri)
    _grow("Height above nearest drainage", hand, esri, filled, is_stream)
    _grow("D-infinity area", lambda dem: core.catchment_area(dem).area, filled)
    terraces = [terrains.terraces(*shape) for shape in TERRACES]
    _grow("Alter DEM with a step of 0.001, terraces", partial(core.alter_dem, step=0.001), terraces)
    with measuring("scaling", "Depression polygons, islands", LINEAR) as row:
        outputs = {"OUTPUT": here("filled.tif"), "OUTPUT_DEPRESSIONS": here("depressions.gpkg")}
        filling = partial(inside_qgis, "flatdrain:filldepressions", **outputs)
        runs = {cells_in(one): filling(INPUT=dems.saved(terrains.islands, one)) for one in SQUARES}
        row.figures = race(runs, None)
