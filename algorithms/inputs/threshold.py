"""Where streams start: at a number of cells, at an area, or as a raster shows them."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...core.catchments.threshold import Threshold, choose_threshold, marked_streams
from ...core.errors import InputError
from ...core.flow.network import FlowNetwork
from ...core.flow.sparse import count_true, largest, store
from ...core.grid.windows import Grid, masked
from ...core.operations.networks import SQUARE_KILOMETRE
from ...core.terrain.boundary import Boundary
from ...core.text import tr
from ...core.work import Work
from ..framework.parameters import Parameter, advanced, number, raster
from ..framework.run import Run

NAMES = "THRESHOLD", "THRESHOLD_AREA"


def parameters() -> list[Parameter]:
    """`THRESHOLD` and `THRESHOLD_AREA`."""
    area = tr(
        "A stream starts where this area drains through a cell. The automatic value is the square "
        "root of the number of land cells, in cells."
    )
    cells = tr("Instead of an area: a stream starts where this many cells drain through one.")
    return [
        number("THRESHOLD_AREA", tr("Stream threshold in km² (not set: automatic)"), area, least=0),
        advanced(
            number("THRESHOLD", tr("Or stream threshold in cells"), cells, least=1, whole=True)
        ),
    ]


def stream_raster() -> Parameter:
    help_text = tr("Instead of a threshold: a raster on the same grid that is above 0 on streams.")
    return raster("STREAMS", tr("Stream raster"), help_text, optional=True)


def load(run: Run, network: FlowNetwork, work: Work) -> Threshold:
    """Call it once in a run: it logs the threshold."""
    cells, area = run.integer("THRESHOLD"), run.number("THRESHOLD_AREA")
    if area is not None and area <= 0:
        raise InputError(tr("THRESHOLD_AREA must be above 0 km². Leave it unset to give cells."))
    if area is not None and cells is not None:
        run.warn(tr("THRESHOLD is not used, since THRESHOLD_AREA is set. Leave one unset."))
    threshold = choose_threshold(network, work, cells, area and area * SQUARE_KILOMETRE)
    text = tr("Streams start at a threshold of {:,} cells, which is {} km².")
    run.say(text.format(threshold.cells, square_kilometres(threshold.area)))
    return threshold


def load_streams(run: Run, network: FlowNetwork, work: Work) -> Grid:
    """Whether each cell is a stream, from `STREAMS` or else from the threshold."""
    if not run.is_set("STREAMS"):
        is_stream = load(run, network, work).is_stream
        if not largest(is_stream, network.space, work.aside):
            warn_of_no_streams(run, network)
        return is_stream
    for name in filter(run.is_set, NAMES):
        run.warn(tr("{} is not used, since STREAMS is set. Leave one unset.").format(name))
    band, stage = run.rasters["STREAMS"].band, work.stages(reading=4, marking=1)
    marks = Boundary().load(band, network.spacing, network.space, stage["reading"])
    marked = marked_streams(masked(marks.heights, marks.nodata))
    is_stream = store(marked, network.space, stage["marking"])
    marks.heights.remove()
    streams = sum(network.space.each(partial(count_true, is_stream), work.aside).values())
    if not streams:
        text = tr("{} shows no streams. STREAMS must be above 0 on streams.")
        run.warn(text.format(band.name))
    elif streams >= network.land_cells:
        text = tr("{} shows a stream on every cell. STREAMS must be 0 or NoData off the streams.")
        run.warn(text.format(band.name))
    return is_stream


def warn_of_no_streams(run: Run, network: FlowNetwork) -> None:
    text = tr(
        "There are no streams: at most {:,} cells drain through one. Lower the threshold, or fill "
        "depressions and resolve flats first."
    )
    run.warn(text.format(largest(network.upstream_cells(run.aside), network.space, run.aside)))


def square_kilometres(area: float) -> str:
    """Of square metres, for the log."""
    area /= SQUARE_KILOMETRE
    if area >= 1000:
        return f"{area:,.0f}"
    return np.format_float_positional(area, 4, fractional=False, trim="-")
