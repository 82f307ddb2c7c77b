"""Delineate watersheds."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsField, QgsFields, QgsGeometry, QgsProcessingUtils

from ..core.catchments import watersheds
from ..core.errors import InputError
from ..core.text import tr
from ..core.tiles.workspace import Need
from ..core.work import Work
from .framework import parameters
from .framework.algorithm import Algorithm, Numbers
from .framework.destinations import Outputs
from .framework.run import Run
from .inputs import directions as directions_input
from .inputs import points as point_input
from .products import features, vector_styles
from .products.regions import save_regions


class Watersheds(Algorithm):
    ID, GROUP, TAGS = "watersheds", "networks", "watershed,catchment,basin,outlet,pour point,snap"

    def displayName(self) -> str:
        return tr("Delineate watersheds")

    def shortHelpString(self) -> str:
        return tr(
            "Finds the area that drains to each outlet point, or every basin if there are no "
            "points. Each point is first snapped to the largest flow nearby.\n"
            "Outlets may be nested. The raster gives each cell the first outlet that it reaches. "
            "Each polygon is its outlet's whole watershed, with the point's attributes and the "
            "area in square metres."
        )

    def declare(self) -> list[parameters.Definition]:
        return [
            *parameters.directions(),
            *parameters.outlets(),
            parameters.creation_options(),
            *watershed_outputs("OUTPUT"),
        ]

    def compute(self, run: Run) -> Numbers:
        outputs = run.outputs
        points = outlet_points(run)
        network = directions_input.load(run, Need(32, None))
        directions = network.directions[:, :]
        upstream = None if points is None else network.upstream_cells(run.aside)[:, :]
        outlets = snap_outlets(run, points, upstream)
        save_watersheds(run, outputs, "OUTPUT", directions, outlets, run.work(0.4, 1))
        return {}


class Outlets(NamedTuple):
    fields: Any
    features: list[Any]
    cells: np.ndarray


def watershed_outputs(raster_name: str) -> list[Any]:
    return [
        parameters.raster_output(
            raster_name,
            tr("Watershed raster"),
            tr("The number of the first outlet that each cell reaches."),
        ),
        parameters.vector_output(
            "OUTPUT_POLYGONS",
            tr("Watersheds"),
            parameters.POLYGONS,
            tr("The whole watershed of each outlet."),
        ),
    ]


def outlet_points(run: Run) -> tuple[Any, list[point_input.GridPoint]] | None:
    points = point_input.points_on_grid(run, "OUTLETS")
    if points is not None and not points[1]:
        raise _no_outlets()
    return points


def snap_outlets(
    run: Run, points: tuple[Any, list[point_input.GridPoint]] | None, upstream: np.ndarray | None
) -> Outlets | None:
    if points is None or upstream is None:
        return None
    spacing, distance = run.raster.spacing, run.number("SNAP_DISTANCE")
    if distance is None:
        distance = 2 * float(max(spacing.width.max(), spacing.height.max()))
    snapped = [
        (one.feature, watersheds.snap(upstream, one.row, one.column, distance, spacing))
        for one in points[1]
    ]
    point_input.report_missed(run, [feature for feature, cell in snapped if cell is None])
    found = [pair for pair in snapped if pair[1] is not None]
    if not found:
        raise _no_outlets()
    return Outlets(
        points[0], [feature for feature, _ in found], np.array([cell for _, cell in found])
    )


def save_watersheds(
    run: Run,
    outputs: Outputs,
    raster_name: str,
    directions: np.ndarray,
    outlets: Outlets | None,
    work: Work,
) -> None:
    cells = None if outlets is None else outlets.cells
    found = watersheds.delineate(directions, cells, run.raster.spacing, work.part(0, 0.2))
    run.say(tr("Watersheds: {:,}.").format(found.outlets.size))
    if shared := found.label.size - np.unique(found.label).size:
        run.warn(
            tr(
                "{:,} outlets snapped to the same cell as another, and share its watershed. A "
                "smaller snap distance may separate them."
            ).format(shared)
        )
    if raster_name in outputs:
        save_regions(run, raster_name, found.labels, tr("Watershed {}"))
    if "OUTPUT_POLYGONS" in outputs:
        _save_polygons(run, outputs, found, outlets, work.part(0.35, 1))


def _save_polygons(
    run: Run, outputs: Outputs, found: watersheds.Watersheds, outlets: Outlets | None, work: Work
) -> None:
    outlines = features.polygons(run.raster.frame, found.labels, work.part(0, 0.7))
    labels, below = found.label.tolist(), found.downstream.tolist()
    area = dict(zip(labels, found.local_area.tolist()))
    nested: dict[int, list[Any]] = {}
    for label in features.reporting(watersheds.upstream_first(found), work.part(0.7, 0.8)):
        if label in nested:
            outlines[label] = features.multipolygon(
                QgsGeometry.unaryUnion([outlines[label], *nested[label]])
            )
        if parent := below[label - 1]:
            nested.setdefault(parent, []).append(outlines[label])
            area[parent] += area[label]
    places = features.centres(run.raster.frame, found.outlets)
    # The largest go first, so that nested ones are drawn on top.
    order = sorted(range(len(labels)), key=lambda index: -area[labels[index]])
    rows = (
        features.feature(
            outlines[labels[index]],
            *(outlets.features[index].attributes() if outlets else []),
            labels[index],
            below[index] or None,
            area[labels[index]],
            float(found.local_area[index]),
            *places[index],
        )
        for index in features.reporting(order, work.part(0.8, 1))
    )
    own = features.fields(
        watershed=int, downstream=int, area_m2=float, local_m2=float, outlet_x=float, outlet_y=float
    )
    fields = (
        QgsProcessingUtils.combineFields(_carried_over(outlets.fields, own), own)
        if outlets
        else own
    )
    outputs.features(
        "OUTPUT_POLYGONS", fields, features.MULTIPOLYGON, rows, vector_styles.watersheds()
    )


def _carried_over(fields: Any, own: Any) -> Any:
    """The outlets' fields, renamed where our fields or a GeoPackage's key and shape need a name."""
    reserved, copies = {"fid", "geom", *own.names()}, QgsFields()
    taken = reserved | {name.lower() for name in fields.names()}
    for field in map(QgsField, fields):
        if field.name().lower() in reserved:
            while field.name().lower() in taken:
                field.setName(f"outlet_{field.name()}")
            taken.add(field.name().lower())
        copies.append(field)
    return copies


def _no_outlets() -> InputError:
    return InputError(
        tr(
            "No outlet point lies on the DEM. Check the points' position and their layer's CRS, "
            "or leave the outlets unset."
        )
    )
