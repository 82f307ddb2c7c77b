"""Sub-catchments as polygons with their table, longest flow paths and a raster."""

from __future__ import annotations

import math

import numpy as np
from qgis.core import QgsFeature

from ...core.catchments.subcatchments import Subcatchments, Table
from ...core.flow.sparse import values_at
from ...core.text import tr
from ..framework.parameters import (
    LINES,
    POLYGONS,
    Parameter,
    raster_output,
    vector_output,
)
from ..framework.run import Run
from ..inputs import height_unit
from ..inputs.outlets import PlacedOutlets, in_km2
from . import features, vector_styles
from .outlines import trace_outlines
from .regions import save_regions

# If more of the links than this are level and none rises, the DEM was probably filled.
_MOST_LEVEL = 0.1

# A smaller share of cells without a height is told as information.
_FEW_GAPS = 0.001


def polygons(name: str) -> Parameter:
    help_text = tr("The land that drains straight to each stream link, with its figures.")
    return vector_output(name, tr("Sub-catchments"), POLYGONS, help_text)


def paths() -> Parameter:
    help_text = tr("From the farthest cell of each sub-catchment down to the end of its link.")
    return vector_output("OUTPUT_PATHS", tr("Longest flow paths"), LINES, help_text)


def raster() -> Parameter:
    help_text = tr("The id of each cell's sub-catchment, and 0 where flow meets no stream.")
    return raster_output("OUTPUT_RASTER", tr("Sub-catchment raster"), help_text)


def report(run: Run, found: Subcatchments, placed: PlacedOutlets | None) -> None:
    table = found.table
    run.say(tr("Sub-catchments: {:,}.").format(table.id.size))
    if found.unclaimed_area:
        share = found.unclaimed_area / (found.unclaimed_area + table.local_area.sum())
        text = tr("{} ({:.1%} of the land) meets no stream, and is in no sub-catchment.")
        run.say(text.format(in_km2(found.unclaimed_area), share))
    if placed is not None:
        placed.warn(
            run,
            ~placed.outlets.on_stream,
            tr(
                "Outlets that are on no stream, and so split nothing: {:,}. {}. Lower THRESHOLD "
                "or THRESHOLD_AREA, or snap to the nearest stream (SNAP=1)."
            ),
            lambda one: in_km2(placed.outlets.area[one]),
        )
    if found.cells_without_height:
        text = tr(
            "The DEM has no height on {:,} cells of the sub-catchments. The means leave them "
            "out, and a height or slope that needs one is empty. Fill the DEM's voids to get those."
        )
        is_many = found.cells_without_height >= _FEW_GAPS * found.network.land_cells
        (run.warn if is_many else run.say)(text.format(found.cells_without_height))
    height_unit.warn_if_feet(run, "DEM" if run.has("DEM") else "INPUT")
    if flat := np.flatnonzero(table.link_slope <= 0).tolist():
        text = tr(
            "Links whose lower end is no lower than their upper: {:,} of {:,}, such as id {}. A "
            "filled DEM, a lake or noise in the heights does that. Give the unfilled DEM, raise "
            "the threshold for longer links, or set a least slope in your model."
        )
        is_filled = len(flat) > _MOST_LEVEL * table.id.size and not (table.link_slope < 0).any()
        (run.warn if is_filled else run.say)(text.format(len(flat), table.id.size, flat[0] + 1))


def save_polygons(run: Run, name: str, found: Subcatchments, placed: PlacedOutlets | None) -> None:
    if name not in run.outputs:
        return
    stage = run.stage(name).stages(tracing=3, writing=2)
    table, frame = _in_metres(run, found.table), run.raster.frame
    x, y = frame.to_map(table.centre_row, table.centre_column)
    figures = {
        "local_m2": table.local_area,
        "area_m2": table.area,
        "mean_z": table.mean_height,
        "mean_slope": table.mean_slope,
        "centroid_x": x,
        "centroid_y": y,
        "length_m": table.link_length,
        "top_z": table.top_height,
        "bottom_z": table.bottom_height,
        "link_slope": table.link_slope,
        "path_m": table.path_length,
        "path_slope": table.path_slope,
    }
    fields = features.fields(
        id=int,
        downstream=int,
        strahler=int,
        **dict.fromkeys(figures, float),
        at_edge=int,
        outlet=int,
        name=str,
    )
    outlet_of = _outlets_by_id(run, found, placed)

    def polygon(link: int) -> QgsFeature:
        return features.feature(
            outlines[link + 1],
            link + 1,
            int(table.downstream[link]) or None,
            int(table.strahler[link]),
            *(_or_null(column[link]) for column in figures.values()),
            int(table.at_edge[link]),
            *outlet_of.get(link + 1, (None, None)),
        )

    space, destination = found.network.space, run.outputs.destinations[name]
    with trace_outlines(found.store, frame, space, stage["tracing"], destination) as outlines:
        rows = map(polygon, features.reporting(range(table.id.size), stage["writing"]))
        run.outputs.features(
            name, fields, features.MULTIPOLYGON, rows, vector_styles.subcatchments()
        )


def save_paths(run: Run, found: Subcatchments) -> None:
    """A sub-catchment of one cell, where flow ends, has no path."""
    if "OUTPUT_PATHS" not in run.outputs:
        return
    table = _in_metres(run, found.table)
    lines = (
        features.feature(
            features.line(run.raster.frame, *found.path(int(link))),
            int(table.id[link]),
            float(table.path_length[link]),
            _or_null(table.path_slope[link]),
        )
        for link in features.reporting(np.flatnonzero(table.path_length), run.stage("OUTPUT_PATHS"))
    )
    fields = features.fields(id=int, path_m=float, path_slope=float)
    run.outputs.features("OUTPUT_PATHS", fields, features.LINE, lines, vector_styles.flow_paths())


def save_raster(run: Run, found: Subcatchments) -> None:
    save_regions(run, "OUTPUT_RASTER", found.labels, tr("Sub-catchment {}"))


def _in_metres(run: Run, table: Table) -> Table:
    """The slopes as metres per metre. Heights stay in the DEM's unit."""
    factor = height_unit.metres(run)
    return table._replace(
        mean_slope=table.mean_slope * factor,
        link_slope=table.link_slope * factor,
        path_slope=table.path_slope * factor,
    )


def _outlets_by_id(
    run: Run, found: Subcatchments, placed: PlacedOutlets | None
) -> dict[int, tuple[int, str | None]]:
    """The number and name of the first outlet at the lower end of each link that has one."""
    if placed is None:
        return {}
    ids = values_at(found.store, placed.outlets.main_cell, found.network.space, run.aside)
    return {
        int(ids[one]): (one + 1, placed.each[one].name or None)
        for one in np.flatnonzero(placed.outlets.on_stream)[::-1].tolist()
    }


def _or_null(value: float) -> float | None:
    return None if math.isnan(value) else float(value)
