"""What the DEM says about each node. It is read in fixed blocks, so tiles change nothing."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...grid.blocks import CHUNK
from ...grid.neighbours import offsets
from ...grid.scatter import lower_to
from ...grid.windows import Window, relative_to, with_halo
from ...terrain.dem import Dem
from ...work import Work
from .graph import APRON, LAKE, Graph

# A way down must be steeper than any other by more than rounding could undo.
_CLEARLY = 1 + 1e-9


@dataclass(frozen=True)
class Ground:
    """By node. A node that is all NoData or sea has no cells, and infinite heights.

    `bank` is the lowest bank. A node `is_held` if the ground already leads water from it along
    the map. `shores` are the outermost cells of the lakes.
    """

    cells: np.ndarray
    lowest: np.ndarray
    mean: np.ndarray
    bank: np.ndarray
    is_held: np.ndarray
    is_exit: np.ndarray
    shores: np.ndarray

    @property
    def is_land(self) -> np.ndarray:
        return self.cells > 0


def grown(window: Window, halo: int) -> Window:
    rows, columns = (slice(part.start - halo, part.stop + halo) for part in window)
    return rows, columns


def patch(dem: Dem, window: Window, halo: int) -> np.ndarray:
    """The heights of a window and its whole halo: infinite where there is no land."""
    full, read = grown(window, halo), with_halo(window, dem.space.shape, halo)[0]
    heights = np.full([part.stop - part.start for part in full], np.inf)
    terrain = dem[read]
    np.copyto(heights[relative_to(read, full)], terrain.heights, where=terrain.land)
    return heights


def exits_in(dem: Dem, window: Window, work: Work) -> np.ndarray:
    """Where water may leave the DEM."""
    read, inner = with_halo(window, dem.space.shape, 1)
    terrain = dem[read]
    is_exit = np.zeros(terrain.heights.shape, bool)
    is_exit.flat[terrain.exits(work)] = True
    return is_exit[inner]


def block_side() -> int:
    return math.isqrt(CHUNK.band // 2)


def survey(graph: Graph, dem: Dem, work: Work) -> Ground:
    lowest, bank = np.full((2, graph.size), np.inf)
    cells, total = np.zeros((2, graph.size))
    is_exit, is_held = np.zeros((2, graph.size), bool)
    shores, blocks = [graph.cells[:0]], graph.runs.blocks(block_side())
    for window, share in zip(blocks, work.shares(len(blocks))):
        heights, nodes = patch(dem, window, 1), graph.runs.paint(grown(window, 1)) - 1
        width, is_mapped = heights.shape[1], (nodes >= 0) & (heights < np.inf)
        inner = np.flatnonzero(np.pad(is_mapped[1:-1, 1:-1], 1))
        node, height = nodes.take(inner), heights.take(inner)
        present, index = _numbered(node)
        cells[present] += np.bincount(index)
        total[present] += np.bincount(index, height)
        lower_to(lowest, node, height)
        is_exit[nodes[1:-1, 1:-1][exits_in(dem, window, share.aside) & is_mapped[1:-1, 1:-1]]] = 1

        outline = np.zeros(inner.size, bool)
        for step in offsets(width).tolist():
            outline |= nodes.take(inner + step) != node
        inner, node, height = inner[outline], node[outline], height[outline]
        around = inner + offsets(width)[:, None]
        beside, on_map = heights.take(around), is_mapped.take(around)
        lower_to(bank, node, np.where(on_map, np.inf, beside).min(axis=0))
        row, column = inner // width + window[0].start - 1, inner % width + window[1].start - 1
        is_held[node] = _falls_along_map(height, beside, on_map, dem.spacing.distances[:, row])
        shores.append((row * dem.space.shape[1] + column)[graph.kinds[node] == LAKE])
        share.report(1)
    is_held = np.where(graph.kinds == LAKE, False, is_held | (graph.kinds == APRON))
    mean = np.where(cells > 0, total / np.maximum(cells, 1), np.inf)
    return Ground(cells, lowest, mean, bank, is_held, is_exit, np.sort(np.concatenate(shores)))


def _numbered(nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`np.unique` with the inverse, quick on the long runs of a lake."""
    starts = np.flatnonzero(np.diff(nodes, prepend=-1))
    present, index = np.unique(nodes[starts], return_inverse=True)
    return present, np.repeat(index, np.diff(starts, append=nodes.size))


def _falls_along_map(
    height: np.ndarray, beside: np.ndarray, on_map: np.ndarray, distances: np.ndarray
) -> np.ndarray:
    """Whether one mapped neighbour is steeper than every bank, and no higher than any.

    That stays true however far the cell and its mapped neighbours are lowered, for as long as
    the cell is above its lowest bank.
    """
    slopes = (height - beside) / distances
    steepest_bank = np.where(on_map, 0, slopes).max(axis=0, initial=0)
    lowest_bank = np.where(on_map, np.inf, beside).min(axis=0)
    return (on_map & (beside <= lowest_bank) & (slopes > steepest_bank * _CLEARLY)).any(axis=0)
