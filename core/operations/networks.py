"""Between the plain arrays of the public functions and the flow network."""

from __future__ import annotations

import math

import numpy as np

from ..catchments.threshold import Threshold, choose_threshold, marked_streams
from ..errors import InputError
from ..flow.encodings import ENCODINGS, MERIT, Encoding, encoding_named
from ..flow.network import NETWORK, FlowNetwork
from ..flow.reading import read_network
from ..grid.blocks import row_spans
from ..grid.windows import Grid
from ..terrain.spacing import CellSize, Spacing
from ..text import tr
from ..tiles.runner import Tiles
from ..tiles.workspace import Need
from ..work import Work
from .arrays import GridLike, as_grid, as_grid_like, workspace

SQUARE_KILOMETRE = 1e6


def network_from(
    directions: GridLike,
    encoding: str,
    cell_size: CellSize,
    tiles: Tiles | None,
    need: Need,
    work: Work,
) -> FlowNetwork:
    """A network on a new workspace, with room for an operation's `need`."""
    codes = as_grid(directions, tiles, "directions")
    spacing = Spacing.of(cell_size, codes.shape[0])
    space = workspace(codes.shape, tiles, NETWORK + need)
    return read_network(codes, encoding_for(codes, encoding, work), space, spacing, work)


def encoding_for(codes: Grid, name: str, work: Work) -> Encoding:
    """An array declares no NoData, so MERIT Hydro's bytes are known by their sea."""
    encoding, has_sea = encoding_named(name), False
    if encoding is not ENCODINGS["esri"]:
        return encoding
    for rows in row_spans(0, codes.shape[0], codes.shape[1]):
        values = np.ma.getdata(codes[rows, :])
        if values.dtype.kind != "u" and values.min() < 0:
            return encoding
        has_sea = has_sea or bool(values.max() >= MERIT.nodata and (values == MERIT.nodata).any())
        work.check()
    return MERIT if has_sea else encoding


def threshold_from(
    network: FlowNetwork, threshold: int | None, threshold_area: float | None, work: Work
) -> Threshold:
    _at_most_one(threshold=threshold, threshold_area=threshold_area)
    for name, value in (("threshold", threshold), ("threshold_area", threshold_area)):
        if value is not None and not 0 < value < math.inf:
            raise InputError(tr("{} must be a number above 0, not {!r}.").format(name, value))
    if threshold_area is not None:
        return choose_threshold(network, work, area=threshold_area * SQUARE_KILOMETRE)
    return choose_threshold(network, work, None if threshold is None else math.ceil(threshold))


def streams_from(
    network: FlowNetwork,
    streams: GridLike | None,
    threshold: int | None,
    threshold_area: float | None,
    tiles: Tiles | None,
    work: Work,
) -> Grid:
    _at_most_one(streams=streams, threshold=threshold, threshold_area=threshold_area)
    if streams is None:
        return threshold_from(network, threshold, threshold_area, work).is_stream
    if isinstance(streams, np.ndarray) and streams.dtype == bool:
        streams = streams.view(np.uint8)
    return marked_streams(as_grid_like(network.directions, streams, tiles, "streams"))


def _at_most_one(**options: object) -> None:
    given = [name for name, value in options.items() if value is not None]
    if len(given) > 1:
        raise InputError(tr("Give only one of {}.").format(", ".join(given)))
