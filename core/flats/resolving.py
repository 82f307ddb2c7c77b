"""From the flats' surface to directions, and to the paper's mask."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..grid.neighbours import NO_FLOW, STUCK
from ..tiles.scratch import Tile
from ..tiles.workspace import Store, Workspace
from ..work import Work
from .gradients import Surface, build_surface
from .methods import Method
from .routing import Routing
from .stored import StoredFlats, count_no_flow
from .surface import drain_surface, flat_mask


def drain_flats(
    flats: StoredFlats, surface: Surface, space: Workspace, work: Work
) -> tuple[Store, int]:
    """The directions with the flats resolved, and the number of cells left without one."""
    directions = space.grid(np.uint8)
    undrained = space.each(partial(_drain, flats, surface, directions), work)
    return directions, sum(undrained.values())


def build_mask(flats: StoredFlats, routing: Routing, space: Workspace, work: Work) -> Store:
    stage = work.stages(surface=4, mask=1)
    surface = build_surface(flats, routing, True, space, stage["surface"])
    mask = space.grid(np.float64 if routing.method.subdivisions > 1 else np.int32)
    space.each(partial(_store_mask, flats, surface, routing.method, mask), stage["mask"])
    surface.remove()
    return mask


def _drain(flats: StoredFlats, surface: Surface, into: Store, tile: Tile, work: Work) -> int:
    if surface.directions is not None:
        directions = surface.directions[tile.body]
    else:
        values, descent = surface.window(tile, work.aside), flats.descent[tile.window[0]]
        directions = drain_surface(flats[tile.window], values, descent, work)[tile.inner]
    if directions.max() == STUCK:
        directions[directions == STUCK] = NO_FLOW
    into[tile.body] = directions
    return count_no_flow(directions)


def _store_mask(
    flats: StoredFlats, surface: Surface, method: Method, into: Store, tile: Tile, work: Work
) -> None:
    into[tile.body] = flat_mask(flats[tile.window], surface.window(tile, work), method)[tile.inner]
