"""A DEM that was clipped to one watershed, and may lose water along its rim."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from ..grid.neighbours import NODATA
from ..grid.windows import Grid
from ..tiles.scratch import Tile
from ..work import Work
from .ends import OUTLET
from .network import FlowNetwork
from .sparse import bands, largest, values_at

# A watershed is no rectangle: it fills at most this share of the box round it.
_MOST_OF_ITS_BOX = 0.85
# The share of the land at the largest mouth, if the DEM is one watershed and if it is all there.
_LEAKING, _WHOLE = 0.6, 0.9
_FEWEST_LEAKS = 10


class Leaks(NamedTuple):
    """The outlets besides the largest, and the cells that drain to them."""

    places: int
    drained_cells: int
    largest_at: int


def is_one_whole_watershed(network: FlowNetwork, work: Work) -> bool:
    """Then the edge of the NoData is a divide, and nothing drains across it."""
    return _share_at_main_mouth(network, work) >= _WHOLE


def find_leaks(network: FlowNetwork, work: Work) -> Leaks | None:
    space, land = network.space, network.land_cells
    stage = work.stages(counting=2, ends=2, mouths=1)
    if not _LEAKING <= _share_at_main_mouth(network, stage["counting"]) < 1:
        return None
    upstream = network.upstream_cells(work.aside)
    ends = network.ends(stage["ends"])
    ends.numbers.remove()
    outlets = ends.cells[ends.kinds == OUTLET]
    drained = values_at(upstream, outlets, space, stage["mouths"])
    if outlets.size <= _FEWEST_LEAKS or drained.max() < _LEAKING * land:
        return None
    lost = int(drained.sum(dtype=np.int64) - drained.max())
    return Leaks(outlets.size - 1, lost, int(outlets[drained.argmax()]))


def _share_at_main_mouth(network: FlowNetwork, work: Work) -> float:
    """0 if the land has not the shape of a watershed."""
    space, land = network.space, network.land_cells
    if not 0 < land <= _MOST_OF_ITS_BOX * space.cells:
        return 0
    found = space.each(partial(_lines_with_land, network.directions), work.aside).values()
    rows, columns = (np.unique(np.concatenate(lines)).size for lines in zip(*found))
    if land > _MOST_OF_ITS_BOX * rows * columns:
        return 0
    return largest(network.upstream_cells(work), space, work.aside) / land


def _lines_with_land(directions: Grid, tile: Tile, work: Work) -> tuple[np.ndarray, np.ndarray]:
    rows, columns = [], []
    for window in bands(tile):
        is_land = directions[window] != NODATA
        rows.append(np.flatnonzero(is_land.any(axis=1)) + window[0].start)
        columns.append(np.flatnonzero(is_land.any(axis=0)) + window[1].start)
        work.check()
    return np.concatenate(rows), np.unique(np.concatenate(columns))
