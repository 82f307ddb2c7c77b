"""Watersheds as a raster, polygons, outlet points and a table, and what the log says of them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from qgis.core import QgsFeature, QgsField, QgsFields, QgsProcessingUtils

from ...core.catchments.watersheds import Nesting, Watersheds
from ...core.flow.leaks import is_one_whole_watershed
from ...core.flow.network import FlowNetwork
from ...core.grid.windows import View
from ...core.text import tr
from ...core.work import Work
from ..framework.parameters import (
    POINTS,
    POLYGONS,
    Parameter,
    advanced,
    number,
    raster_output,
    vector_output,
)
from ..framework.run import Run
from ..inputs.outlets import PlacedOutlets, in_km2
from . import features, vector_styles
from .outlines import Outlines, trace_outlines
from .regions import save_regions


class Row(NamedTuple):
    number: int
    name: str  # of its outlet, or empty
    area: float  # square metres
    at_edge: bool


def min_area() -> Parameter:
    help_text = tr("Without outlets, smaller watersheds get no polygon. The raster keeps them all.")
    return advanced(
        number("MIN_AREA", tr("Smallest watershed in km² (not set: keep all)"), help_text, least=0)
    )


def raster(name: str) -> Parameter:
    help_text = tr("The number of the first outlet that each cell reaches.")
    return raster_output(name, tr("Watershed raster"), help_text)


def polygons() -> Parameter:
    help_text = tr(
        "The whole watershed of each outlet. at_edge is 1 if it reaches the border or NoData "
        "away from its mouth, and so may be cut off."
    )
    return vector_output("OUTPUT_POLYGONS", tr("Watersheds"), POLYGONS, help_text)


def points() -> Parameter:
    help_text = tr(
        "Where each outlet was snapped to, how far it moved, and the area that it drains."
    )
    return vector_output("OUTPUT_OUTLETS", tr("Snapped outlets"), POINTS, help_text)


def report(run: Run, found: Watersheds, placed: PlacedOutlets | None, network: FlowNetwork) -> None:
    run.say(tr("Watersheds: {:,}.").format(found.number.size))
    if placed is None:
        _report_small_ones(run, found)
        return
    placed.warn(
        run,
        found.number != np.arange(1, found.number.size + 1),
        tr(
            "Outlets in the same cell or lake as another, which share its watershed: {:,}. {}. "
            "A smaller SNAP_DISTANCE or THRESHOLD may separate them."
        ),
        lambda one: tr("with {}").format(placed.each[found.number[one] - 1].title),
    )
    extents = found.extents
    is_cut = extents.likely_cut(False)
    if is_cut.any() and is_one_whole_watershed(network, run.aside):
        is_cut = extents.likely_cut(True)
    text = tr(
        "Watersheds that reach the edge of the DEM, and may be cut off (at_edge is 1): {:,}. {}. "
        "Their areas may be too small: use a DEM that reaches beyond them."
    )
    if (is_cut & (extents.at_nodata > extents.at_border)).any():
        text += " " + tr(
            "If the NoData is voids, let water cross them (VOIDS=1). If the DEM is clipped to one "
            "watershed, give its mouth as DRAIN_TO."
        )
    placed.warn(
        run,
        is_cut,
        text,
        lambda one: tr("{}, with {:,.0f} cells at the border and {:,.0f} beside NoData").format(
            in_km2(extents.area[one]), extents.at_border[one], extents.at_nodata[one]
        ),
    )
    if touching := np.count_nonzero(extents.at_edge & ~is_cut):
        text = tr(
            "Watersheds that touch the edge only as at a coast, or at the rim of a clipped "
            "watershed: {:,}. Their at_edge is 1, but they look whole."
        )
        run.say(text.format(touching))


def table(run: Run, found: Watersheds, placed: PlacedOutlets | None) -> Iterator[Row]:
    """A row for each polygon, the largest first."""
    at_edge = found.extents.at_edge
    for one in _largest_first(run, found, placed):
        name = placed.each[one].name if placed else ""
        yield Row(int(found.number[one]), name, float(found.extents.area[one]), bool(at_edge[one]))


def save_raster(run: Run, name: str, found: Watersheds) -> None:
    save_regions(run, name, found.labels, tr("Watershed {}"))


def save_polygons(
    run: Run, found: Watersheds, placed: PlacedOutlets | None, network: FlowNetwork
) -> None:
    if "OUTPUT_POLYGONS" not in run.outputs:
        return
    stage = run.stage("OUTPUT_POLYGONS").stages(tracing=3, nesting=bool(placed), writing=2)
    # The largest go first, so that nested ones are drawn on top.
    order, zones = _largest_first(run, found, placed), found.zones
    if order.size < found.number.size:
        kept = np.zeros(found.number.size + 1, np.int32)
        kept[order + 1] = order + 1
        zones = View(kept.take, (zones,), kept.dtype)
    own = features.fields(
        watershed=int,
        downstream=int,
        area_m2=float,
        local_m2=float,
        outlet_x=float,
        outlet_y=float,
        at_edge=int,
    )
    frame, at_edge = run.raster.frame, found.extents.at_edge

    def polygon(one: int) -> QgsFeature:
        return features.feature(
            outlines[whole[one]],
            *_attributes(placed, one),
            int(found.number[one]),
            int(found.downstream[one]) or None,
            float(found.extents.area[one]),
            float(found.local_area[one]),
            *features.centre(frame, found.cell[one]),
            int(at_edge[one]),
        )

    destination = run.outputs.destinations["OUTPUT_POLYGONS"]
    with trace_outlines(zones, frame, network.space, stage["tracing"], destination) as outlines:
        whole = _nest(outlines, found.nesting, stage["nesting"]) if found.nesting else found.number
        run.outputs.features(
            "OUTPUT_POLYGONS",
            _after_the_outlets_fields(placed, own),
            features.MULTIPOLYGON,
            map(polygon, features.reporting(order, stage["writing"])),
            vector_styles.watersheds(),
        )


def save_points(run: Run, found: Watersheds, placed: PlacedOutlets | None) -> None:
    """Without outlets, where each watershed ends."""
    if "OUTPUT_OUTLETS" not in run.outputs:
        return
    own = features.fields(watershed=int, moved_m=float, area_m2=float, at_edge=int)
    order, at_edge = np.sort(_largest_first(run, found, placed)), found.extents.at_edge
    points = (
        features.feature(
            features.point(*features.centre(run.raster.frame, found.cell[one])),
            *_attributes(placed, one),
            int(found.number[one]),
            float(placed.outlets.moved[one]) if placed else None,
            float(found.extents.area[one]),
            int(at_edge[one]),
        )
        for one in features.reporting(order, run.stage("OUTPUT_OUTLETS"))
    )
    fields = _after_the_outlets_fields(placed, own)
    run.outputs.features("OUTPUT_OUTLETS", fields, features.POINT, points, vector_styles.outlets())


def _report_small_ones(run: Run, found: Watersheds) -> None:
    area, kept = found.extents.area, _largest_first(run, found, None).size
    if area.size and not kept:
        text = tr("No watershed is as large as MIN_AREA: the largest has {}. Lower it.")
        run.warn(text.format(in_km2(area.max())))
    elif kept < area.size:
        text = tr("Smaller than MIN_AREA, and without a polygon: {:,}.")
        run.say(text.format(area.size - kept))


def _largest_first(run: Run, found: Watersheds, placed: PlacedOutlets | None) -> np.ndarray:
    area = found.extents.area
    order = np.argsort(-area, kind="stable")
    if placed or not run.has("MIN_AREA"):
        return order
    # An area that is typed as the table shows it counts as large enough.
    return order[area[order] >= (run.number("MIN_AREA") or 0) * 1e6 * (1 - 1e-9)]


def _nest(outlines: Outlines, nesting: Nesting, work: Work) -> np.ndarray:
    """Grow each zone over all above it. Return the label of each outlet's whole outline."""
    zones = len(nesting.above)
    for zone in features.reporting(range(zones - 1, 0, -1), work):
        if nesting.above[zone]:
            outlines.merge([zone, *nesting.above[zone]], zone, work.aside)
    labels = np.array([lowest[0] for lowest in nesting.lowest])
    for one, lowest in enumerate(nesting.lowest):
        if len(lowest) > 1:
            labels[one] = zones + one
            outlines.merge(lowest, zones + one, work.aside)
    return labels


def _attributes(placed: PlacedOutlets | None, one: int) -> list[object]:
    if placed is None:
        return []
    feature = placed.each[one].feature
    return [None] * placed.fields.count() if feature is None else feature.attributes()


def _after_the_outlets_fields(placed: PlacedOutlets | None, own: QgsFields) -> QgsFields:
    """Those are renamed where our fields or a GeoPackage's key and shape need a name."""
    if placed is None:
        return own
    reserved, copies = {"fid", "geom", *own.names()}, QgsFields()
    taken = reserved | {name.lower() for name in placed.fields.names()}
    for field in map(QgsField, placed.fields):
        if field.name().lower() in reserved:
            while field.name().lower() in taken:
                field.setName(f"outlet_{field.name()}")
            taken.add(field.name().lower())
        copies.append(field)
    return QgsProcessingUtils.combineFields(copies, own)
