"""The whole chain in tiles: under a cap on memory, and against Overflow."""

from __future__ import annotations

import json
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from functools import cache
from pathlib import Path

import terrains
from osgeo import gdal, ogr
from sample_dem import CELL_SIDE

from . import files, undrained
from .dems import BILLION, FARMLAND, LARGE, TILE_SIZE, TILED, cells_in, saved
from .processes import Command, environment_of, here, idle_qgis, installed, race_without_start_up
from .results import Score, measuring
from .scaling import LINEAR

CAP = 2**30


@cache
def _idle() -> tuple[Score, int]:
    """QGIS's start-up, and the data segment that it takes."""
    idle = idle_qgis()
    return idle(), idle.most_data


def _capped(command: Command) -> Command:
    """An allocation fails once the run holds `CAP` more than an idle QGIS."""
    return replace(command, words=["prlimit", f"--data={_idle()[1] + CAP}", *command.words])


def tiles() -> None:
    for terrain in (terrains.farmland, terrains.lake, terrains.noise):
        job = f"Raw DEM to streams in tiles, capped, {terrain.__name__.replace('lake', 'one lake')}"
        with measuring("scaling", job, LINEAR) as row:
            trials = {
                cells_in(size): _capped(files.to_streams(saved(terrain, size), TILE_SIZE=TILE_SIZE))
                for size in TILED
            }
            row.figures = race_without_start_up(trials, None)


def overflow() -> None:
    with measuring("speed", f"Raw DEM to streams in tiles, {cells_in(LARGE)} cells", 10) as row:
        dem = saved(terrains.farmland, LARGE)
        ours = files.to_streams(dem, TILE_SIZE=files.TILE_SIZE)
        row.figures = race_without_start_up({"FlatDrain": ours}, 10)
        python, warm_up = installed("overflow", "python"), saved(terrains.farmland, FARMLAND)
        subprocess.run(
            [
                python,
                "-m",
                "bench.overflow_chain",
                warm_up,
                dem,
                str(files.STREAM_CELLS),
                here("."),
            ],
            cwd=Path(__file__).parent.parent,
            env={**environment_of(python), "FLATDRAIN_CACHE": str(here("."))},
            check=True,
        )
        score = Score(*json.loads(here("overflow.json").read_text()))
        left = undrained.in_directions_file(here("overflow/d8.tif"), no_flow=8)
        row.figures["Overflow"] = score._replace(undrained=left)


def billion_fill() -> None:
    _billion("fill", 0)


def billion_breach() -> None:
    _billion("breach", 1)


def _billion(way: str, conditioning: int) -> None:
    """FlatDrain is left to notice that memory is short, and to choose its tiles."""
    with measuring("billion", f"Streams and watersheds by {way}") as row:
        dem, polygons = saved(terrains.farmland, BILLION), here("watersheds.gpkg")
        chain = files.to_streams(dem, CONDITIONING=conditioning, OUTPUT_POLYGONS=polygons)
        command = _capped(replace(chain, undrained=lambda: _cells_left_out(polygons, dem)))
        before = least = shutil.disk_usage(".").free
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(command)
            while wait([running], timeout=1).not_done:
                least = min(least, shutil.disk_usage(".").free)
        score = running.result().less(_idle()[0])
        row.figures[cells_in(BILLION)] = score._replace(disk_bytes=before - least)


def _cells_left_out(polygons: Path, dem: Path) -> int:
    """The cells that lie in no watershed whose outlet is on the border."""
    grid, dataset = gdal.Open(str(dem)), ogr.Open(str(polygons))
    to_cell = gdal.InvGeoTransform(grid.GetGeoTransform())

    def ends_on_border(watershed: ogr.Feature) -> bool:
        column, row = gdal.ApplyGeoTransform(to_cell, watershed["outlet_x"], watershed["outlet_y"])
        return min(column, row, grid.RasterXSize - column, grid.RasterYSize - row) < 1

    area = sum(one.geometry().Area() for one in dataset.GetLayer() if ends_on_border(one))
    return grid.RasterXSize * grid.RasterYSize - round(area / CELL_SIDE**2)
