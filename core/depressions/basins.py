"""The graph of basins, and the level to which each fills.

Cells are ordered by height, and level ones by position, so that a flat acts as a slope. A
*basin* is the cells whose descent ends in one pit; basin 0, the ocean, is all that reach the
border or NoData. Basins meet first at *passes*: cells whose lower neighbours fall into
separate groups. There are about as few passes as pits, so the graph is small.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..graph.components import follow_to_roots, number_roots
from ..graph.paths import follow_by_bands, moves
from ..grid.blocks import CHUNK, spans
from ..grid.neighbours import (
    COLUMN_STEP,
    NE,
    NO_FLOW,
    NW,
    ROW_STEP,
    SE,
    SW,
    E,
    N,
    S,
    W,
    look_up,
    neighbours_where,
)
from ..terrain.window import Terrain
from ..work import Work

OCEAN = 0


def _groups(lower: int) -> list[int]:
    """One direction from each group of adjacent neighbours in a set."""
    left = [way for way in (N, W, S, E, NW, NE, SW, SE) if lower >> way & 1]
    firsts = []
    while left:
        group = [left.pop(0)]
        for way in group:
            touching = [
                other
                for other in left
                if abs(ROW_STEP[way] - ROW_STEP[other]) < 2
                and abs(COLUMN_STEP[way] - COLUMN_STEP[other]) < 2
            ]
            group += touching
            left = [other for other in left if other not in touching]
        firsts.append(group[0])
    return firsts


# By set of lower neighbours: a way into each of its up to four groups, or NO_FLOW.
_WAYS = np.array([(_groups(lower) + [NO_FLOW] * 4)[:4] for lower in range(256)], np.uint8).T


@dataclass(frozen=True)
class Basins:
    """`one` and `other` are the basins at each pass, sorted by `height`."""

    of_cell: np.ndarray
    pits: np.ndarray  # the lowest cell of each basin but the ocean
    one: np.ndarray
    other: np.ndarray
    height: np.ndarray

    @staticmethod
    def find(terrain: Terrain, work: Work) -> Basins:
        # A ring of NoData makes the border one more shore of the ocean.
        heights = np.pad(terrain.heights, 1)
        outside = np.pad(~terrain.land, 1, constant_values=True)
        rows, columns = heights.shape
        values, is_ocean = heights.reshape(-1), outside.reshape(-1)

        def is_lower(earlier: slice, later: slice) -> tuple[np.ndarray, np.ndarray]:
            with np.errstate(invalid="ignore"):
                falls = values[later] < values[earlier]
            falls |= is_ocean[later]
            falls &= ~is_ocean[earlier]
            return falls, ~falls

        lower = neighbours_where(heights.shape, is_lower, work.part(0, 0.15)).reshape(-1)
        lower *= (~is_ocean).view(np.uint8)
        steps = moves(columns)[_WAYS]
        basin = follow_by_bands(
            heights.shape, lambda band: steps[0].take(lower[band]), work.part(0.15, 0.7)
        )
        pits = np.flatnonzero((lower == 0) & ~is_ocean)
        number = np.zeros(values.size, basin.dtype)
        number[pits] = np.arange(1, pits.size + 1)

        def renumber(band: slice) -> None:
            for block in spans(band.start, band.stop, CHUNK.block):
                basin[block] = number.take(basin[block])

        def passes_in(band: slice) -> np.ndarray:
            cells = np.flatnonzero(look_up(_WAYS[1] != NO_FLOW, lower[band])) + band.start
            found = []
            for group in steps[1:]:
                step = group.take(lower.take(cells))
                cells = cells.compress(step != 0)
                pairs = np.array([cells, basin.take(cells), basin.take(cells + step[step != 0])])
                found.append(pairs.compress(pairs[1] != pairs[2], axis=1).astype(basin.dtype))
            return np.concatenate(found, axis=1)

        bands = spans(0, values.size, CHUNK.band)
        work.part(0.7, 0.8).each(renumber, bands)
        cells, one, other = np.concatenate(work.part(0.8, 0.9).each(passes_in, bands), axis=1)
        height = values.take(cells)
        order = _ascending(height)
        pit_rows, pit_columns = np.divmod(pits, columns)
        return Basins(
            basin.reshape(rows, columns)[1:-1, 1:-1],
            (pit_rows - 1) * (columns - 2) + pit_columns - 1,
            one.take(order),
            other.take(order),
            height.take(order),
        )

    def spill_passes(self, sinks: np.ndarray, work: Work) -> np.ndarray:
        """For each basin, the highest pass on its lowest way to the ocean or a sink basin.

        The ocean and the sinks get -1.
        """
        node = np.arange(self.pits.size + 1)
        node[sinks] = OCEAN
        passes = np.arange(self.one.size)
        return _contract(node.size, node.take(self.one), node.take(self.other), passes, work)[node]


def _contract(
    nodes: int, one: np.ndarray, other: np.ndarray, passes: np.ndarray, work: Work
) -> np.ndarray:
    """Borůvka's rule: each basin joins the one beyond its lowest pass, and the rest repeats."""
    apart = np.flatnonzero(one != other)
    if not apart.size:
        return np.full(nodes, -1)
    one, other, passes = one.take(apart), other.take(apart), passes.take(apart)
    # The passes are sorted, and of repeated indexes the last is written: so write backwards.
    lowest, from_other = np.full((2, nodes), apart.size)
    backwards = np.arange(apart.size)[::-1]
    lowest[one[::-1]] = backwards
    from_other[other[::-1]] = backwards
    np.minimum(lowest, from_other, out=lowest)
    work.report(0.25)
    lowest[OCEAN] = apart.size
    joining = np.flatnonzero(lowest < apart.size)
    lowest = lowest.take(joining)
    parent = np.arange(nodes)
    parent[joining] = beyond = one.take(lowest) + other.take(lowest) - joining
    mutual = joining.compress((parent.take(beyond) == joining) & (joining < beyond))
    parent[mutual] = mutual
    group, groups = number_roots(follow_to_roots(parent))
    work.report(0.5)
    spill = _contract(groups, group.take(one), group.take(other), passes, work.part(0.5, 1))
    spill = spill.take(group)
    spill[joining] = np.maximum(spill.take(joining), passes.take(lowest))
    return spill


def _ascending(heights: np.ndarray) -> np.ndarray:
    """An `argsort`. On 16-bit keys NumPy sorts by radix, in linear time, in every version."""
    unsigned = np.dtype(f"u{heights.itemsize}")
    keys, sign = heights.view(unsigned), unsigned.type(1 << 8 * heights.itemsize - 1)
    if heights.dtype.kind != "u":
        keys = np.where((heights.dtype.kind == "f") & (keys >= sign), ~keys, keys ^ sign)
    order = np.argsort(keys.astype(np.uint16), kind="stable")
    for shift in range(16, 8 * heights.itemsize, 16):
        digits = (keys >> unsigned.type(shift)).astype(np.uint16).take(order)
        order = order.take(np.argsort(digits, kind="stable"))
    return order
