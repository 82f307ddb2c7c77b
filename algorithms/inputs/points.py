"""Point layers, as places on the grid."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from qgis.core import QgsCoordinateTransform, QgsCsException, QgsFeature, QgsFields, QgsPointXY

from ...core.text import tr
from ..framework.run import Run

_MOST_NAMED = 10


class GridPoint(NamedTuple):
    """A feature's point, in cells from the raster's north-west corner."""

    feature: QgsFeature
    row: float
    column: float


def points_on_grid(run: Run, name: str) -> tuple[QgsFields, list[GridPoint]] | None:
    """The fields and points of a layer, or None if it is unset. Those off the grid are reported."""
    source = run.algorithm.parameterAsSource(run.parameters, name, run.context)
    if source is None:
        return None
    to_raster = QgsCoordinateTransform(
        source.sourceCrs(), run.raster.crs, run.context.transformContext()
    )
    (rows, columns), found, missed = run.raster.frame.shape, [], []
    for item in source.getFeatures():
        if item.geometry().isEmpty():
            missed.append(item)
        for vertex in item.geometry().vertices():
            try:
                place = to_raster.transform(QgsPointXY(vertex))
            except QgsCsException:
                missed.append(item)
                continue
            x, frame = place.x(), run.raster.frame
            if run.raster.crs.isGeographic() and not 0 <= frame.to_grid(x, 0)[1] <= columns:
                # Longitudes may run from -180 or from 0.
                x = frame.west + (x - frame.west) % 360
            row, column = frame.to_grid(x, place.y())
            if 0 <= row <= rows and 0 <= column <= columns:
                found.append(GridPoint(item, min(row, rows - 1e-6), min(column, columns - 1e-6)))
            else:
                missed.append(item)
    report_missed(run, missed)
    return source.fields(), found


def report_missed(run: Run, features: list[QgsFeature]) -> None:
    if features:
        named = ", ".join(str(item.id()) for item in features[:_MOST_NAMED])
        text = tr(
            "Points that lie off the DEM or on NoData are left out: {:,}, with the feature ids "
            "{}. Check their position and their layer's CRS."
        )
        run.warn(text.format(len(features), named + (", …" if len(features) > _MOST_NAMED else "")))


def cells_of(points: list[GridPoint]) -> np.ndarray:
    """n by 2 rows and columns."""
    return np.array([(one.row, one.column) for one in points]).astype(np.intp).reshape(-1, 2)
