"""Watersheds: the cells that drain to each outlet."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..flow.network import FlowNetwork
from ..graph.paths import moves, path_ends, stop_at_outlets
from ..grid.blocks import CHUNK, row_spans
from ..grid.neighbours import NO_FLOW, NODATA
from ..terrain.spacing import Spacing
from ..tiles.workspace import Workspace
from ..work import Work


class Watersheds(NamedTuple):
    """`labels` holds, from 1, the first outlet that each cell reaches; else 0, or -1 on NoData.

    The rest has one entry per outlet. Outlets in one cell share the first one's label.
    """

    labels: np.ndarray
    outlets: np.ndarray
    label: np.ndarray
    downstream: np.ndarray  # the next label on the way down, or 0
    local_area: np.ndarray  # of the cells with its label


def delineate(
    directions: np.ndarray, outlets: np.ndarray | None, spacing: Spacing, work: Work
) -> Watersheds:
    """Without `outlets`, every cell where a path ends is one."""
    rows, columns = directions.shape
    inner = stop_at_outlets(directions, work.part(0, 0.1))
    codes = inner.reshape(-1)
    if outlets is None:
        outlets = np.flatnonzero(codes == NO_FLOW)
    below = outlets + moves(columns)[codes[outlets]]
    codes[outlets] = NO_FLOW
    ends = path_ends(inner, work.part(0.1, 0.7))
    label_at = -(codes == NODATA).astype(np.int32)
    label_at[outlets[::-1]] = np.arange(outlets.size, 0, -1)
    labels = np.empty(directions.shape, np.int32)
    area = np.zeros(outlets.size + 2)
    for band in row_spans(0, rows, columns, max(CHUNK.band, outlets.size)):
        if (codes.take(ends[band]) < NO_FLOW).any():
            FlowNetwork.of(directions, Workspace(directions.shape), spacing, work).length_down(work)
        labels[band] = label_at.take(ends[band])
        weights = np.repeat(spacing.areas[band], columns)
        area += np.bincount(labels[band].reshape(-1) + 1, weights, area.size)
        work.report(0.7 + 0.3 * band.stop / rows)
    label = label_at[outlets]
    downstream = np.where(below == outlets, 0, labels.reshape(-1)[below])
    return Watersheds(labels, outlets, label, downstream, area[label + 1])


def upstream_first(found: Watersheds) -> list[int]:
    """The labels, each before the one that it drains to."""
    labels, above = np.unique(found.label).tolist(), dict[int, list[int]]()
    for label in labels:
        above.setdefault(int(found.downstream[label - 1]), []).append(label)
    order = above.get(0, [])
    for label in order:
        order += above.get(label, [])
    return order[::-1]


def snap(
    cells_upstream: np.ndarray, row: float, column: float, distance: float, spacing: Spacing
) -> int | None:
    """The cell with the most upstream within `distance` of a point, the nearest of equals.

    The point is in cells from the grid's corner. Its own cell always counts; NoData never.
    """
    rows, columns = cells_upstream.shape
    own_row, own_column = min(int(row), rows - 1), min(int(column), columns - 1)
    height, width = spacing.height[own_row], spacing.width[own_row]
    down, across = math.ceil(distance / height), math.ceil(distance / width)
    y = np.arange(max(own_row - down, 0), min(own_row + down + 1, rows))[:, None]
    x = np.arange(max(own_column - across, 0), min(own_column + across + 1, columns))
    away = np.hypot((y + 0.5 - row) * height, (x + 0.5 - column) * width)
    near = (away <= distance * (1 + 1e-9)) | (y == own_row) & (x == own_column)
    size = np.where(near, cells_upstream[y, x], 0)
    if not size.max():
        return None
    return int((y * columns + x).flat[np.where(size == size.max(), away, np.inf).argmin()])
