"""What keeps flow directions from draining."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..graph.components import label_regions
from ..graph.paths import moves, stop_at_outlets
from ..grid.blocks import CHUNK, spans
from ..grid.neighbours import NO_FLOW, NODATA, border_cells
from ..work import Work
from .accumulation import loop_cells


class Problems(NamedTuple):
    """The cells with each problem."""

    no_flow: np.ndarray
    loop: np.ndarray
    uphill: np.ndarray


def find_problems(directions: np.ndarray, heights: np.ndarray | None, work: Work) -> Problems:
    uphill = [np.empty(0, np.intp)]
    if heights is not None:
        codes, values = stop_at_outlets(directions, work.aside).reshape(-1), heights.reshape(-1)
        steps = moves(directions.shape[1])
        for band in spans(0, codes.size, CHUNK.band):
            below = np.arange(band.start, band.stop) + steps.take(codes[band])
            with np.errstate(invalid="ignore"):
                uphill.append(np.flatnonzero(values.take(below) > values[band]) + band.start)
            work.report(0.2 * band.stop / codes.size)
    looping = loop_cells(directions, work.part(0.2, 1))
    return Problems(np.flatnonzero(directions == NO_FLOW), looping, np.concatenate(uphill))


def count_holes(directions: np.ndarray, work: Work) -> int:
    """The regions of NoData that do not reach the border."""
    regions, count = label_regions(directions == NODATA, work)
    return count - int(np.count_nonzero(np.unique(regions.flat[border_cells(regions.shape)])))
