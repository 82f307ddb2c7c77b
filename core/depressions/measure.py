"""The depressions that a fill has flooded, numbered in reading order and measured one by one."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..flow.sparse import in_whole
from ..graph.components import label_regions
from ..grid.blocks import CHUNK, row_spans, spans
from ..grid.neighbours import neighbours_in, offsets
from ..grid.scatter import lower_to, raise_to
from ..grid.windows import Grid, Window, with_halo
from ..terrain.change import difference
from ..terrain.dem import Dem
from ..text import tr
from ..tiles.join import Survey, join
from ..tiles.scratch import Tile
from ..tiles.workspace import Shelf, Store
from ..work import QUIET, Work
from .tables import Tables, gather, select, sorted_stack

_NONE = np.iinfo(np.int64).max
_BYTES_PER_DEPRESSION = 40
# Float64 adds whole numbers up to this exactly, 2**32 of them and in any order.
_LIMB = 2.0**21


class Measures(NamedTuple):
    """A row for each depression. The spill cell is the shore cell nearest to a way down."""

    id: np.ndarray
    cells: np.ndarray
    area: np.ndarray
    depth: np.ndarray
    volume: np.ndarray
    lowest_cell: np.ndarray
    floor: np.ndarray
    spill_cell: np.ndarray
    level: np.ndarray


class _Parts(NamedTuple):
    """Pieces of depressions. Areas and volumes are in two whole limbs, so that sums are exact."""

    id: np.ndarray
    cells: np.ndarray
    area_high: np.ndarray
    area_low: np.ndarray
    volume_high: np.ndarray
    volume_low: np.ndarray
    floor: np.ndarray
    lowest_cell: np.ndarray
    distance: np.ndarray
    spill_cell: np.ndarray
    level: np.ndarray

    def merged(self) -> _Parts:
        ids, some, index = _distinct(self.id)
        sums = [np.bincount(index, column, ids.size) for column in self[1:6]]
        lowest = _least(index, some, self.floor, self.lowest_cell)
        spill = _least(index, some, self.distance, self.spill_cell)
        return _Parts._make([ids, *sums, *lowest, *spill, self.level.take(some)])


@dataclass(frozen=True)
class Depressions:
    """`labels` numbers the flooded cells from 1."""

    dem: Dem
    labels: Store
    count: int
    _firsts: np.ndarray  # the id at which each row of tiles starts
    _parts: Tables[_Parts]
    _beyond_seams: _Parts

    def measures(self) -> Iterator[Measures]:
        """By id, in batches."""
        area_unit, firsts = _area_unit(self.dem), [*self._firsts.tolist(), self.count + 1]
        for band, (first, last) in enumerate(zip(firsts, firsts[1:])):
            for ids in spans(first, last, CHUNK.block):
                own = gather([self._parts], self._beyond_seams, band, ids).merged()
                depth = difference(own.floor, own.level)
                yield Measures(
                    own.id,
                    own.cells.astype(np.int64),
                    _of_limbs(own.area_high, own.area_low) * area_unit,
                    depth,
                    _of_limbs(own.volume_high, own.volume_low) * area_unit * _unit(depth),
                    own.lowest_cell,
                    own.floor,
                    own.spill_cell,
                    own.level,
                )

    def remove(self) -> None:
        self.labels.remove()
        self._parts.remove()


def measure_depressions(dem: Dem, filled: Dem, distances: Grid, work: Work) -> Depressions:
    """`distances` grow with the steps across the filled flats to a way down."""
    space, tiling = dem.space, dem.space.tiling
    stage = work.stages(
        joining=not space.is_whole, ordering=not space.is_whole, numbering=1, measuring=3
    )
    survey, in_order = join(partial(_first_cells, dem, filled), space, stage["joining"]), None
    firsts = np.ones(1, np.int64)
    if not space.is_whole:
        cells = np.concatenate(
            [*space.each(partial(_own, survey, dem), stage["ordering"]).values()]
        )
        space.require_memory(cells.size * _BYTES_PER_DEPRESSION, tr("Leave the depressions out."))
        cells.sort()
        firsts = np.searchsorted(cells, np.arange(0, space.cells, tiling.side * space.shape[1])) + 1
        in_order = space.shelf()
        in_order[0, 0] = cells
    labels, depths = space.grid(np.int32), space.shelf()
    found = space.each(partial(_number, dem, filled, survey, in_order, labels), stage["numbering"])
    deepest = np.zeros(1 + max(int(ids.max()) for ids, _ in found.values()))
    while found:
        raise_to(deepest, *found.popitem()[1])
    depths[0, 0], parts = deepest, Tables(_Parts, space)
    job = partial(_measure, dem, filled, labels, distances, depths, firsts, parts)
    late = sorted_stack([*space.each(job, stage["measuring"]).values()], work.aside)
    for shelf in filter(None, (in_order, depths)):
        shelf.remove([(0, 0)])
    return Depressions(dem, labels, deepest.size - 1, firsts, parts, late)


def _first_cells(dem: Dem, filled: Dem, tile: Tile, work: Work) -> tuple[np.ndarray, np.ndarray]:
    """Each depression's first cell in the whole grid, negated because joining keeps the largest."""
    with np.errstate(invalid="ignore"):
        regions, count = label_regions(filled.heights[tile.window] > dem.heights[tile.window], work)
    first = np.zeros(count + 1, np.int64)
    for rows in reversed(row_spans(0, *regions.shape)):
        backwards = np.flatnonzero(regions[rows])[::-1] + rows.start * regions.shape[1]
        first[regions.take(backwards)] = backwards
        work.check()
    return regions, -in_whole(first, tile.window, dem.heights.shape)


