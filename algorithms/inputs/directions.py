"""Bringing a job's flow directions into the core."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.errors import InputError
from ...core.flow.encodings import ENCODINGS
from ...core.grid.neighbours import NO_FLOW
from ...core.grid.windows import Grid
from ...core.text import tr
from ...core.work import Work
from ..framework.memory import require_memory
from ..framework.run import Run
from ..rasters.band import RasterBand
from ..rasters.writer import recorded_encoding, windows


def direction_grid(run: Run, name: str) -> Grid:
    """A directions input as internal codes, read a window at a time."""
    band = run.rasters[name].band
    recorded = recorded_encoding(band)
    if run.is_set("INPUT_ENCODING"):
        chosen = run.choice("INPUT_ENCODING", tuple(ENCODINGS))
        if recorded in ENCODINGS and recorded != chosen:
            text = tr("{} says that its encoding is {}, but it is read as {}, as you chose.")
            run.warn(text.format(band.name, ENCODINGS[recorded].title, ENCODINGS[chosen].title))
    elif recorded in ENCODINGS:
        chosen = recorded
    else:
        text = tr(
            "{} does not say how its directions are numbered, and several encodings use the same "
            "values. Set the input encoding (INPUT_ENCODING) to that of the program that made it."
        )
        raise InputError(text.format(band.name))
    encoding = ENCODINGS[chosen]
    if band.declared in encoding.codes[:NO_FLOW].tolist():
        text = tr("{} declares {:g} as NoData, but that is a direction in {} and is read as one.")
        run.warn(text.format(band.name, band.declared, encoding.title))
        band.declared, band.rules = None, replace(band.rules, use_declared=False)
    return _warning_of_sums(run, band) if chosen == "esri" else encoding.decoded(band)


def whole_directions(run: Run, name: str, bytes_per_cell: int, work: Work) -> np.ndarray:
    grid = direction_grid(run, name)
    require_memory(run.raster.cells * bytes_per_cell)
    directions = np.empty(grid.shape, np.uint8)
    for window, done in windows(grid.shape, whole_rows=True):
        directions[window] = grid[window]
        work.report(done)
    return directions


def _warning_of_sums(run: Run, band: RasterBand) -> Grid:
    """Nearly any byte is a sum of ESRI codes, so another encoding or a DEM would pass for it."""
    grid, sums = ENCODINGS["esri"].decoded(band), set[int]()

    def decode(codes: np.ndarray) -> np.ndarray:
        directions = grid.function(codes)
        stopped = np.ma.getdata(codes)[directions == NO_FLOW]
        sums.update(map(int, np.unique(stopped[stopped > 0])))
        return directions

    def warn() -> None:
        if sums:
            text = tr(
                "{} holds values such as {}, which are no ESRI direction and are read as no flow. "
                "ArcGIS writes these in sinks. If it did not make the file, check the encoding."
            )
            run.warn(text.format(band.name, ", ".join(map(str, sorted(sums)[:3]))))

    run.cleanup.callback(warn)
    return replace(grid, function=decode)
