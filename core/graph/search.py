"""The frontier search: steps from the nearest seed, through open cells.

The grid of steps is the search's whole state. A closed cell holds `CLOSED`, and an open one
its best count so far, at first its type's largest value. The search only ever lowers a
count, so a tile can be searched again when its neighbour offers a shorter way. Border cells
are closed, so nothing checks bounds.
"""

from __future__ import annotations

import numpy as np

from ..grid.blocks import CHUNK, count_cells, spans
from ..grid.neighbours import border_cells, offsets
from ..grid.scatter import lower_to
from ..work import Work
from . import open_ground
from .front import CLOSED, Front
from .wide_front import WideFront

UNREACHED = np.iinfo(np.int32).max


def unsearched(is_open: np.ndarray, dtype: type = np.int32) -> np.ndarray:
    """A grid of steps before its search."""
    steps: np.ndarray = np.empty(is_open.shape, dtype)
    for block in spans(0, steps.size, 2 * CHUNK.block):
        part = steps.reshape(-1)[block]
        # Quicker than `np.where`. Less one, 0 is CLOSED, and the lowest value wraps to the highest.
        np.multiply(is_open.reshape(-1)[block], dtype(np.iinfo(dtype).min), out=part, dtype=dtype)
        part -= 1
    return steps


def farthest(steps: np.ndarray, work: Work) -> int:
    """The largest count of a reached cell, or 0."""
    counts, bands = steps.reshape(-1), spans(0, steps.size, CHUNK.band)
    # Adding 1 wraps an unreached cell round to the smallest value.
    return max(1, *work.each(lambda band: int((counts[band] + 1).max()), bands)) - 1


def search(
    is_open: np.ndarray,
    seeds: np.ndarray,
    floor: np.ndarray | None,
    work: Work,
    *,
    compact: bool = False,
) -> np.ndarray:
    """Steps through `is_open`, 1 on those of its cells where `seeds` is not 0.

    With a `floor`, a cell passes on `max(steps, floor)`, so the front waits at high cells.
    A `compact` search without one counts in 16 bits for as long as that is enough, which
    halves the memory that it walks through.
    """
    wide = WideFront(is_open, seeds)
    steps = np.empty(is_open.shape, np.int16 if compact and floor is None else np.int32)
    del is_open, seeds
    if floor is None:
        wide.spread(work)
    wide.write(steps.reshape(-1), work)
    cells = wide.cells()
    del wide
    cells = _spread(steps, cells, floor, work)
    if cells.size:
        steps = _widened(steps)
        _spread(steps, cells, floor, work)
    return steps


def _widened(steps: np.ndarray) -> np.ndarray:
    wide = steps.astype(np.int32)
    for block in spans(0, wide.size, 2 * CHUNK.block):
        counts = wide.reshape(-1)[block]
        counts[counts == np.iinfo(steps.dtype).max] = UNREACHED
    return wide


def resume(steps: np.ndarray, floor: np.ndarray | None, work: Work) -> None:
    """Go on, in place, from the counts on a window's border, which belong to other tiles."""
    if floor is None and open_ground.is_open(steps):
        open_ground.cross_from_border(steps)
        return
    values, border = steps.reshape(-1), border_cells(steps.shape)
    counts = values[border]
    reached = (counts > 0) & (counts < UNREACHED)
    sources, offers = border[reached], counts[reached]
    if floor is not None:
        offers = np.maximum(offers, floor.reshape(-1)[sources])
    values[border] = CLOSED
    around = (sources[:, None] + offsets(steps.shape[1])).reshape(-1).clip(0, values.size - 1)
    offers = np.repeat(offers + 1, 8)
    seeds = np.unique(around[offers < values[around]])
    lower_to(values, around, offers)
    _spread(steps, seeds, floor, work)
    values[border] = counts


def _spread(
    steps: np.ndarray, seeds: np.ndarray, floor: np.ndarray | None, work: Work
) -> np.ndarray:
    """Lower `steps` in place, outwards from the cells `seeds`, which hold their counts.

    Returns the frontier that is left if the counts outgrow their type.
    """
    if not seeds.size:
        return seeds
    front = Front(steps, floor)
    starts = front.steps.take(seeds)
    if front.floor is not None:
        np.maximum(starts, front.floor.take(seeds), out=starts)
    if starts.min() == starts.max():
        arrivals = [(int(starts[0]), seeds)]
    else:
        order = np.argsort(starts, kind="stable")
        levels, firsts = np.unique(starts[order], return_index=True)
        arrivals = list(zip(levels.tolist(), np.split(seeds[order], firsts[1:])))
    del starts
    unreached = np.iinfo(steps.dtype).max
    expected = 1 + count_cells(lambda count: count == unreached, steps) if work.callback else 1
    cells, done, last = seeds[:0], 0, unreached - 1
    for (level, arriving), (until, _) in zip(arrivals, [*arrivals[1:], (last, seeds)]):
        cells = np.concatenate([cells, arriving]) if cells.size else arriving
        while cells.size and level < until:
            cells, level, passed = front.advance(cells, level, until)
            done += passed
            work.report(done / expected)
    return cells