def _own(survey: Survey, dem: Dem, tile: Tile, work: Work) -> np.ndarray:
    first = np.unique(-survey(tile, work)[1][1:])
    for axis, part in enumerate(tile.body):
        index = np.divmod(first, dem.heights.shape[1])[axis]
        first = first[(part.start <= index) & (index < part.stop)]
    return first


def _number(
    dem: Dem,
    filled: Dem,
    survey: Survey,
    in_order: Shelf | None,
    into: Store,
    tile: Tile,
    work: Work,
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the ids in the tile, and their depths there."""
    regions, negated = survey(tile, work)
    labels, ids = regions[tile.inner], np.arange(negated.size)
    if in_order is not None:
        ids[1:] = np.searchsorted(in_order[0, 0], -negated[1:]) + 1
    low, high, depths = dem.heights[tile.body], filled.heights[tile.body], np.zeros(ids.size)
    for rows in row_spans(0, *labels.shape):
        wet = labels[rows] > 0
        raise_to(depths, labels[rows][wet], difference(low[rows][wet], high[rows][wet]))
        work.check()
    into[tile.body] = labels if in_order is None else ids.take(labels)
    return ids, depths


def _measure(
    dem: Dem,
    filled: Dem,
    labels: Store,
    distances: Grid,
    depths: Shelf,
    firsts: np.ndarray,
    into: Tables[_Parts],
    tile: Tile,
    work: Work,
) -> _Parts:
    """Returns the pieces of depressions that start in an earlier row of tiles."""
    rows, columns = tile.body

    def in_band(band: slice) -> _Parts:
        return _cells_in((band, columns), dem, filled, labels, distances, depths[0, 0]).merged()

    width = columns.stop - columns.start
    bands = row_spans(rows.start, rows.stop, width, 2 * CHUNK.block)
    into[tile.place] = parts = sorted_stack(work.each(in_band, bands), work.aside)
    return select(parts, parts.id < firsts[tile.place[0]]).merged()


def _cells_in(
    body: Window, dem: Dem, filled: Dem, labels: Store, distances: Grid, depths: np.ndarray
) -> _Parts:
    """A piece for each flooded cell."""
    shape, (window, inner) = labels.shape, with_halo(body, labels.shape, 1)
    ids, terrain, distance = labels[window], filled[window], distances[window]
    is_wet = np.zeros(ids.shape, bool)
    is_wet[inner] = ids[inner] > 0
    wet = np.flatnonzero(is_wet)
    cells, own = in_whole(wet, window, shape), ids.take(wet)
    floor, level = dem.heights[window].take(wet), terrain.heights.take(wet)
    area = dem.spacing.areas.take(cells // shape[1]) / _area_unit(dem)
    volume = area * (difference(floor, level) / _unit(depths.take(own)))
    dry, steps = neighbours_in((ids == 0) & terrain.land, QUIET).take(wet), offsets(ids.shape[1])
    nearest, spill = np.full((2, wet.size), _NONE)
    for way in np.argsort(steps).tolist():
        near = np.flatnonzero(dry & 1 << way)
        near = near[terrain.heights.take(wet[near] + steps[way]) == level[near]]
        shore = wet[near] + steps[way]
        better = distance.take(shore) < nearest[near]
        nearest[near[better]] = distance.take(shore[better])
        spill[near[better]] = in_whole(shore[better], window, shape)
    sums = np.ones(wet.size), *_limbs(area), *_limbs(volume)
    return _Parts._make([own, *sums, floor, cells, nearest, spill, level])


def _distinct(ids: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`np.unique` with a row for each id and the inverse. It sorts only the runs, which are few."""
    starts = np.diff(ids, prepend=-1) != 0
    runs = np.flatnonzero(starts)
    distinct, some, index = np.unique(ids.take(runs), return_index=True, return_inverse=True)
    return distinct, runs.take(some), index.take(np.cumsum(starts) - 1)


def _least(
    index: np.ndarray, some: np.ndarray, values: np.ndarray, cells: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The least value of each group, and the first cell that has it."""
    least, first = values.take(some), np.full(some.size, _NONE)
    lower_to(least, index, values)
    has_it = values == least.take(index)
    lower_to(first, index[has_it], cells[has_it])
    return least, first


def _unit(largest: np.ndarray) -> np.ndarray:
    """A power of two, within a factor of two of the largest value."""
    return np.ldexp(0.5, np.frexp(largest)[1])


def _area_unit(dem: Dem) -> np.ndarray:
    return 4 * _unit(dem.spacing.areas.max())


def _limbs(shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of values from 0 to 1."""
    low, high = np.modf(shares * _LIMB)
    return high, np.rint(low * _LIMB)


def _of_limbs(high: np.ndarray, low: np.ndarray) -> np.ndarray:
    return (high + low / _LIMB) / _LIMB
