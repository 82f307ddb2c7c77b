"""Directions that the user brings from another tool: only their gaps are ours to fill.

Such directions may run level or uphill, back into a gap. Draining the gap that way would
close a loop, so a way out counts only if it ends lower down or leaves the DEM.
"""

from __future__ import annotations

import numpy as np

from ..flow.d8 import d8_flow_dirs
from ..flow.descent import Descent
from ..graph.paths import moves, path_ends, stop_at_outlets
from ..grid.neighbours import NO_FLOW, NODATA, STUCK
from ..terrain.window import Terrain
from ..work import Work
from .finding import Flats, level_neighbours


def on_land(given: np.ndarray, terrain: Terrain) -> np.ndarray:
    """The DEM says where the land is. NoData there is a gap, as some encodings write it."""
    return np.where(terrain.land, np.minimum(given, NO_FLOW), NODATA).astype(np.uint8)


def gap_heights(given: np.ndarray, terrain: Terrain) -> np.ndarray:
    """The heights of the gaps, and minus infinity on other cells."""
    return np.where(given == NO_FLOW, terrain.heights.astype(np.float64), -np.inf)


def carry_upstream(given: np.ndarray, values: np.ndarray, work: Work) -> np.ndarray:
    """Give each cell the value at the end of its path."""
    return values.reshape(-1).take(path_ends(stop_at_outlets(given, work.aside), work))


def fill_gaps(
    given: np.ndarray,
    end_heights: np.ndarray,
    terrain: Terrain,
    descent: Descent,
    edges: str,
    work: Work,
) -> Flats:
    """Give D8 directions to the gaps that have a way down, which leaves the flats."""
    own = d8_flow_dirs(terrain, descent, edges, work.part(0, 0.7))
    is_gap = given == NO_FLOW
    directions = np.where(is_gap, own, given)
    sloping = np.flatnonzero(is_gap & (stop_at_outlets(own, work.part(0.7, 0.7)) < NO_FLOW))
    below = sloping + moves(own.shape[1])[own.flat[sloping]]
    directions.flat[sloping[end_heights.flat[below] >= terrain.heights.flat[sloping]]] = STUCK
    blocked = (directions == STUCK) | ~is_gap & (end_heights >= terrain.heights)
    passable = Terrain(terrain.heights, blocked | ~terrain.land)
    return Flats(directions, level_neighbours(passable, work.part(0.7, 1)))
