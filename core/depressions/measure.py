"""The depressions that a fill has flooded, measured one by one."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..flats.finding import Flats, level_neighbours
from ..flow.d8 import d8_flow_dirs
from ..flow.descent import Descent
from ..graph.components import label_regions
from ..graph.search import search
from ..grid.blocks import CHUNK, find_cells, spans
from ..grid.neighbours import neighbours_in, offsets
from ..grid.scatter import lower_to, raise_to
from ..terrain.spacing import Spacing
from ..terrain.window import Terrain
from ..work import Work
from .fill import fill_depth


class Depressions(NamedTuple):
    """`labels` numbers the flooded cells from 1. The rest has one entry per depression."""

    labels: np.ndarray
    cells: np.ndarray
    area: np.ndarray
    depth: np.ndarray
    volume: np.ndarray
    lowest_cell: np.ndarray
    spill_cell: np.ndarray


def measure_depressions(
    terrain: Terrain, filled: np.ndarray, spacing: Spacing, work: Work
) -> Depressions:
    with np.errstate(invalid="ignore"):
        labels, count = label_regions(filled > terrain.heights, work.part(0, 0.2))
    spill_cell = _spill_cells(
        Terrain(filled, terrain.outside), labels, count, spacing, work.part(0.2, 0.7)
    )
    sizes, (area, volume, deepest) = np.zeros(count, np.int64), np.zeros((3, count))
    lowest_cell = np.full(count, labels.size)

    def flooded(work: Work) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """A band's flooded cells, the index of their depression, and their depth."""
        # Each band costs a pass over all depressions, so it is at least that long.
        for band in spans(0, labels.size, max(CHUNK.band, count)):
            cells = np.flatnonzero(labels.reshape(-1)[band]) + band.start
            depth = fill_depth(terrain.heights.reshape(-1)[cells], filled.reshape(-1)[cells])
            yield cells, labels.reshape(-1)[cells].astype(np.intp) - 1, depth
            work.report(band.stop / labels.size)

    for cells, index, depth in flooded(work.part(0.7, 0.9)):
        areas = spacing.areas[cells // labels.shape[1]]
        sizes += np.bincount(index, minlength=count)
        area += np.bincount(index, areas, count)
        volume += np.bincount(index, areas * depth, count)
        raise_to(deepest, index, depth)
    for cells, index, depth in flooded(work.part(0.9, 1)):
        at_bottom = depth == deepest[index]
        lower_to(lowest_cell, index[at_bottom], cells[at_bottom])
    return Depressions(labels, sizes, area, deepest, volume, lowest_cell, spill_cell)


def _spill_cells(
    filled: Terrain, labels: np.ndarray, count: int, spacing: Spacing, work: Work
) -> np.ndarray:
    """Of the shore cells at the water's level, the one nearest to a way down."""
    directions = d8_flow_dirs(filled, Descent("steepest", spacing), "terrain", work.part(0, 0.3))
    flats = Flats(directions, level_neighbours(filled, work.part(0.3, 0.4)))
    steps = search(flats.is_flat, flats.exits, None, work=work.part(0.4, 0.8)).reshape(-1)
    label, level = labels.reshape(-1), flats.level.reshape(-1)
    # The level neighbours of each dry cell that are flooded.
    level = level & neighbours_in(labels != 0, work.aside).reshape(-1)
    shore = find_cells(lambda wet, own: (wet != 0) & (own == 0), level, label)
    best = np.full(count + 1, np.iinfo(np.int64).max)
    for way, offset in enumerate(offsets(labels.shape[1]).tolist()):
        cells = shore[level[shore] >> way & 1 != 0]
        distance = np.maximum(steps[cells], 0).astype(np.int64)
        lower_to(best, label[cells + offset], distance * label.size + cells)
        work.report(0.8 + 0.2 * way / 7)
    return best[1:] % label.size
