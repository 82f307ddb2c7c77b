"""Outlets as an input: their parameters, their snapping, and the warnings about it."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from qgis.core import (
    QgsFields,
    QgsProcessing,
    QgsProcessingParameterField,
    QgsProcessingParameterPoint,
)

from ...core.catchments.snapping import Gauge, Outlets, Snapping
from ...core.catchments.threshold import Threshold
from ...core.flow.network import FlowNetwork
from ...core.text import tr
from ..framework.parameters import (
    LINES,
    POINTS,
    POLYGONS,
    Parameter,
    advanced,
    choice,
    dialog_default,
    explained,
    layer,
    number,
)
from ..framework.run import Run
from .outlet_layers import Given, GivenOutlets, are_given, no_outlets, read_outlets
from .points import report_missed
from .threshold import square_kilometres

__all__ = ["PlacedOutlets", "are_given", "in_km2", "parameters", "place", "read_outlets"]

_MOST_NAMED = 5


class PlacedOutlets(NamedTuple):
    """`each` has an entry for each of the `outlets`."""

    outlets: Outlets
    fields: QgsFields
    each: list[Given]

    def warn(self, run: Run, chosen: np.ndarray, text: str, detail: Callable[[int], str]) -> None:
        """`text` has places for the count of the chosen outlets, and for the first few."""
        if indexes := np.flatnonzero(chosen).tolist():
            named = [f"{self.each[one].title} ({detail(one)})" for one in indexes[:_MOST_NAMED]]
            run.warn(
                text.format(len(indexes), "; ".join(named + ["…"] * (len(indexes) > _MOST_NAMED)))
            )


def parameters() -> list[Parameter]:
    outlets = tr(
        "Gauges or other points, in any CRS; or a table with the columns x and y, or lon and lat. "
        "A line or a polygon, such as a dam or a lake, takes all that drains to its cells."
    )
    snap = tr(
        "The nearest stream suits most gauges, and depends on the stream threshold. The largest "
        "flow moves a point downstream, and may pass a confluence."
    )
    distance = tr(
        "How far a point may move; 0 leaves it in its cell. Unset is any distance to the nearest "
        "stream, two cells to the largest flow, and ten cells or 100 m to match a known area."
    )
    area = tr(
        "Each gauge's known catchment area, in km². The nearby cell that matches it best wins. "
        "A gauge without a value is snapped as usual."
    )
    click = QgsProcessingParameterPoint("POINT", tr("Outlet on the map"), optional=True)
    field = QgsProcessingParameterField(
        "AREA_FIELD", tr("Field of known areas (km²)"), None, "OUTLETS", optional=True
    )
    kinds = [POINTS, LINES, POLYGONS, QgsProcessing.SourceType.TypeVector]
    targets = [tr("The largest flow nearby"), tr("The nearest stream")]
    # Optional, or a model that was saved without it would no longer be valid.
    method = choice("SNAP", tr("Snap outlets to"), targets, snap, optional=True)
    method.setDefaultValue(0)
    return [
        layer("OUTLETS", tr("Outlets"), kinds, outlets),
        explained(click, tr("One outlet, clicked on the map, instead of a layer or beside it.")),
        advanced(dialog_default(method, 1)),
        advanced(
            number(
                "SNAP_DISTANCE",
                tr("Snap distance in metres (not set: any to a stream, two cells to a flow)"),
                distance,
                least=0,
                decimals=2,
            )
        ),
        advanced(explained(field, area)),
    ]


def place(run: Run, given: GivenOutlets, network: FlowNetwork, streams: Threshold) -> PlacedOutlets:
    """Snap the outlets, and say what is doubtful. This is the stage "snapping"."""
    snapping = Snapping(run.integer("SNAP") == 1, run.number("SNAP_DISTANCE"))
    on_grid = [one for one in given.each if one.outlet is not None]
    places = [one.outlet for one in on_grid if one.outlet is not None]
    outlets = snapping.place(places, network, streams, run.stage("snapping"))
    if not outlets.given.size:
        raise no_outlets()
    placed = PlacedOutlets(outlets, given.fields, [on_grid[index] for index in outlets.given])
    kept = set(map(id, placed.each))
    missed = [one.feature for one in given.each if id(one) not in kept]
    report_missed(run, [feature for feature in missed if feature is not None])
    if any(feature is None for feature in missed):
        run.warn(tr("POINT lies off the DEM or on NoData, and is left out. Check its CRS."))
    if any(isinstance(one.outlet, Gauge) for one in placed.each):
        run.say(tr("Outlets moved by up to {:,.0f} m.").format(outlets.moved.max()))
        if run.was_left_out("SNAP"):
            run.say(
                tr(
                    "SNAP is not set, so outlets move to the largest flow nearby. SNAP=1, the "
                    "dialog's default, takes the nearest stream, and suits gauges better."
                )
            )
    _warn_of_doubts(run, placed, snapping)
    return placed


def in_km2(square_metres: float) -> str:
    return tr("{} km²").format(square_kilometres(square_metres))


def _warn_of_doubts(run: Run, placed: PlacedOutlets, snapping: Snapping) -> None:
    area, doubts = placed.outlets.area, placed.outlets.doubts
    placed.warn(
        run,
        doubts.passed_stream,
        tr(
            "Outlets that passed a confluence as they snapped: {:,}. {}. To keep each on its own "
            "stream, snap to the nearest stream (SNAP=1), or lower SNAP_DISTANCE."
        ),
        lambda one: tr("now {}, but its own stream drains {}").format(
            in_km2(area[one]), in_km2(doubts.passed_stream[one])
        ),
    )
    cure = tr("set THRESHOLD_AREA between the two areas")
    if not snapping.to_stream:
        cure = tr("snap to the nearest stream (SNAP=1) and {}").format(cure)
    placed.warn(
        run,
        doubts.larger_flow,
        tr(
            "Outlets with a far larger flow nearby: {{:,}}. {{}}. If that is their river, {}. Or "
            "give the known areas (AREA_FIELD), or move the points."
        ).format(cure),
        lambda one: tr("it drains {}, and {} pass within {:,.0f} m").format(
            in_km2(area[one]), in_km2(doubts.larger_flow[one]), doubts.larger_flow_distance[one]
        ),
    )
    placed.warn(
        run,
        doubts.unmatched_area,
        tr(
            "Outlets whose known area no cell nearby comes close to: {:,}. {}. Check that "
            "AREA_FIELD is in km² and that the DEM holds the whole catchment, or raise "
            "SNAP_DISTANCE."
        ),
        lambda one: tr("{} for a known {}").format(
            in_km2(area[one]), in_km2(doubts.unmatched_area[one])
        ),
    )
    placed.warn(
        run,
        doubts.long_move,
        tr(
            "Outlets that moved far to reach a stream: {:,}. {}. If they are on smaller streams, "
            "lower THRESHOLD or THRESHOLD_AREA. To accept such moves, set SNAP_DISTANCE."
        ),
        lambda one: tr("{:,.0f} m").format(doubts.long_move[one]),
    )
    placed.warn(
        run,
        doubts.no_stream,
        tr(
            "Outlets with no stream in reach, which stay in their cells: {:,}. {}. Raise "
            "SNAP_DISTANCE, or lower THRESHOLD or THRESHOLD_AREA."
        ),
        lambda one: in_km2(area[one]),
    )
