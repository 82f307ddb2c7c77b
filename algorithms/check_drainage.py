"""Check drainage."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..core.flats.gaps import on_land
from ..core.flow.check import Problems, count_holes, find_problems
from ..core.grid.blocks import CHUNK, spans
from ..core.grid.neighbours import NO_FLOW, NODATA
from ..core.operations.flats import D8
from ..core.text import tr
from ..core.tiles.workspace import Need
from ..core.work import Work
from .framework import parameters
from .framework.algorithm import Algorithm, Numbers
from .framework.run import Run
from .inputs import dem as dem_input
from .inputs import routing
from .inputs.directions import whole_directions
from .products import features, vector_styles


class CheckDrainage(Algorithm):
    ID, GROUP, TAGS = "checkdrainage", "tools", "check,validate,loop,sink,pit,flat,uphill"

    def displayName(self) -> str:
        return tr("Check drainage")

    def shortHelpString(self) -> str:
        return tr(
            "Checks a DEM, flow directions, or both, from any program, and gives a verdict in "
            "the log.\n"
            "In a DEM it finds the flats and pits. In directions it finds the cells without one, "
            "and those in a loop. With both it also finds the cells that flow uphill."
        )

    def declare(self) -> list[parameters.Definition]:
        return [
            *dem_input.parameters(optional=True),
            parameters.raster(
                "DIRECTIONS",
                tr("Flow directions"),
                tr("On the DEM's grid, if both are given."),
                optional=True,
            ),
            parameters.input_encoding(),
            parameters.vector_output(
                "OUTPUT_PROBLEMS",
                tr("Drainage problems"),
                parameters.POINTS,
                tr("A point for each problem."),
            ),
            parameters.result("NO_FLOW_CELLS", tr("Cells without a direction")),
            parameters.result("LOOP_CELLS", tr("Cells in a loop")),
            parameters.result("UPHILL_CELLS", tr("Cells that flow uphill")),
        ]

    def compute(self, run: Run) -> Numbers:
        outputs = run.outputs
        problems, holes = _find(run)
        no_flow, loop, uphill = (cells.size for cells in problems)
        if no_flow or loop or uphill:
            text = tr(
                "Not everything drains: {:,} cells have no flow, {:,} are in a loop, and {:,} "
                "flow uphill."
            )
            run.warn(text.format(no_flow, loop, uphill))
        elif not holes:
            run.say(tr("Everything drains: each cell has a way to an outlet."))
        if holes:
            text = tr(
                "Holes of NoData in the directions count as outlets: {:,}. TauDEM and "
                "SAGA write pits and flats that way: give the DEM too, to tell them apart."
            )
            run.warn(text.format(holes))
        if no_flow:
            run.say(
                tr(
                    "For cells without flow, run Fill depressions, and then Resolve flats or "
                    "Alter DEM."
                )
            )
        if loop or uphill:
            run.say(
                tr(
                    "For loops and uphill flow, check the encoding, and that the directions were "
                    "made from this DEM."
                )
            )
        if "OUTPUT_PROBLEMS" in outputs:
            rows = _points(run, problems, run.work(0.6, 1))
            outputs.features(
                "OUTPUT_PROBLEMS",
                features.fields(problem=str),
                features.POINT,
                rows,
                vector_styles.problems(),
            )
        return {"NO_FLOW_CELLS": no_flow, "LOOP_CELLS": loop, "UPHILL_CELLS": uphill}


def _find(run: Run) -> tuple[Problems, int]:
    """The problems, and the holes of NoData that may hide more."""
    dem = dem_input.load(run, Need(24, None)) if "INPUT" in run.rasters else None
    if dem is not None and "DIRECTIONS" not in run.rasters:
        directions = D8(routing.load(run)).run(dem, run.work(0.15, 0.6))[0][:, :]
        # Directions that run strictly downhill cannot loop.
        return Problems(np.flatnonzero(directions == NO_FLOW), *np.empty((2, 0), np.intp)), 0
    given = whole_directions(run, "DIRECTIONS", 24, run.work(0.15, 0.25))
    if dem is None:
        return find_problems(given, None, run.work(0.25, 0.5)), count_holes(
            given, run.work(0.5, 0.6)
        )
    directions = on_land(given, dem[:, :])
    # Some programs leave the DEM's edge as NoData. That is where water leaves, and no fault.
    on_edge = dem[:, :].edge_cells(run.aside)[0]
    directions.flat[on_edge[given.flat[on_edge] == NODATA]] = NODATA
    return find_problems(directions, dem.heights[:, :], run.work(0.25, 0.6)), 0


def _points(run: Run, problems: Problems, work: Work) -> Iterator[Any]:
    kinds = zip(("no flow", "loop", "uphill"), problems)
    parts = [
        (kind, cells[part])
        for kind, cells in kinds
        for part in spans(0, cells.size, CHUNK.block // 16)
    ]
    for kind, cells in features.reporting(parts, work):
        for x, y in features.centres(run.raster.frame, cells):
            yield features.feature(features.point(x, y), kind)
