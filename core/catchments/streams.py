"""The stream network as links from junction to junction."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..graph.components import follow_to_roots, number_roots
from ..graph.paths import moves, stop_at_outlets
from ..grid.neighbours import COLUMN_STEP, NO_FLOW, NODATA, ROW_STEP
from ..terrain.spacing import Spacing
from ..work import Work


class Link(NamedTuple):
    """`rows` and `columns` run downstream, in cell centres, to the next link's first cell."""

    downstream: int | None  # index of that link
    order: int
    length: float
    last_cell: int  # of the link's own cells
    rows: np.ndarray
    columns: np.ndarray


def default_threshold(cells_upstream: np.ndarray) -> int:
    """A threshold for a readable map: finer on a small DEM, and never more than the outlet has."""
    land = int(np.count_nonzero(cells_upstream))
    return max(1, min(max(round(land**0.5), 2), int(cells_upstream.max()) // 2))


def stream_links(
    directions: np.ndarray,
    is_stream: np.ndarray,
    cells_upstream: np.ndarray,
    spacing: Spacing,
    work: Work,
) -> tuple[list[Link], np.ndarray]:
    """The links, and a raster of Strahler orders: 0 off the streams and 255 on NoData."""
    width = directions.shape[1]
    cells = np.flatnonzero(is_stream)
    codes = stop_at_outlets(directions, work.part(0, 0.1)).reshape(-1)[cells]
    below = np.searchsorted(cells, cells + moves(width)[codes])
    flowing = np.flatnonzero(codes < NO_FLOW)
    inflows = np.bincount(below[flowing], minlength=cells.size)
    above = np.arange(cells.size)
    within = flowing[inflows[below[flowing]] == 1]
    above[below[within]] = within
    link, count = number_roots(follow_to_roots(above))
    size = cells_upstream.reshape(-1)[cells]
    downhill = np.lexsort((size, link))
    stops = np.cumsum(np.bincount(link, minlength=count))
    last = downhill[stops - 1]
    onward = np.where(codes[last] < NO_FLOW, link[below[last]], -1)
    order = _strahler_orders(onward, size[last])
    work.report(0.3)

    rows, columns = np.divmod(cells, width)
    moved = np.where(codes < NO_FLOW, spacing.distances[codes % 8, rows], 0)
    length = np.bincount(link, moved, count)
    way_out = directions.reshape(-1)[cells[last]]
    lone = (onward < 0) & (np.diff(stops, prepend=0) == 1)
    # A lone last cell gets a line to its edge. One without a direction gets none.
    drawn = ~(lone & (way_out == NO_FLOW))
    number = np.where(drawn, np.cumsum(drawn) - 1, -1)
    links = []
    for index in np.flatnonzero(drawn).tolist():
        path, end = downhill[stops[index - 1] if index else 0 : stops[index]], last[index]
        if onward[index] >= 0:
            path = np.append(path, below[end])
        y, x = rows[path], columns[path]
        if lone[index]:
            way = way_out[index]
            y, x = np.append(y, y + ROW_STEP[way] / 2), np.append(x, x + COLUMN_STEP[way] / 2)
            length[index] = spacing.distances[way, rows[end]] / 2
        following = int(number[onward[index]]) if onward[index] >= 0 else -1
        links.append(
            Link(
                following if following >= 0 else None,
                order[index],
                float(length[index]),
                int(cells[end]),
                y,
                x,
            )
        )
        if not index % 1024:
            work.report(0.3 + 0.7 * index / count)
    raster = (directions == NODATA).view(np.uint8) * np.uint8(255)
    raster.reshape(-1)[cells] = np.array(order, np.uint8)[link]
    return links, raster


def _strahler_orders(onward: np.ndarray, size: np.ndarray) -> list[int]:
    """A link drains more cells than any above it, so going by size visits those first."""
    order, following = [1] * onward.size, onward.tolist()
    highest_inflow = [0] * onward.size
    for link in np.argsort(size, kind="stable").tolist():
        below = following[link]
        if below >= 0:
            order[below] = max(order[below], order[link] + (order[link] == highest_inflow[below]))
            highest_inflow[below] = max(highest_inflow[below], order[link])
    return order
