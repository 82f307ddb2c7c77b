"""Flow arrows."""

from __future__ import annotations

import math
from typing import ClassVar

import numpy as np
from qgis.core import QgsProcessingParameterExtent

from ..core.errors import InputError
from ..core.grid.neighbours import COLUMN_STEP, NAMES, NODATA, ROW_STEP
from ..core.grid.windows import Window
from ..core.text import tr
from .framework import parameters
from .framework.algorithm import Algorithm, Numbers
from .framework.run import Run
from .inputs import directions
from .products import features, vector_styles

_LARGEST_SIDE = 500


class FlowArrows(Algorithm):
    ID, GROUP, TAGS = "flowarrows", "tools", "arrow,vector field,flow direction,flat,points"
    STAGES: ClassVar[dict[str, float]] = {}

    def displayName(self) -> str:
        return tr("Flow arrows")

    def shortDescription(self) -> str:
        return tr("Draws an arrow for each cell's flow direction.")

    def shortHelpString(self) -> str:
        return tr(
            "Draws one arrow per cell, to show how water crosses a flat. Cells without a "
            "direction get a dot.\n"
            "Zoom in and use the map canvas as the extent: at most 250,000 cells are drawn."
        )

    def declare(self) -> list[parameters.Definition]:
        extent = QgsProcessingParameterExtent(
            "EXTENT", tr("Extent (not set: the whole raster)"), optional=True
        )
        return [
            *directions.parameters(),
            parameters.explained(extent, tr("Where to draw arrows. Unset is the whole raster.")),
            parameters.vector_output(
                "OUTPUT",
                tr("Flow arrows"),
                parameters.POINTS,
                tr("A point per cell, with its compass direction and its angle on the map."),
            ),
        ]

    def compute(self, run: Run) -> Numbers:
        frame, (rows, columns) = run.raster.frame, _window(run)
        codes = directions.direction_grid(run, "INPUT")[rows, columns]
        row, column = np.nonzero(codes != NODATA)
        x, y = frame.to_map(row + rows.start, column + columns.start)
        azimuths = np.degrees(np.arctan2(COLUMN_STEP * frame.width, -ROW_STEP * frame.height)) % 360
        attributes = [*zip(NAMES, azimuths.tolist()), (None, None)]
        cells = list(zip(x.tolist(), y.tolist(), codes[row, column].tolist()))
        arrows = (
            features.feature(features.point(x, y), *attributes[code])
            for x, y, code in features.reporting(cells, run.stage("OUTPUT"))
        )
        side = float(run.raster.spacing.distances[:, rows].min())
        style = vector_styles.arrows(side, in_metres=run.raster.crs.isValid())
        fields = features.fields(direction=str, azimuth=float)
        run.outputs.features("OUTPUT", fields, features.POINT, arrows, style)
        return {}


def _window(run: Run) -> Window:
    """The cells whose centres lie in the extent."""
    frame = run.raster.frame
    window = [slice(0, size) for size in frame.shape]
    extent = run.algorithm.parameterAsExtent(run.parameters, "EXTENT", run.context, run.raster.crs)
    sides = extent.xMinimum(), extent.xMaximum(), extent.yMinimum(), extent.yMaximum()
    # Some versions of QGIS take an extent that they cannot read for one that is unset.
    if run.is_set("EXTENT") and not all(map(math.isfinite, sides)):
        text = tr("EXTENT must be four finite numbers: west, east, south and north. It is {}.")
        raise InputError(text.format(run.text("EXTENT")))
    if not extent.isNull():
        corners = (
            frame.to_grid(extent.xMinimum(), extent.yMaximum()),
            frame.to_grid(extent.xMaximum(), extent.yMinimum()),
        )
        window = [
            slice(max(math.ceil(first - 0.5), 0), min(math.floor(last + 0.5), size))
            for first, last, size in zip(*corners, frame.shape)
        ]
    cells = math.prod(max(part.stop - part.start, 0) for part in window)
    if not cells:
        raise InputError(tr("The extent holds no cell of the raster. Choose one that overlaps it."))
    if cells > _LARGEST_SIDE**2:
        text = tr(
            "The extent holds {0:,} cells, and at most {1:,} can be drawn. Choose an extent of up "
            "to {2} x {2} cells, which is {3:.6g} x {4:.6g} in the raster's map units."
        )
        most = _LARGEST_SIDE * frame.width, _LARGEST_SIDE * frame.height
        raise InputError(text.format(cells, _LARGEST_SIDE**2, _LARGEST_SIDE, *most))
    return window[0], window[1]
