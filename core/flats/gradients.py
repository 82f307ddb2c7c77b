"""The surface of all flats, from the gradients towards lower and away from higher ground.

Distances are what crosses a seam. Each tile is searched from its own seeds, and then again
wherever a neighbour's border offers a shorter way, shortest first, until none does.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Union

import numpy as np

from ..graph.search import UNREACHED, resume, search
from ..grid.blocks import CHUNK
from ..tiles.join import Survey, join
from ..tiles.runner import Wakes
from ..tiles.scratch import Tile
from ..tiles.seams import revise, wakes_from
from ..tiles.workspace import Store, Workspace
from ..work import Work
from .finding import FlatHeights, Flats
from .methods import GradientMethod
from .routing import Routing, lakes_cannot_tile
from .stored import StoredFlats
from .surface import combine_gradients

# On smaller grids the frontiers are short, and two searches only queue for the interpreter lock.
_BANDS_TO_OVERLAP = 16


@dataclass(frozen=True)
class StoredSurface:
    """A lake method also gives its own `directions`."""

    values: Store
    directions: Store | None = None

    def window(self, tile: Tile, work: Work) -> np.ndarray:
        return self.values[tile.window]

    def remove(self) -> None:
        self.values.remove()


@dataclass(frozen=True)
class Gradients:
    """A surface that each tile works out when it needs it, which saves a pass over the disk."""

    method: GradientMethod
    seed: int | None
    toward: Store
    away: Store | None
    heights: Survey | None
    directions = None

    def window(self, tile: Tile, work: Work) -> np.ndarray:
        stage = work.stages(heights=3 * (self.heights is not None), combining=1)
        away = None if self.away is None else self.away[tile.window]
        heights = self.heights and FlatHeights(*self.heights(tile, stage["heights"]))
        toward = self.toward[tile.window]
        return combine_gradients(
            self.method, toward, away, heights, self.seed, tile.origin, stage["combining"]
        )

    def remove(self) -> None:
        self.toward.remove()
        if self.away is not None:
            self.away.remove()


Surface = Union[StoredSurface, Gradients]


def build_surface(
    flats: StoredFlats, routing: Routing, exact: bool, space: Workspace, work: Work
) -> Surface:
    """If `exact`, each flat has its own height, as in the paper: see `heights_matter`."""
    method = routing.method
    if not isinstance(method, GradientMethod):
        if not space.is_whole:
            raise lakes_cannot_tile()
        directions, steps = space.grid(np.uint8), space.grid(np.int32)
        directions[:, :], steps[:, :] = method.route(flats[:, :], flats.descent.spacing, work)
        return StoredSurface(steps, directions)
    # Where cells stall, the surface itself crosses seams, so all tiles must agree on it.
    exact |= method.stalls and not space.is_whole
    stage = work.stages(searching=12, heights=2 * exact, storing=1, stalling=4 * method.stalls)
    away, toward = stage["searching"].both(
        lambda work: method.rim and _steps(flats, method.rim, None, space, work),
        partial(_steps, flats, _beside_sills, None, space),
        overlap=space.is_whole and space.cells > _BANDS_TO_OVERLAP * CHUNK.band,
    )
    heights = None
    if exact and away is not None:
        heights = join(partial(_flat_heights, flats, away), space, stage["heights"])
    gradients = Gradients(method, routing.seed, toward, away, heights)
    if not space.is_whole and not method.stalls:
        return gradients
    surface = space.grid(np.int32)
    space.each(partial(_store, gradients, surface), stage["storing"])
    gradients.remove()
    if method.stalls:
        reach = _steps(flats, _beside_sills, surface, space, stage["stalling"])
        space.each(partial(_raise_to, surface, reach), work.aside)
        surface.remove()
        return StoredSurface(reach)
    return StoredSurface(surface)


def _beside_sills(flats: Flats) -> np.ndarray:
    return flats.exits


def _steps(
    flats: StoredFlats,
    seeds: Callable[[Flats], np.ndarray],
    floor: Store | None,
    space: Workspace,
    work: Work,
) -> Store:
    steps, stage = space.grid(np.int32), work.stages(tiles=1, seams=not space.is_whole)
    first = space.each(partial(_search, flats, seeds, floor, steps, space.is_whole), stage["tiles"])
    wakes = [wake for wakes in first.values() for wake in wakes]
    space.settle(partial(_resume, floor, steps), stage["seams"], wakes)
    return steps


def _search(
    source: StoredFlats,
    seeds: Callable[[Flats], np.ndarray],
    floor: Store | None,
    into: Store,
    is_whole: bool,
    tile: Tile,
    work: Work,
) -> Wakes:
    flats = source[tile.window]
    floors = None if floor is None else floor[tile.window]
    is_open = flats.is_flat if floors is None else floors > 0
    steps = search(is_open, seeds(flats), floors, work, compact=is_whole)
    into[tile.body] = steps = steps[tile.inner]
    return [] if is_whole else wakes_from(tile, (steps > 0) & (steps < UNREACHED), steps)


def _resume(floor: Store | None, steps: Store, tile: Tile, work: Work) -> Wakes:
    floors = None if floor is None else floor[tile.window]
    return revise(steps, tile, lambda window: resume(window, floors, work))


def _flat_heights(
    flats: StoredFlats, away: Store, tile: Tile, work: Work
) -> tuple[np.ndarray, np.ndarray]:
    stage = work.stages(labelling=3, measuring=1)
    regions, count = flats[tile.window].level_regions(stage["labelling"])
    return regions, FlatHeights.measure(
        regions, count, away[tile.window], stage["measuring"]
    ).of_region


def _store(gradients: Gradients, into: Store, tile: Tile, work: Work) -> None:
    into[tile.body] = gradients.window(tile, work)[tile.inner]


def _raise_to(floor: Store, reach: Store, tile: Tile, _: Work) -> None:
    steps = reach[tile.body]
    reach[tile.body] = np.maximum(floor[tile.body], steps, out=steps)
