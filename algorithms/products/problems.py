"""Drainage problems as a result: a verdict in the log, and a point for each."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from qgis.core import QgsFeature

from ...core.flow.check import KINDS, Problems
from ...core.grid.blocks import CHUNK, row_spans, spans
from ...core.text import tr
from ...core.work import Work
from ..framework.run import Run
from . import features, vector_styles

_NAMES = "no flow", "loop", "uphill"


def give_verdict(run: Run, problems: Problems) -> None:
    _, no_flow, loop, uphill, holes = problems
    if no_flow or loop or uphill:
        text = tr(
            "Not everything drains: {:,} cells have no flow, {:,} are in a loop, and {:,} flow "
            "uphill."
        )
        run.warn(text.format(no_flow, loop, uphill))
    elif not holes:
        run.say(tr("Everything drains: each cell has a way to an outlet."))
    if holes:
        text = tr(
            "Holes of NoData in the directions count as outlets: {:,}. TauDEM, SAGA and r.fill.dir "
            "write pits and flats that way: give the DEM too, to tell them apart. To let water "
            "cross a DEM's voids, set Voids (VOIDS) to 1 where its depressions are filled."
        )
        run.warn(text.format(holes))
    if no_flow:
        run.say(
            tr(
                "For cells without flow, run Fill depressions, and then Resolve flats or Alter "
                "DEM. Sinks and lakes that you kept are rightly among them."
            )
        )
    if loop or uphill:
        run.say(
            tr(
                "For loops and uphill flow, check the encoding, and that the directions were made "
                "from this DEM."
            )
        )


def save_problems(run: Run, name: str, problems: Problems) -> None:
    if name in run.outputs:
        points, fields = _points(run, problems, run.stage(name)), features.fields(problem=str)
        run.outputs.features(name, fields, features.POINT, points, vector_styles.problems())


def _points(run: Run, problems: Problems, work: Work) -> Iterator[QgsFeature]:
    """Kind by kind and in reading order, whatever the tiles."""
    (rows, columns), counts, done = problems.grid.shape, problems[1:4], 0
    for name, kind, count in zip(_NAMES, KINDS, counts):
        for band in row_spans(0, rows, columns) if count else ():
            cells = np.flatnonzero(problems.grid[band, :] & kind) + band.start * columns
            work.check()
            for part in spans(0, cells.size, CHUNK.block // 16):
                for x, y in features.centres(run.raster.frame, cells[part]):
                    yield features.feature(features.point(x, y), name)
                done += part.stop - part.start
                work.report(done / sum(counts))
