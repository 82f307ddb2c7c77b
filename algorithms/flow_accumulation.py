"""Flow accumulation."""

from __future__ import annotations

import numpy as np

from ..core.flow.accumulation import accumulate
from ..core.grid.neighbours import NODATA
from ..core.grid.windows import masked
from ..core.text import tr
from ..core.work import Work
from .framework import parameters
from .framework.algorithm import Algorithm, Numbers
from .framework.destinations import Outputs
from .framework.run import Run
from .inputs.directions import whole_directions
from .products import raster_styles
from .products.ranges import FLOAT_NODATA, value_range


class FlowAccumulation(Algorithm):
    ID, GROUP, TAGS = (
        "flowaccumulation",
        "networks",
        "upstream,contributing area,catchment area,river",
    )

    def displayName(self) -> str:
        return tr("Flow accumulation")

    def shortHelpString(self) -> str:
        return tr(
            "Counts the cells that drain through each cell, the cell itself included, or adds up "
            "their area. Areas are true on grids in degrees too.\n"
            "With weights, such as rainfall, each cell or square metre counts for its weight.\n"
            "Directions that run in a loop are an error that says where the loop is."
        )

    def declare(self) -> list[parameters.Definition]:
        return [
            *parameters.directions(),
            parameters.choice(
                "UNITS",
                tr("Units"),
                [tr("Cells"), tr("Square metres")],
                tr("What each cell adds. Without a CRS, map units count as metres."),
            ),
            parameters.raster(
                "WEIGHTS",
                tr("Weights"),
                tr("A factor for each cell, on the same grid. NoData counts as 0."),
                optional=True,
            ),
            parameters.creation_options(),
            parameters.raster_output(
                "OUTPUT",
                tr("Flow accumulation"),
                tr("The total of each cell and all cells upstream."),
            ),
        ]

    def compute(self, run: Run) -> Numbers:
        outputs = run.outputs
        directions = whole_directions(
            run, "INPUT", 32 if "WEIGHTS" in run.rasters else 20, run.work(0, 0.15)
        )
        weights, unit = None, tr("cells")
        if run.choice("UNITS", ("cells", "area")) == "area":
            weights, unit = cell_areas(run), "m²"
        if "WEIGHTS" in run.rasters:
            given = run.rasters["WEIGHTS"].band.read_whole(run.work(0.15, 0.25))
            if missing := np.count_nonzero(np.ma.getmask(given) & (directions != NODATA)):
                run.warn(tr("{:,} cells have no weight, and count as 0.").format(missing))
            for value in sorted(run.rasters["WEIGHTS"].band.likely_nodata):
                text = tr(
                    "The weights hold the value {:g}. If it means NoData, say so in that layer's "
                    "properties."
                )
                run.warn(text.format(value))
            weights = np.ones(directions.shape) if weights is None else weights
            weights *= given.filled(0)
            unit = ""
        totals = accumulate(directions, weights, run.work(0.25, 0.75))
        save_accumulation(outputs, "OUTPUT", totals, directions, unit, run.work(0.75, 1))
        return {}


def cell_areas(run: Run) -> np.ndarray:
    return np.repeat(run.raster.spacing.areas[:, None], run.raster.frame.shape[1], axis=1)


def save_accumulation(
    outputs: Outputs, name: str, totals: np.ndarray, directions: np.ndarray, unit: str, work: Work
) -> None:
    style = raster_styles.accumulation(value_range(totals, work.part(0, 0.1))[1], unit)
    nodata = FLOAT_NODATA if totals.dtype.kind == "f" else -1
    outputs.raster(
        name, masked(totals, directions == NODATA), style, work.part(0.1, 1), nodata=nodata
    )
