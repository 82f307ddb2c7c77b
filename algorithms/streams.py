"""Extract streams."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.catchments.streams import default_threshold, stream_links
from ..core.flow.accumulation import accumulate
from ..core.text import tr
from ..core.work import Work
from .flow_accumulation import cell_areas
from .framework import parameters
from .framework.algorithm import Algorithm, Numbers
from .framework.destinations import Outputs
from .framework.memory import require_memory
from .framework.run import Run
from .inputs.directions import whole_directions
from .products import features, raster_styles, vector_styles

_BYTES_PER_STREAM_CELL = 300


class Streams(Algorithm):
    ID, GROUP, TAGS = "streams", "networks", "stream,river,channel,network,strahler,order"

    def displayName(self) -> str:
        return tr("Extract streams")

    def shortHelpString(self) -> str:
        return tr(
            "Draws the stream network as connected lines, each from one junction down to the "
            "next.\n"
            "Each line has an id, the id of the line downstream, its Strahler order, its length "
            "in metres, and the area in square metres that drains to its lower end."
        )

    def declare(self) -> list[parameters.Definition]:
        return [
            *parameters.directions(),
            parameters.threshold(),
            parameters.creation_options(),
            *stream_outputs(),
        ]

    def compute(self, run: Run) -> Numbers:
        outputs = run.outputs
        directions = whole_directions(run, "INPUT", 28, run.work(0, 0.1))
        upstream = accumulate(directions, None, run.work(0.1, 0.4))
        save_streams(run, outputs, directions, upstream, run.work(0.4, 1))
        return {}


def stream_outputs() -> list[Any]:
    return [
        parameters.vector_output(
            "OUTPUT",
            tr("Streams"),
            parameters.LINES,
            tr("Lines from junction to junction, drawn downstream."),
        ),
        parameters.raster_output(
            "OUTPUT_RASTER",
            tr("Stream order raster"),
            tr("The Strahler order of each stream cell, and 0 elsewhere."),
        ),
    ]


def save_streams(
    run: Run, outputs: Outputs, directions: np.ndarray, upstream: np.ndarray, work: Work
) -> None:
    spacing = run.raster.spacing
    threshold = run.integer("THRESHOLD") or default_threshold(upstream)
    is_stream = upstream >= threshold
    require_memory(
        int(np.count_nonzero(is_stream)) * _BYTES_PER_STREAM_CELL, tr("Raise the threshold.")
    )
    links, orders = stream_links(directions, is_stream, upstream, spacing, work.part(0, 0.3))
    run.say(tr("{:,} stream links, at a threshold of {:,} cells.").format(len(links), threshold))
    if not links:
        run.warn(
            tr(
                "There are no streams: at most {:,} cells drain through one. Lower the threshold, "
                "or fill depressions and resolve flats first."
            ).format(int(upstream.max()))
        )
    ends = np.array([link.last_cell for link in links], np.intp)
    if spacing.is_uniform:
        areas = upstream.flat[ends] * spacing.areas[0]
    else:
        areas = accumulate(directions, cell_areas(run), work.part(0.3, 0.6)).flat[ends]
    highest = max((link.order for link in links), default=1)
    if "OUTPUT_RASTER" in outputs:
        outputs.raster(
            "OUTPUT_RASTER",
            orders,
            raster_styles.stream_orders(highest),
            work.part(0.6, 0.7),
            nodata=255,
        )
    rows = (
        features.feature(
            features.line(run.raster.frame, link.rows, link.columns),
            index + 1,
            None if link.downstream is None else link.downstream + 1,
            link.order,
            link.length,
            float(areas[index]),
        )
        for index, link in enumerate(features.reporting(links, work.part(0.7, 1)))
    )
    fields = features.fields(id=int, downstream=int, strahler=int, length_m=float, area_m2=float)
    outputs.features("OUTPUT", fields, features.LINE, rows, vector_styles.streams(highest))
