"""Raising the flats of a whole DEM, and lifting the cells that they would dam."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..terrain.dem import Dem
from ..tiles.runner import Wakes
from ..tiles.scratch import Tile
from ..tiles.seams import revise
from ..tiles.workspace import Store
from ..work import Work
from .alter import Raising, Tally
from .gradients import Surface
from .lift import Lift
from .resolving import drain_flats
from .stored import StoredFlats, count_no_flow


def raise_flats(
    dem: Dem, flats: StoredFlats, surface: Surface, subdivisions: int, raising: Raising, work: Work
) -> tuple[Store, int]:
    """The altered heights, and the number of cells that have no outlet."""
    space = dem.space
    stage = work.stages(raising=3, checking=1, draining=1, lifting=3, lowering=2)
    lift = _StoredLift(space.grid(raising.dtype), space.grid(np.uint8), raising.step)
    job = partial(_raise, dem.heights, flats, surface, subdivisions, raising, lift)
    undrained = sum(space.each(job, stage["raising"]).values())
    dammed = space.each(lift.is_dammed, stage["checking"])
    lift.directions.remove()
    if not any(dammed.values()):
        return lift.target, undrained
    lift = replace(lift, directions=drain_flats(flats, surface, space, stage["draining"])[0])
    altered = space.compute(np.copy, lift.target, dtype=raising.dtype, work=work.aside)
    first = [(place, -np.inf) for place in dammed if dammed[place]]
    space.settle(partial(lift.lift_clear, altered), stage["lifting"], first)
    space.settle(partial(lift.lower_to_least, altered), stage["lowering"])
    lift.target.remove()
    lift.directions.remove()
    return altered, undrained


def tally_rise(dem: Dem, altered: Store, flats: StoredFlats, work: Work) -> Tally:
    parts = dem.space.each(partial(_tally, dem.heights, altered, flats.directions), work)
    return Tally.total(list(parts.values()))


@dataclass(frozen=True)
class _StoredLift:
    target: Store
    directions: Store
    step: float

    def _window(self, tile: Tile) -> Lift:
        return Lift(self.target[tile.window], self.directions[tile.window], self.step)

    def is_dammed(self, tile: Tile, _: Work) -> bool:
        lift = self._window(tile)
        return bool(lift.dammed(lift.target).size)

    def lift_clear(self, altered: Store, tile: Tile, work: Work) -> Wakes:
        lift = self._window(tile)
        return revise(
            altered, tile, lambda window: lift.lift_clear(window, lift.dammed(window), work)
        )

    def lower_to_least(self, altered: Store, tile: Tile, work: Work) -> Wakes:
        return revise(altered, tile, lambda window: self._window(tile).lower_to_least(window, work))


def _raise(
    heights: Store,
    flats: StoredFlats,
    surface: Surface,
    subdivisions: int,
    raising: Raising,
    into: _StoredLift,
    tile: Tile,
    work: Work,
) -> int:
    counts = np.ascontiguousarray(surface.window(tile, work.aside)[tile.inner])
    into.target[tile.body] = raising.target(heights[tile.body], counts, subdivisions, work)
    # Any direction marks a cell that drains. The true ones are needed only to lift.
    draining = flats.directions[tile.body] * (counts <= 0).view(np.uint8)
    into.directions[tile.body] = draining
    return count_no_flow(draining)


def _tally(heights: Store, altered: Store, directions: Store, tile: Tile, work: Work) -> Tally:
    body = tile.body
    origin = body[0].start, body[1].start
    return Tally.of(heights[body], altered[body], directions[body], origin, work)
