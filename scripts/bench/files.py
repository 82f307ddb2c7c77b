"""Races from file to file, through qgis_process. Outputs and scratch go to the current folder."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path

import terrains

from . import undrained
from .dems import FARMLAND, LARGE, cells_in, filled_farmland, saved
from .measure import race
from .processes import (
    Command,
    Grass,
    here,
    inside_qgis,
    installed,
    qgis,
    race_without_start_up,
    whitebox_tools,
)
from .results import measuring

STREAM_CELLS = 10_000
TILE_SIZE = LARGE[0] * 2048 // 6000
# What FlatDrain writes by default.
GEOTIFF_OPTIONS = ["-co", "TILED=YES", "-co", "COMPRESS=DEFLATE", "-co", "ZLEVEL=1"]


def to_streams(dem: Path, **more: object) -> Command:
    given = {"INPUT": dem, "THRESHOLD": STREAM_CELLS, "OUTPUT": here("streams.gpkg"), **more}
    return qgis("flatdrain:demtostreams", **given)


def files() -> None:
    with measuring("cost", f"Resolve flats, a file of {cells_in(LARGE)} cells", 1.5) as row:
        dem, output = saved(filled_farmland, LARGE), here("d8.tif")
        count = partial(undrained.in_directions_file, output)
        translate = installed("qgis", "gdal_translate")
        trials = {
            "FlatDrain": inside_qgis("flatdrain:resolveflats", count, INPUT=dem, OUTPUT=output),
            "`gdal_translate`": Command([translate, *GEOTIFF_OPTIONS, dem, here("copy.tif")]),
        }
        row.figures = race(trials, 15)
    for way, conditioning in (("fill", 0), ("breach", 1)):
        job = f"Raw DEM to streams by {way}, {cells_in(LARGE)} cells in tiles"
        with measuring("cost", job, 2.5) as row:
            chain = partial(to_streams, saved(terrains.farmland, LARGE), CONDITIONING=conditioning)
            trials = {"FlatDrain": chain(TILE_SIZE=TILE_SIZE), "in memory": chain()}
            row.figures = race_without_start_up(trials, 10)


def commands() -> None:
    """Whole commands, start-up included, as a user waits for them."""
    raw, filled = saved(terrains.farmland, FARMLAND), saved(filled_farmland, FARMLAND)
    output = here("output.tif")
    with measuring("speed", "Command: make a filled DEM drain") as row:
        count = partial(undrained.in_dem_file, output)
        whitebox = ["--run=FillDepressions", f"--dem={filled}", f"--output={output}", "--fix_flats"]
        trials = {
            "FlatDrain": qgis("flatdrain:alterdem", count, INPUT=filled, OUTPUT=output),
            "WhiteboxTools": whitebox_tools(*whitebox, undrained=count),
            "QGIS Fill sinks": qgis(
                "native:fillsinkswangliu", count, INPUT=filled, OUTPUT_FILLED_DEM=output
            ),
        }
        row.figures = race(trials, 4)
    with measuring("speed", "Command: breach, and draw the streams") as row:
        grass = Grass(raw)
        trials = {
            "FlatDrain": replace(
                to_streams(raw, CONDITIONING=1, OUTPUT_DIRECTIONS=output),
                undrained=partial(undrained.in_directions_file, output),
            ),
            "GRASS": replace(
                grass.r_watershed("-b"),
                undrained=lambda: undrained.in_directions_file(grass.export_directions()),
            ),
        }
        row.figures = race(trials, 4)
