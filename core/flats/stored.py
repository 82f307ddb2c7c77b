"""Finding the flats of a whole DEM, from its own D8 directions or from brought ones."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ..flow.d8 import d8_flow_dirs
from ..flow.descent import Descent
from ..grid.blocks import count_cells
from ..grid.neighbours import NO_FLOW, NODATA, clip_to_grid
from ..grid.windows import Grid, Window
from ..terrain.dem import Dem
from ..tiles.runner import Wakes
from ..tiles.scratch import Tile, Tiling
from ..tiles.seams import revise
from ..tiles.workspace import MemoryGrid, Store
from ..work import Work
from .finding import Flats, level_neighbours
from .gaps import carry_upstream, fill_gaps, gap_heights, on_land
from .routing import Routing


@dataclass(frozen=True)
class StoredFlats:
    directions: Store
    level: Store
    descent: Descent
    # In memory, one `Flats` serves every step, so that what it has worked out is kept.
    _whole: list[Flats] = field(default_factory=list)

    def __getitem__(self, window: Window) -> Flats:
        if self._whole:
            return self._whole[0]
        return Flats(self.directions[window], clip_to_grid(self.level[window]))

    def store(self, tile: Tile, flats: Flats) -> None:
        self.directions[tile.body] = flats.directions[tile.inner]
        self.level[tile.body] = flats.level[tile.inner]
        if isinstance(self.level, MemoryGrid):
            self._whole.append(flats)

    def remove(self) -> None:
        self.directions.remove()
        self.level.remove()
        self._whole.clear()


def count_no_flow(directions: np.ndarray) -> int:
    return count_cells(lambda codes: codes == NO_FLOW, directions)


def find_flats(
    dem: Dem, routing: Routing, given: Grid | None, work: Work
) -> tuple[StoredFlats, int]:
    """The flats, and the number of cells that have no direction yet."""
    space = dem.space
    descent = Descent(routing.rule, dem.spacing)
    flats = StoredFlats(space.grid(np.uint8), space.grid(np.uint8), descent)
    if given is None:
        return flats, sum(space.each(partial(_find, dem, routing, flats), work).values())
    stage = work.stages(copying=2, tracing=5, filling=3)
    known, ends = space.grid(np.uint8), space.grid(np.float64)
    gaps = space.each(partial(_copy_given, given, dem, known, ends), stage["copying"])
    space.settle(partial(_trace_given, known, ends), stage["tracing"])
    job = partial(_fill_gaps, known, ends, dem, routing, space.tiling, flats)
    space.each(job, stage["filling"])
    known.remove()
    ends.remove()
    return flats, sum(gaps.values())


def _find(dem: Dem, routing: Routing, into: StoredFlats, tile: Tile, work: Work) -> int:
    terrain, stage = dem[tile.window], work.stages(directions=7, level=3)
    descent = into.descent[tile.window[0]]
    directions = d8_flow_dirs(terrain, descent, routing.edges, stage["directions"])
    into.store(tile, Flats(directions, level_neighbours(terrain, stage["level"])))
    return count_no_flow(directions[tile.inner])


def _copy_given(given: Grid, dem: Dem, known: Store, ends: Store, tile: Tile, _: Work) -> int:
    terrain = dem[tile.body]
    known[tile.body] = directions = on_land(given[tile.body], terrain)
    ends[tile.body] = gap_heights(directions, terrain)
    return count_no_flow(directions)


def _trace_given(known: Store, ends: Store, tile: Tile, work: Work) -> Wakes:
    # Paths stop in the halo, where the neighbour's tile says how they end.
    window = known[tile.window]
    directions = np.where(window == NODATA, NODATA, NO_FLOW).astype(np.uint8)
    directions[tile.inner] = window[tile.inner]
    return revise(
        ends, tile, lambda values: np.copyto(values, carry_upstream(directions, values, work))
    )


def _fill_gaps(
    known: Store,
    ends: Store,
    dem: Dem,
    routing: Routing,
    tiling: Tiling,
    into: StoredFlats,
    tile: Tile,
    work: Work,
) -> None:
    # Whether a halo cell is stuck depends on its own neighbours.
    tile = tiling.tile(tile.place, halo=2)
    window, descent = tile.window, into.descent[tile.window[0]]
    into.store(
        tile, fill_gaps(known[window], ends[window], dem[window], descent, routing.edges, work)
    )
