"""The races from file to file. Outputs and scratch go to the current folder."""

from __future__ import annotations

import os
import shutil
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np
import terrains
from osgeo import gdal, gdal_array

from flatdrain.algorithms.rasters.writer import GEOTIFF_OPTIONS

from . import peers
from .dems import FARMLAND, filled_farmland, saved
from .measure import Score, Trial, print_rows, race
from .processes import Command, installed, worker

LARGE = 6000, 6000
STEELE_COUNTY, A_TENTH = (10891, 13914), (3444, 4400)


def _qgis(algorithm: str, undrained: Callable[[], int] | None = None, **given: object) -> Command:
    pairs = [f"{name}={value}" for name, value in given.items()]
    return Command(
        [os.environ["FLATDRAIN_QGIS_PROCESS"], "run", algorithm, "--", *pairs], undrained, True
    )


def _output(name: str) -> Path:
    return Path(name).resolve()


def _no_flow(path: Path, code: int = 0) -> Callable[[], int]:
    return lambda: peers.inland(gdal_array.LoadFile(str(path)) == code)


def _resolving(dem: Path, tile_size: int = 0, **more: object) -> Command:
    output = _output("ours.tif")
    return _qgis(
        "flatdrain:resolveflats",
        _no_flow(output),
        INPUT=dem,
        TILE_SIZE=tile_size,
        OUTPUT=output,
        **more,
    )


def _altering(dem: Path, tile_size: int) -> Command:
    return _qgis("flatdrain:alterdem", INPUT=dem, TILE_SIZE=tile_size, OUTPUT=_output("out.tif"))


def _idle() -> Command:
    """QGIS's start-up: a run on nine cells."""
    return _resolving(saved(terrains.lake, 3, 3))


def _without_start_up(trials: dict[str, Trial], rounds: int) -> dict[str, Score]:
    scores = race({**trials, "idle": _idle()}, rounds)
    idle = scores.pop("idle")
    return {
        name: score.less(idle) if getattr(trials[name], "in_qgis", False) else score
        for name, score in scores.items()
    }


def _r_watershed(dem: Path) -> Command:
    """The import and the export are not timed."""
    location, drainage = _output(f"grass-{dem.stem}"), _output("grass.tif")
    Command(["grass", "-c", dem, location, "--exec", "r.in.gdal", dem, "output=dem"])()
    grass = ["grass", location / "PERMANENT", "--exec"]

    def undrained() -> int:
        Command([*grass, "r.out.gdal", "--overwrite", "-c", "d8", f"output={drainage}"])()
        return _no_flow(drainage)()

    words = ["r.watershed", "--overwrite", "-s", "-b", "elevation=dem", "drainage=d8"]
    return Command([*grass, *words], undrained)


def _whitebox_fill(dem: Path) -> Command:
    output = _output("whitebox.tif")
    words = ["--run=FillDepressions", f"--dem={dem}", f"--output={output}", "--fix_flats"]
    return Command([installed("tools", "whitebox_tools"), *words], partial(_undrained, output))


def _undrained(dem: Path) -> int:
    return peers.undrained_heights(gdal_array.LoadFile(str(dem)))


def programs() -> None:
    """Whole commands, as a user would wait for them."""
    raw, filled = saved(terrains.farmland, *FARMLAND), saved(filled_farmland, *FARMLAND)
    output = _output("out.tif")
    drains = partial(_undrained, output)
    altering = {
        "FlatDrain": _qgis("flatdrain:alterdem", drains, INPUT=filled, OUTPUT=output),
        "WhiteboxTools": _whitebox_fill(filled),
        "QGIS Fill sinks": _qgis(
            "native:fillsinkswangliu", drains, INPUT=filled, OUTPUT_FILLED_DEM=output
        ),
        "QGIS start-up alone": replace(_idle(), undrained=None),
    }
    print_rows("Command: make farmland drain", race(altering, 3))
    filling = {
        "FlatDrain": _qgis("flatdrain:filldepressions", INPUT=raw, OUTPUT=output),
        "QGIS Fill sinks": _qgis(
            "native:fillsinkswangliu", INPUT=raw, MIN_SLOPE=0, OUTPUT_FILLED_DEM=output
        ),
    }
    print_rows("Command: fill raw farmland", race(filling, 3))
    to_streams = partial(
        _qgis,
        "flatdrain:demtostreams",
        _no_flow(output),
        INPUT=raw,
        OUTPUT=_output("streams.gpkg"),
        OUTPUT_DIRECTIONS=output,
    )
    routing = {
        "FlatDrain, to streams": to_streams(),
        "FlatDrain, with watershed polygons": to_streams(
            OUTPUT_POLYGONS=_output("watersheds.gpkg")
        ),
        "GRASS r.watershed, directions only": _r_watershed(raw),
    }
    print_rows("Command: route raw farmland", race(routing, 3))


