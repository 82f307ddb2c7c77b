"""A DEM that was clipped to one watershed, and loses water along its rim."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..work import Work
from .ends import OUTLET
from .network import FlowNetwork
from .sparse import largest, values_at

# Clipped: much of the grid is NoData, one mouth drains most of the land, and many others the rest.
_MOST_LAND, _LEAST_AT_THE_MOUTH, _FEWEST_LEAKS = 0.9, 0.6, 10


class Leaks(NamedTuple):
    """The outlets besides the largest, and the cells that drain to them."""

    places: int
    drained_cells: int
    largest_at: int


def find_leaks(network: FlowNetwork, work: Work) -> Leaks | None:
    space, land = network.space, network.land_cells
    if not 0 < land <= _MOST_LAND * space.cells:
        return None
    stage = work.stages(counting=2, ends=2, mouths=1)
    upstream = network.upstream_cells(stage["counting"])
    if not _LEAST_AT_THE_MOUTH * land <= largest(upstream, space, stage["ends"].aside) < land:
        return None
    ends = network.ends(stage["ends"])
    ends.numbers.remove()
    outlets = ends.cells[ends.kinds == OUTLET]
    drained = values_at(upstream, outlets, space, stage["mouths"])
    if outlets.size <= _FEWEST_LEAKS or drained.max() < _LEAST_AT_THE_MOUTH * land:
        return None
    lost = int(drained.sum(dtype=np.int64) - drained.max())
    return Leaks(outlets.size - 1, lost, int(outlets[drained.argmax()]))