def _translating(dem: Path, **more: str) -> Command:
    options = [("-co", f"{name}={value}") for name, value in {**GEOTIFF_OPTIONS, **more}.items()]
    return Command([installed("qgis", "gdal_translate"), *chain(*options), dem, _output("out.tif")])


def large() -> None:
    dem, output = saved(filled_farmland, *LARGE), _output("out.tif")
    trials = {
        "FlatDrain, in memory": _resolving(dem),
        "FlatDrain, in tiles": _resolving(dem, 2048),
        "gdal_translate, copy only": _translating(dem),
        "gdal_translate, all cores": _translating(dem, NUM_THREADS="ALL_CPUS"),
    }
    scores = _without_start_up(trials, 9)
    with worker("overflow", "overflow", saved(filled_farmland, *FARMLAND), dem, output) as overflow:
        scores["Overflow"] = overflow()._replace(undrained=_no_flow(output, 8)())
    print_rows("File: resolve 36 M cells", scores)
    trials = {
        "FlatDrain, in memory": _resolving(dem, CREATION_OPTIONS="ZLEVEL=6"),
        "gdal_translate, copy only": _translating(dem, ZLEVEL="6"),
    }
    print_rows("File: the same, DEFLATE level 6", _without_start_up(trials, 5))


def _capped(command: Command, idle: Command) -> Command:
    """An allocation fails once the run holds 1 GiB more than an idle QGIS."""
    return replace(command, words=["prlimit", f"--data={idle.most_data + 2**30}", *command.words])


def tiles() -> None:
    """A time ratio of 10 is a constant time per cell."""
    idle = _idle()
    idle()
    for name, job, terrain, rounds in (
        ("resolve farmland", _resolving, filled_farmland, 3),
        ("resolve one lake", _resolving, terrains.lake, 3),
        ("alter farmland", _altering, filled_farmland, 2),
    ):
        trials = {
            f"{np.prod(shape) / 1e6:.0f} M cells": _capped(job(saved(terrain, *shape), 2048), idle)
            for shape in (A_TENTH, STEELE_COUNTY)
        }
        print_rows(f"Tiles, capped: {name}", _without_start_up(trials, rounds))


def mosaic() -> None:
    """Eight by eight copies of the large farmland, with the tile size left to FlatDrain."""
    piece, copies = str(saved(filled_farmland, *LARGE)), []
    for row, column in np.ndindex(8, 8):
        west, north = 3 * LARGE[1] * column, -3 * LARGE[0] * row
        copies.append(str(_output(f"{row}-{column}.vrt")))
        corners = [west, north, west + 3 * LARGE[1], north - 3 * LARGE[0]]
        gdal.Translate(copies[-1], piece, outputBounds=corners)
    gdal.BuildVRT(str(_output("mosaic.vrt")), copies)
    idle = _idle()
    start_up = idle()
    command = _capped(replace(_resolving(_output("mosaic.vrt")), undrained=None), idle)
    before = least = shutil.disk_usage(".").free
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(command)
        while wait([running], timeout=1).not_done:
            least = min(least, shutil.disk_usage(".").free)
    name = f"2,304 M cells, {(before - least) / 1e9:.0f} GB of disk"
    print_rows("Tiles, capped: resolve a mosaic", {name: running.result().less(start_up)})
